using System.Net;
using Roost.Access;
using Roost.Configuration;

namespace Roost.Network;

/// <summary>An entry of <c>dns</c>: "192.0.2.53", "2001:db8::53", "127.0.0.1:5353" or "[::1]:5353".</summary>
internal sealed record NameServer(IPAddress Address, int Port = NameServer.UsualPort) : ISettingValue<NameServer>
{
    private const int UsualPort = 53;

    public static string Kind => "address";

    public static NameServer Parse(string text)
    {
        if (Addresses.Parse(text) is { } bare)
        {
            return new NameServer(bare);
        }

        var colon = text.LastIndexOf(':');
        return Addresses.Parse(text.AsSpan(0, Math.Max(colon, 0)).Trim("[]")) is { } address
            && PortNumber.In(text.AsSpan(colon + 1)) is { } port
            ? new NameServer(address, port)
            : throw new SettingException($"`{text}` is not the address of a DNS server.",
                "Write its IP address, with a port if that is not 53: \"192.0.2.53\", \"127.0.0.1:5353\" or \"[::1]:5353\".");
    }

    public override string ToString() => Port == UsualPort ? $"{Address}" : $"{new IPEndPoint(Address, Port)}";
}
