using System.Globalization;
using System.Net;
using Roost.Access;
using Roost.Configuration;

namespace Roost.Bans;

/// <summary>An address or a network that can be banned.</summary>
internal readonly record struct BanTarget
{
    private const int SubscriberBits = 64;

    private readonly UInt128 _first;

    /// <param name="hostBits">How many low bits of the number do not matter.</param>
    public BanTarget(UInt128 number, int hostBits) => (_first, HostBits) = (hostBits == 128 ? 0 : number >> hostBits << hostBits, hostBits);

    public int HostBits { get; }

    public bool IsIPv4 => Addresses.IsIPv4(_first);

    public static BanTarget Of(ClientKey client) => new(client.Number, Addresses.IsIPv4(client.Number) ? 0 : SubscriberBits);

    /// <summary>Reads an address or a network in CIDR form. A bare IPv6 address stands for its /64.</summary>
    /// <exception cref="SettingException">The text is neither.</exception>
    public static BanTarget Parse(string text)
    {
        var parts = text.Split('/');
        if (Addresses.Parse(parts[0]) is { } address)
        {
            var width = parts[0].Contains(':', StringComparison.Ordinal) ? 128 : 32;
            var widest = Addresses.IsIPv4(address.ToNumber()) ? 32 : 128;
            if (parts is [_])
            {
                return Of(ClientKey.Of(address));
            }

            if (parts is [_, var digits] && int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out var prefix)
                && prefix <= width && width - prefix <= widest)
            {
                return new BanTarget(address.ToNumber(), width - prefix);
            }
        }

        throw new SettingException($"`{text}` is not an address or a network.", "Write it like 192.0.2.7, 192.0.2.0/24 or 2001:db8::/48.");
    }

    public bool Contains(IPAddress address) =>
        address.ToNumber() is var number && Addresses.IsIPv4(number) == IsIPv4 && new BanTarget(number, HostBits) == this;

    public override string ToString() =>
        IsIPv4 && HostBits == 0 ? $"{Addresses.FromNumber(_first)}" : $"{Addresses.FromNumber(_first)}/{(IsIPv4 ? 32 : 128) - HostBits}";
}
