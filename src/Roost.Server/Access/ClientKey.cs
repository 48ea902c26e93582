using System.Net;

namespace Roost.Access;

/// <summary>What counts as one client for limits and bans: an IPv4 address, or the /64 that one IPv6 subscriber gets.</summary>
internal readonly record struct ClientKey(UInt128 Number)
{
    public static ClientKey Of(IPAddress address)
    {
        var number = address.ToNumber();
        return new ClientKey(Addresses.IsIPv4(number) ? number : number >> 64 << 64);
    }

    public override string ToString() => $"{Addresses.FromNumber(Number)}{(Addresses.IsIPv4(Number) ? "" : "/64")}";
}
