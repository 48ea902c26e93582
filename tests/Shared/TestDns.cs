using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using ARSoft.Tools.Net;
using ARSoft.Tools.Net.Dns;

namespace Roost.Testing;

/// <summary>A DNS server on loopback, over UDP and TCP, that knows only what the test tells it.</summary>
internal sealed class TestDns : IDisposable
{
    private readonly ConcurrentQueue<DnsRecordBase> _records = new();
    private readonly DnsServer _server;

    public TestDns()
    {
        _server = new DnsServer(new UdpServerTransport(Address), new TcpServerTransport(Address));
        _server.QueryReceived += AnswerAsync;
        _server.Start();
    }

    public IPEndPoint Address { get; } = new(IPAddress.Loopback, SparePorts.Take());

    /// <summary>The names that were asked for.</summary>
    public ConcurrentQueue<string> Asked { get; } = new();

    /// <summary>Names that get SERVFAIL.</summary>
    public ConcurrentBag<string> Failing { get; } = [];

    /// <summary>Runs when a name is first asked for, before the answer leaves.</summary>
    public Action? OnNewName { get; set; }

    public TestDns Host(string name, string address) => Add(IPAddress.Parse(address) is { AddressFamily: AddressFamily.InterNetwork } four
        ? new ARecord(DomainName.Parse(name), 60, four)
        : new AaaaRecord(DomainName.Parse(name), 60, IPAddress.Parse(address)));

    public TestDns Mx(string name, ushort preference, string host) =>
        Add(new MxRecord(DomainName.Parse(name), 60, preference, host == "." ? DomainName.Root : DomainName.Parse(host)));

    public TestDns Text(string name, string text) =>
        Add(new TxtRecord(DomainName.Parse(name), 60, text.Chunk(255).Select(part => new string(part))));

    public void Dispose()
    {
        try
        {
            _server.Stop();
        }
        catch (AggregateException error) when (error.InnerExceptions.All(cause => cause is OperationCanceledException))
        {
            // It was stopped before its tasks had begun.
        }
    }

    private TestDns Add(DnsRecordBase record)
    {
        _records.Enqueue(record);
        return this;
    }

    private Task AnswerAsync(object sender, QueryReceivedEventArgs asked)
    {
        var query = (DnsMessage)asked.Query;
        var (question, reply) = (query.Questions[0], query.CreateResponseInstance());
        var name = question.Name.ToString().TrimEnd('.');
        var known = _records.Where(record => record.Name.Equals(question.Name)).ToList();
        (Asked.Contains(name) ? null : OnNewName)?.Invoke();
        Asked.Enqueue(name);
        reply.ReturnCode = Failing.Contains(name) ? ReturnCode.ServerFailure : known.Count == 0 ? ReturnCode.NxDomain : ReturnCode.NoError;
        reply.AnswerRecords.AddRange(known.Where(record => record.RecordType == question.RecordType));
        asked.Response = reply;
        return Task.CompletedTask;
    }
}
