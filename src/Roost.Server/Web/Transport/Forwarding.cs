using System.Net;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Primitives;
using Roost.Access;
using Roost.Network;
using Roost.Web.Resolving;

namespace Roost.Web.Transport;

/// <summary>What trusted proxies say about their client, in X-Forwarded-For, -Host and -Proto or in Forwarded (RFC 7239).</summary>
internal static class Forwarding
{
    /// <summary>
    /// Null if the headers contradict each other: a proxy sets one kind, so the other is the client's own and cannot be told from it.
    /// </summary>
    /// <param name="direct">The request as it came from a trusted proxy.</param>
    public static Visitor? Apply(Visitor direct, IHeaderDictionary headers, Admission admission)
    {
        var hosts = Items(headers["X-Forwarded-Host"]);
        var schemes = Items(headers["X-Forwarded-Proto"]);
        var clients = Items(headers["X-Forwarded-For"]);

        // Proxies append to the list of clients. They replace the others, or append to them as well.
        var usual = Outermost(admission, [.. clients.Select((client, index) => new Hop(Node(client), Beside(hosts, index), Beside(schemes, index)))]);
        var standard = Outermost(admission, [.. Items(headers["Forwarded"]).Select(ParseElement)]);
        if (usual is not null && standard is not null && !usual.Client.Equals(standard.Client))
        {
            return null;
        }

        var hop = usual ?? standard;
        var (host, scheme) = (hop?.Host ?? hosts.LastOrDefault(), hop?.Scheme ?? schemes.LastOrDefault());
        return (hop ?? (object?)host ?? scheme) is null ? direct : direct with
        {
            Remote = hop is null ? direct.Remote : new IPEndPoint(hop.Client, 0),
            Authority = host is not null && IsAuthority(host) ? host : direct.Authority,
            IsSecure = scheme?.ToLowerInvariant() switch { null => direct.IsSecure, "https" or "wss" => true, _ => false },
            IsProxied = true,
        };

        string? Beside(string[] values, int index) => values.Length == clients.Length ? values[index] : null;
    }

    // Each hop is vouched for by the one after it, so all before the first untrusted one, seen from the end, may be made up.
    private static Hop? Outermost(Admission admission, List<Hop> hops) =>
        hops.FindLast(hop => !admission.Trusts(hop.Client)) ?? hops.FirstOrDefault();

    private static string[] Items(StringValues header) =>
        header.ToString().Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

    private static Hop ParseElement(string element)
    {
        var pairs = element.Split(';').Select(pair => pair.Split('=', 2, StringSplitOptions.TrimEntries)).Where(pair => pair.Length == 2).ToList();
        string? Value(string name) => pairs.Find(pair => pair[0].Equals(name, StringComparison.OrdinalIgnoreCase))?[1].Trim('"');
        return new Hop(Node(Value("for") ?? ""), Value("host"), Value("proto"));
    }

    // A client that the proxy does not name must not get the proxy's own rights.
    private static IPAddress Node(string text) => Addresses.Parse(text) ?? Addresses.Parse(HostPattern.NameIn(text)) ?? IPAddress.Any;

    private static bool IsAuthority(string text) =>
        text is { Length: > 0 and <= 261 } && text.All(c => char.IsAsciiLetterOrDigit(c) || "-._:[]".Contains(c));

    private sealed record Hop(IPAddress Client, string? Host, string? Scheme);
}
