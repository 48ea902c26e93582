using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Roost.Configuration;

namespace Roost.Access;

/// <summary>An entry of a <c>clients</c> list: an address, a network, a range, <c>10.1.*</c>, <c>local</c>, <c>lan</c> or <c>*</c>.</summary>
internal sealed class ClientRule : ISettingValue<ClientRule>, IAccessRule<IPAddress>
{
    private readonly string _text;
    private readonly (UInt128 Low, UInt128 High)[] _ranges;

    private ClientRule(string text, bool denies, (UInt128, UInt128)[] ranges) => (_text, Denies, _ranges) = (text, denies, ranges);

    public static string Kind => "client";

    public static ClientRule Local { get; } = Parse("local");

    public static ClientRule Lan { get; } = Parse("lan");

    public bool Denies { get; }

    public static ClientRule Parse(string text)
    {
        var (denies, subject) = AccessList.Split(text);
        string[] parts = subject switch
        {
            "*" => ["0.0.0.0/0", "::/0"],
            "local" => ["127.0.0.0/8", "::1"],

            // Private, unique local and link-local networks: RFC 1918, 3927, 4193 and 4291.
            "lan" => ["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "169.254.0.0/16", "fc00::/7", "fe80::/10"],
            _ => [subject],
        };
        return new ClientRule(text, denies, [.. parts.Select(part => ReadRange(part) ?? throw Refuse(subject))]);
    }

    public bool Matches(IPAddress subject)
    {
        var number = subject.ToNumber();
        foreach (var range in _ranges)
        {
            if (Holds(range, number))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether every address of the other entry is also one of this entry.</summary>
    public bool Covers(ClientRule other) =>
        Array.TrueForAll(other._ranges, inner => Array.Exists(_ranges, outer => Holds(outer, inner.Low) && Holds(outer, inner.High)));

    public override string ToString() => _text;

    // IPv4 has its numbers within IPv6, yet "::/0" is not meant to take it in.
    private static bool Holds((UInt128 Low, UInt128 High) range, UInt128 number) =>
        number >= range.Low && number <= range.High && Addresses.IsIPv4(number) == Addresses.IsIPv4(range.Low);

    private static (UInt128, UInt128)? ReadRange(string text)
    {
        if (text.Split('-', StringSplitOptions.TrimEntries) is [var from, var to])
        {
            return Addresses.Parse(from) is { } low && Addresses.Parse(to) is { } high
                && low.AddressFamily == high.AddressFamily && low.ToNumber() <= high.ToNumber() ? (low.ToNumber(), high.ToNumber()) : null;
        }

        if (text.Split('/') is [var network, var bits])
        {
            return int.TryParse(bits, NumberStyles.None, CultureInfo.InvariantCulture, out var length) ? Network(network, length) : null;
        }

        var octets = text.Split('.');
        var known = octets.TakeWhile(octet => octet != "*").ToList();
        if (known.Count < octets.Length)
        {
            return octets.Length <= 4 && octets.Skip(known.Count).All(octet => octet == "*")
                ? Network(string.Join('.', [.. known, .. Enumerable.Repeat("0", 4 - known.Count)]), known.Count * 8)
                : null;
        }

        return Addresses.Parse(text) is { } single ? (single.ToNumber(), single.ToNumber()) : null;
    }

    private static (UInt128, UInt128)? Network(string text, int prefixLength)
    {
        if (Addresses.Parse(text) is not { } address)
        {
            return null;
        }

        var hostBits =
            (address.AddressFamily == AddressFamily.InterNetwork && !text.Contains(':', StringComparison.Ordinal) ? 32 : 128) - prefixLength;
        var hostMask = hostBits == 128 ? UInt128.MaxValue : (UInt128.One << hostBits) - 1;
        return hostBits >= 0 ? (address.ToNumber() & ~hostMask, address.ToNumber() | hostMask) : null;
    }

    private static SettingException Refuse(string subject) => new($"`{subject}` is not an address, a network or a range.", Spelling.Suggest(
        subject, ["local", "lan"],
            "Write it like \"192.0.2.7\", \"192.0.2.0/24\", \"192.0.2.1-192.0.2.9\", \"10.1.*\", \"local\", \"lan\" or \"*\"."));
}
