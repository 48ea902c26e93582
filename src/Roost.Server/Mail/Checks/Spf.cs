using System.Net;
using ARSoft.Tools.Net;
using ARSoft.Tools.Net.Dns;
using ARSoft.Tools.Net.Spf;
using Roost.Mail.Addressing;
using Roost.Network;

namespace Roost.Mail.Checks;

/// <summary>RFC 7208.</summary>
internal static class Spf
{
    private const string Version = "v=spf1";

    private static readonly TimeSpan TimeLimit = TimeSpan.FromSeconds(10);

    public static bool IsRecord(string text) => $"{text} ".StartsWith($"{Version} ", StringComparison.OrdinalIgnoreCase);

    /// <summary>Never fails. A bounce is judged by the name in the greeting (section 2.4).</summary>
    public static async Task<Finding> CheckAsync(NameService dns, IPAddress client, string greeting, EmailAddress? sender)
    {
        var helo = MailDomain.Normalize(greeting);
        var domain = MailDomain.Normalize(sender?.Domain ?? greeting);
        var result = domain is null || !domain.Contains('.') ? Result.None : await EvaluateAsync(dns, client, helo, domain, sender?.Name);
        return new Finding(Check.Spf, result, sender is null ? "smtp.helo" : "smtp.mailfrom", domain ?? "");
    }

    private static async Task<Result> EvaluateAsync(NameService dns, IPAddress client, string? helo, string domain, string? name)
    {
        await IoThread.Leave();
        using var limit = new CancellationTokenSource(TimeLimit, dns.Time);
        var resolver = new Resolver(dns, client);
        try
        {
            var validator = new SpfValidator { DnsResolver = resolver, HeloDomain = helo is null ? null : new DomainName(helo.Split('.')) };
            var answer = await validator.CheckHostAsync(
                client, new DomainName(domain.Split('.')), $"{name ?? AddressBook.Postmaster}@{domain}", token: limit.Token);
            return resolver.HasFailed ? Result.TempError : Enum.Parse<Result>(answer.Result.ToString());
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // The library throws whatever it meets in a malformed record.
            return resolver.HasFailed || limit.IsCancellationRequested ? Result.TempError : Result.PermError;
        }
    }

    /// <summary>Has the library ask the configured servers, and remembers whether they left a question open.</summary>
    private sealed class Resolver(NameService dns, IPAddress client) : IDnsResolver
    {
        // Section 4.6.4.
        private const int MaxPointers = 10;

        public bool HasFailed { get; private set; }

        public async Task<List<T>> ResolveAsync<T>(DomainName name, RecordType recordType, RecordClass recordClass, CancellationToken token)
            where T : DnsRecordBase
        {
            var hadFailed = HasFailed;
            HasFailed = true;
            var answer = hadFailed ? null : await dns.QueryAsync<T>(string.Join('.', name.Labels), recordType, token);
            var records = new List<T>();
            foreach (var record in answer?.Records.Take(recordType == RecordType.Ptr ? MaxPointers : int.MaxValue) ?? [])
            {
                // The library takes any name with an address for confirmed, and anyone can claim any name (section 5.5).
                if (record is not PtrRecord pointer
                    || (await dns.AddressesAsync(string.Join('.', pointer.PointerDomainName.Labels), token)).Records.Contains(client))
                {
                    records.Add(record is TxtRecord text ? (T)(DnsRecordBase)WithUsualStart(text) : record);
                }
            }

            HasFailed = answer is null or { Status: DnsStatus.NoAnswer };
            return records;
        }

        public List<T> Resolve<T>(DomainName name, RecordType recordType, RecordClass recordClass)
            where T : DnsRecordBase => throw new NotSupportedException("Only the asynchronous check is used.");

        public void ClearCache()
        {
        }

        public void Dispose()
        {
        }

        // The library overlooks a version that is in capitals, or has nothing after it (section 4.5).
        private static TxtRecord WithUsualStart(TxtRecord record) => string.Concat(record.TextParts) is var text && IsRecord(text)
            ? new TxtRecord(record.Name, record.TimeToLive, $"{Version} {text[Version.Length..].Trim()}")
            : record;
    }
}
