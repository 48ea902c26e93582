using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;
using System.Text;
using ARSoft.Tools.Net;
using ARSoft.Tools.Net.Dns;

namespace Roost.Network;

internal enum DnsStatus
{
    Found,

    /// <summary>The name exists, without a record of that type.</summary>
    NoRecord,

    NoName,

    /// <summary>No server answered in time, or all failed. The record may well exist.</summary>
    NoAnswer,
}

internal sealed record DnsAnswer<T>(DnsStatus Status, IReadOnlyList<T> Records)
{
    public DnsAnswer<TOther> Map<TOther>(Func<T, TOther> convert) => new(Status, [.. Records.Select(convert)]);
}

/// <param name="Host">Without the last dot, so empty in the record that says a domain takes no mail (RFC 7505).</param>
internal sealed record MailExchanger(int Preference, string Host);

/// <summary>Looks up DNS records, in five seconds at most. Names are in ASCII. Nothing is cached, as the servers do that.</summary>
/// <param name="servers">If there are none, the system's are asked.</param>
internal sealed class NameService(IReadOnlyList<NameServer> servers)
{
    private const int MaxNameLength = 253;
    private const int MaxLabelLength = 63;

    private static readonly TimeSpan TimeLimit = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan ServerLimit = TimeSpan.FromSeconds(2);

    /// <summary>Not the server's clock, as a simulated one that leaps a day would fail every lookup that is under way.</summary>
    public TimeProvider Time { get; init; } = TimeProvider.System;

    /// <summary>Whether the configuration has chosen the servers.</summary>
    public bool IsChosen => servers.Count > 0;

    /// <summary>IPv4 first. Found if either family is.</summary>
    public async Task<DnsAnswer<IPAddress>> AddressesAsync(string name, CancellationToken cancellation = default)
    {
        var families = await Task.WhenAll(
            QueryAsync<AddressRecordBase>(name, RecordType.A, cancellation), QueryAsync<AddressRecordBase>(name, RecordType.Aaaa, cancellation));
        IPAddress[] found = [.. families.SelectMany(family => family.Records).Select(record => record.Address)];
        return new(found.Length > 0 ? DnsStatus.Found : families.Max(family => family.Status), found);
    }

    public async Task<DnsAnswer<MailExchanger>> MailExchangersAsync(string name, CancellationToken cancellation = default) =>
        (await QueryAsync<MxRecord>(name, RecordType.Mx, cancellation))
            .Map(record => new MailExchanger(record.Preference, string.Join('.', record.ExchangeDomainName.Labels)));

    /// <summary>The strings of each record are joined.</summary>
    public async Task<DnsAnswer<string>> TextsAsync(string name, CancellationToken cancellation = default) =>
        (await QueryAsync<TxtRecord>(name, RecordType.Txt, cancellation)).Map(record => string.Concat(record.TextParts));

    public async Task<DnsAnswer<T>> QueryAsync<T>(string name, RecordType type, CancellationToken cancellation)
        where T : class
    {
        var labels = name.TrimEnd('.').Split('.');
        if (name.Length > MaxNameLength || !Ascii.IsValid(name) || labels.Any(label => label.Length is 0 or > MaxLabelLength))
        {
            return new(DnsStatus.NoName, []);
        }

        await IoThread.Leave();
        using var late = new CancellationTokenSource(TimeLimit, Time);
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancellation, late.Token);

        // Each is asked twice, as a datagram may be lost.
        var known = IsChosen ? servers : SystemServers();
        foreach (var server in known.Concat(known).TakeWhile(_ => !limit.IsCancellationRequested))
        {
            if (await AskAsync(server, new DomainName(labels), type, limit.Token) is { ReturnCode: ReturnCode.NoError or ReturnCode.NxDomain } reply)
            {
                T[] records = [.. reply.AnswerRecords.Where(record => record.RecordType == type).OfType<T>()];
                var absence = reply.ReturnCode == ReturnCode.NxDomain ? DnsStatus.NoName : DnsStatus.NoRecord;
                return new(records.Length > 0 ? DnsStatus.Found : absence, records);
            }
        }

        cancellation.ThrowIfCancellationRequested();
        return new(DnsStatus.NoAnswer, []);
    }

    // The library's own list ends in Google's servers, which the operator has not chosen. The C library ends in this machine.
    private static List<NameServer> SystemServers() =>
    [
        .. NetworkInterface.GetAllNetworkInterfaces().SelectMany(each => each.GetIPProperties().DnsAddresses).Distinct()
            .DefaultIfEmpty(IPAddress.Loopback).Select(address => new NameServer(address)),
    ];

    private static async Task<DnsMessage?> AskAsync(NameServer server, DomainName name, RecordType type, CancellationToken cancellation)
    {
        using var client = new DnsClient([server.Address], [new UdpClientTransport(server.Port), new TcpClientTransport(server.Port)],
            disposeTransport: true, (int)ServerLimit.TotalMilliseconds)
        { IsResponseValidationEnabled = true };
        try
        {
            var reply = await client.ResolveAsync(name, type, token: cancellation).WaitAsync(ServerLimit, cancellation);
            return reply is { IsTruncated: false } ? reply : null;
        }
        catch (Exception error) when (error is OperationCanceledException or TimeoutException or SocketException or IOException)
        {
            return null;
        }
    }
}
