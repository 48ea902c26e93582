using System.Buffers.Binary;
using System.Net;
using System.Net.Sockets;

namespace Roost.Access;

internal static class Addresses
{
    private static readonly UInt128 MappedPrefix = (UInt128)0xFFFF << 32;

    /// <summary>Reads an address written in full. The runtime would also take "10.1" and octal "010.0.0.1", and surprise everyone.</summary>
    public static IPAddress? Parse(ReadOnlySpan<char> text) =>
        !text.ContainsAny('[', '%') && IPAddress.TryParse(text, out var address)
            && (address.AddressFamily == AddressFamily.InterNetworkV6 || text.SequenceEqual(address.ToString()))
            ? address.Unmapped()
            : null;

    public static IPAddress Unmapped(this IPAddress address) => address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address;

    /// <summary>The address as a number, with IPv4 in its place within IPv6 (RFC 4291, section 2.5.5.2).</summary>
    public static UInt128 ToNumber(this IPAddress address)
    {
        Span<byte> bytes = stackalloc byte[16];
        address.TryWriteBytes(bytes, out var length);
        return length == 4 ? MappedPrefix | BinaryPrimitives.ReadUInt32BigEndian(bytes) : BinaryPrimitives.ReadUInt128BigEndian(bytes);
    }

    public static IPAddress FromNumber(UInt128 number)
    {
        Span<byte> bytes = stackalloc byte[16];
        BinaryPrimitives.WriteUInt128BigEndian(bytes, number);
        return new IPAddress(bytes).Unmapped();
    }

    public static bool IsIPv4(UInt128 number) => number >> 32 == 0xFFFF;
}
