using System.Net;
using Roost.Access;
using Roost.Network;

namespace Roost.Acme;

/// <summary>Turns an authority's refusals (RFC 8555, section 6.7) into words on what to mend.</summary>
internal static class Advice
{
    public static AcmeException ForRefusal(Problem? problem, HttpStatusCode status, Uri url, DateTimeOffset? retryAt)
    {
        var isLimit = problem?.Kind == "rateLimited" || status == HttpStatusCode.TooManyRequests;
        var isOutage = (int)status >= 500;
        var advice = problem?.Kind switch
        {
            _ when isLimit => "It limits how often it may be asked.",
            _ when isOutage => "It has trouble of its own.",
            null => "Check `directory` in [acme].",
            "externalAccountRequired" => "Give the key that you have from it as `external_account` in [acme].",
            "userActionRequired" when Urls.TryParse(problem.Instance, out var page) =>
                $"Do what it asks at {page.AbsoluteUri}, and run `roost cert renew`.",
            "invalidContact" or "unsupportedContact" => "Correct `email` in [acme].",
            "rejectedIdentifier" or "unsupportedIdentifier" => "It issues nothing for that name: correct `hosts`, or use another certificate.",
            "caa" => "Let the name's CAA record in DNS allow this authority.",
            "badCSR" or "badPublicKey" => "Try another `key_type`.",
            _ => "Check the settings in [acme].",
        };
        var wait = retryAt is { } moment ? $" It has asked for a pause until {moment.UtcDateTime:yyyy-MM-dd HH:mm:ss} UTC." : "";
        return new AcmeException($"The authority at {url.Authority} says: {problem?.Words ?? $"status {(int)status}"}. {advice}{wait}")
        {
            Problem = problem,
            RetryAt = retryAt,
            IsRefusal = !isOutage && !(isLimit && retryAt is not null),
        };
    }

    /// <param name="wasAsked">Whether the authority's request came to this server.</param>
    public static async Task<string> ForFailedProofAsync(
        ChallengeType type, string host, Problem? problem, bool wasAsked, NameService dns, CancellationToken cancellation)
    {
        var (port, said) = (type == ChallengeType.Http ? 80 : 443, $"(The authority says: {problem?.Words ?? "nothing more"}.)");
        if (problem?.Kind == "caa")
        {
            return $"A CAA record in the DNS of {host} forbids this authority. Let it allow it. {said}";
        }

        if (type == ChallengeType.Dns)
        {
            return $"The authority did not find the DNS record. Check that it is made in the public zone, and raise `wait` in [acme.dns]. {said}";
        }

        var addresses = await dns.AddressesAsync(host, cancellation);
        var where = addresses.Records is [] ? host : $"{host} ({string.Join(", ", addresses.Records)})";

        // Pebble calls a name that does not resolve a failed connection.
        var foundAddress = problem?.Kind is "connection" or "unauthorized" or "incorrectResponse" or "tls"
            && !problem.Words.Contains("could not resolve", StringComparison.Ordinal);
        var isUnknownHere = addresses.Status is DnsStatus.NoName or DnsStatus.NoRecord || (addresses.Records is [] && !foundAddress);
        return problem?.Kind switch
        {
            _ when problem?.Kind == "dns" || (!wasAsked && isUnknownHere) =>
                $"DNS has no address for {host}. Add an A or AAAA record with this server's public address. {said}",
            _ when wasAsked => $"Roost was asked on port {port} and answered, but not every address of {where} or every place reaches it. "
                + $"Remove old A and AAAA records, and let the whole world reach the port. {said}",
            "connection" => $"Port {port} of {where} is closed to the authority. Open it in the firewall and forward it in the router; "
                + $"if that is not this server's address, correct the DNS record. {said}",
            _ => $"Another server answers on port {port} of {where}. DNS points elsewhere, or a proxy stands in front: "
                + $"point the name at this server. {said}",
        };
    }
}
