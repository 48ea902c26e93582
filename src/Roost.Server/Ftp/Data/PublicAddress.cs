using System.Net;
using System.Net.Sockets;
using Roost.Access;
using Roost.Configuration;

namespace Roost.Ftp.Data;

/// <summary>Where the world finds a server that stands behind NAT.</summary>
internal sealed record PublicAddress(IPAddress Address) : ISettingValue<PublicAddress>
{
    public static string Kind => "IPv4 address";

    public static PublicAddress Parse(string text) =>
        Addresses.Parse(text) is { AddressFamily: AddressFamily.InterNetwork } address && !address.Equals(IPAddress.Any)
            ? new PublicAddress(address)
            : throw new SettingException($"`{text}` is not an IPv4 address that clients can reach.",
                "Write the router's outer address, such as \"203.0.113.7\". IPv6 clients need none.");

    /// <summary>Clients on this side of the router get the server's own address, since many routers do not turn traffic back.</summary>
    public IPAddress For(IPAddress client, IPAddress local) => ClientRule.Local.Matches(client) || ClientRule.Lan.Matches(client) ? local : Address;

    public override string ToString() => Address.ToString();
}
