using System.Net.Sockets;
using ARSoft.Tools.Net;
using ARSoft.Tools.Net.Dns;
using ARSoft.Tools.Net.Dns.DynamicUpdate;
using Roost.Network;
using Roost.Processes;

namespace Roost.Acme;

/// <summary>A TXT record. The name has no last dot.</summary>
internal sealed record DnsRecord(string Name, string Text);

internal interface IDnsRecords
{
    /// <summary>Adds or removes this one record, and leaves others of its name.</summary>
    /// <exception cref="ProofException">It could not be done.</exception>
    Task ChangeAsync(DnsRecord record, bool add, CancellationToken cancellation);
}

/// <summary>Dynamic updates (RFC 2136), signed with TSIG (RFC 8945).</summary>
internal sealed class DnsUpdates(NameServer server, string keyName, TsigAlgorithm algorithm, byte[] key, TimeProvider time) : IDnsRecords
{
    private const int TimeToLive = 60;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan Fudge = TimeSpan.FromMinutes(5);

    public async Task ChangeAsync(DnsRecord record, bool add, CancellationToken cancellation)
    {
        using var client = new DnsClient([server.Address], [new TcpClientTransport(server.Port)], true, (int)Patience.TotalMilliseconds);
        var name = new DomainName(record.Name.Split('.'));
        var start = await AnswerAsync(client.ResolveAsync(name, RecordType.Soa, token: cancellation), cancellation);

        // RFC 2308, section 3: a server names its zone also where it has no such record.
        var zone = start.AnswerRecords.Concat(start.AuthorityRecords).OfType<SoaRecord>().FirstOrDefault()?.Name
            ?? throw new ProofException($"The DNS server {server} has no zone for {record.Name}. Name the primary server in [acme.dns].");
        var text = new TxtRecord(name, TimeToLive, record.Text);
        var update = new DnsUpdateMessage { ZoneName = zone, Updates = [add ? new AddRecordUpdate(text) : new DeleteRecordUpdate(text)] };
        var kind = algorithm switch
        {
            TsigAlgorithm.HmacSha256 => TSigAlgorithm.Sha256,
            TsigAlgorithm.HmacSha384 => TSigAlgorithm.Sha384,
            _ => TSigAlgorithm.Sha512,
        };
        update.TSigOptions = new TSigRecord(
            new DomainName(keyName.TrimEnd('.').Split('.')), kind, DateTime.Now, Fudge, update.TransactionID, ReturnCode.NoError, null, key);
        if ((await AnswerAsync(client.SendUpdateAsync(update, cancellation), cancellation)).ReturnCode is not ReturnCode.NoError and var code)
        {
            throw new ProofException($"The DNS server {server} refuses to change {record.Name} ({code}). Check `key_name`, `secret` and "
                + "`algorithm` in [acme.dns], that the key may change TXT records there, and both clocks.");
        }
    }

    private async Task<T> AnswerAsync<T>(Task<T?> asking, CancellationToken cancellation)
    {
        var silence = new ProofException($"The DNS server {server} does not answer over TCP. Check `server` in [acme.dns].");
        try
        {
            return await asking.WaitAsync(Patience, time, cancellation) ?? throw silence;
        }
        catch (Exception error) when (error is TimeoutException or SocketException or IOException)
        {
            throw silence;
        }
    }
}

/// <summary>A program that knows the DNS provider. Its arguments are those that the client lego gives to one.</summary>
internal sealed class DnsProgram(ProgramCall call, Action<string, string> log, TimeProvider time) : IDnsRecords
{
    private const int MaxOutput = 1024 * 1024;
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    public async Task ChangeAsync(DnsRecord record, bool add, CancellationToken cancellation)
    {
        try
        {
            var whole = call with { Arguments = [.. call.Arguments, add ? "present" : "cleanup", $"{record.Name}.", record.Text] };
            var (_, status) = await Programs.CaptureAsync(whole, MaxOutput, Patience, time, line => log("acme.dns", line), cancellation);
            if (status != 0)
            {
                throw new ProgramException($"it ended with status {status}");
            }
        }
        catch (ProgramException error)
        {
            throw new ProofException($"The `command` in [acme.dns] failed for {record.Name}: {error.Message}. The log has what it printed.");
        }
    }
}
