using System.Net;
using Roost.Access;

namespace Roost.Web.Proxying;

/// <summary>Which addresses a forward proxy may connect to. One that is not public has to be named, as <c>*</c> does not cover it.</summary>
internal sealed class DestinationRule(IReadOnlyList<ClientRule> list)
{
    private static readonly ClientRule Everyone = ClientRule.Parse("*");

    // RFC 6890 and its updates. Of IPv6 only global unicast is public, less the ranges that can hold an IPv4 address.
    private static readonly ClientRule[] Public =
    [
        .. """
        !local !lan !0.0.0.0/8 !100.64.0.0/10 !192.0.0.0/24 !192.0.2.0/24 !192.88.99.0/24 !198.18.0.0/15 !198.51.100.0/24 !203.0.113.0/24
        !224.0.0.0/3 0.0.0.0/0 !2001::/23 !2001:db8::/32 !2002::/16 !3fff::/20 2000::/3
        """.Split(' ', '\n').Select(ClientRule.Parse),
    ];

    /// <param name="own">This machine's addresses. Its services may trust whoever comes from them.</param>
    public bool Allows(IPAddress address, IReadOnlyCollection<IPAddress> own)
    {
        var isPublic = Public.Admits(address) && !own.Any(mine => mine.ToNumber() == address.ToNumber());
        return list.FirstOrDefault(rule => rule.Matches(address) && (isPublic || rule.Denies || !rule.Covers(Everyone))) is { Denies: false };
    }
}

internal sealed class ClosedDestinationException(IEnumerable<IPAddress> addresses)
    : IOException($"`destinations` does not list {string.Join(" or ", addresses)}.");
