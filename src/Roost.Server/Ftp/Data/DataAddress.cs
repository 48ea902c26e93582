using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Roost.Access;
using Roost.Network;

namespace Roost.Ftp.Data;

/// <summary>Addresses as PORT and PASV (RFC 959, section 4.1.2) and EPRT (RFC 2428, section 2) spell them.</summary>
internal static class DataAddress
{
    public static string ProtocolOf(IPAddress address) => address.AddressFamily == AddressFamily.InterNetwork ? "1" : "2";

    /// <summary>Whatever the scope of a link-local address, which no command can spell.</summary>
    public static bool IsSame(IPAddress one, IPAddress other) => one.ToNumber() == other.ToNumber();

    public static string Format(IPAddress address, int port) => $"{string.Join(',', address.GetAddressBytes())},{port >> 8},{port & 0xFF}";

    public static IPEndPoint? Parse(string text) =>
        text.Split(',', StringSplitOptions.TrimEntries).Select(Octet).ToArray() is [{ } a, { } b, { } c, { } d, { } high, { } low] && high + low > 0
            ? new IPEndPoint(new IPAddress([a, b, c, d]), (high << 8) | low)
            : null;

    /// <param name="protocol">Null if the text does not even have the right shape.</param>
    public static IPEndPoint? ParseExtended(string text, out string? protocol)
    {
        if (text == "" || text.Split(text[0]) is not ["", var family, var host, var number, ""])
        {
            protocol = null;
            return null;
        }

        protocol = family;
        return Addresses.Parse(host) is { } address && ProtocolOf(address) == family && PortNumber.In(number) is { } port
            ? new IPEndPoint(address, port)
            : null;
    }

    private static byte? Octet(string text) => byte.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var octet) ? octet : null;
}
