using System.Globalization;
using System.Net;
using Roost.Access;
using Roost.Configuration;

namespace Roost.Network;

/// <summary>An entry of <c>listen</c>: ":80", "localhost:80", "192.0.2.7:80" or "[::1]:80". Port 0 takes any free one.</summary>
/// <param name="Hosts">The first must be bound; a second is IPv6, which a machine may lack.</param>
internal sealed record ListenAddress(string Text, IReadOnlyList<IPAddress> Hosts, int Port) : ISettingValue<ListenAddress>
{
    public static string Kind => "address";

    public static bool TakesNumbers => true;

    public static ListenAddress Parse(string text)
    {
        var colon = text.LastIndexOf(':');
        IPAddress[]? hosts = text[..Math.Max(colon, 0)] switch
        {
            "" or "*" => [IPAddress.Any, IPAddress.IPv6Any],
            "localhost" => [IPAddress.Loopback, IPAddress.IPv6Loopback],
            ['[', .. var inner, ']'] when Addresses.Parse(inner) is { } address => [address],
            var host when !host.Contains(':', StringComparison.Ordinal) && Addresses.Parse(host) is { } address => [address],
            _ => null,
        };
        if (hosts is null || !ushort.TryParse(text.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out var port))
        {
            throw new SettingException($"`{text}` is not an address with a port from 0 to 65535.",
                "Write \":8080\" for all addresses, or \"localhost:8080\", \"192.0.2.7:8080\" or \"[::1]:8080\". A site's name goes in `hosts`.");
        }

        // Two sockets would get two different free ports.
        return new ListenAddress(text, port == 0 ? hosts[..1] : hosts, port);
    }

    public override string ToString() => Text;
}
