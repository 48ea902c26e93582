using System.Buffers.Binary;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Roost.Access;

namespace Roost.Network;

/// <summary>HAProxy's PROXY protocol, versions 1 and 2, in which a proxy names its client before passing on what the client sends.</summary>
internal static class ProxyHeader
{
    private const int LongestText = 107;
    private const int BinaryPrefix = 16;

    private static ReadOnlySpan<byte> TextSignature => "PROXY "u8;

    private static ReadOnlySpan<byte> BinarySignature => "\r\n\r\n\0\r\nQUIT\n"u8;

    /// <summary>Takes the header, and nothing more, from the socket. Null if there is none, or the proxy speaks for itself.</summary>
    /// <exception cref="IOException">The header is malformed or cut short.</exception>
    public static async Task<IPEndPoint?> ReadAsync(Socket socket, CancellationToken cancellation)
    {
        var start = new byte[BinaryPrefix];
        await using var stream = new NetworkStream(socket, ownsSocket: false);
        while (await socket.ReceiveAsync(start, SocketFlags.Peek, cancellation) is > 0 and var count)
        {
            var seen = start.AsSpan(0, count);
            if (seen.StartsWith(TextSignature))
            {
                return ParseText(await ReadLineAsync(stream, cancellation));
            }

            if (seen.StartsWith(BinarySignature))
            {
                await stream.ReadExactlyAsync(start, cancellation);
                var body = new byte[BinaryPrimitives.ReadUInt16BigEndian(start.AsSpan(14))];
                await (body.Length > 0 ? stream.ReadExactlyAsync(body, cancellation) : default);
                return ParseBinary(command: start[12], family: start[13], body);
            }

            if (!TextSignature.StartsWith(seen) && !BinarySignature.StartsWith(seen))
            {
                break;
            }

            // Too little has come to tell, and a peek does not wait for more.
            await Task.Delay(TimeSpan.FromMilliseconds(10), cancellation);
        }

        return null;
    }

    private static async Task<string> ReadLineAsync(Stream stream, CancellationToken cancellation)
    {
        var line = new byte[LongestText];
        for (var length = 1; length <= line.Length; length++)
        {
            await stream.ReadExactlyAsync(line.AsMemory(length - 1, 1), cancellation);
            if (line.AsSpan(0, length).EndsWith("\r\n"u8))
            {
                return Encoding.Latin1.GetString(line, 0, length - 2);
            }
        }

        throw Malformed();
    }

    private static IPEndPoint? ParseText(string line) => line.Split(' ') switch
    {
        [_, "UNKNOWN", ..] => null,
        [_, "TCP4" or "TCP6", var source, _, var port, _] when Addresses.Parse(source) is { } address
            && ushort.TryParse(port, NumberStyles.None, CultureInfo.InvariantCulture, out var number) => new IPEndPoint(address.Unmapped(), number),
        _ => throw Malformed(),
    };

    private static IPEndPoint? ParseBinary(byte command, byte family, byte[] body) => (command, family >> 4, body.Length) switch
    {
        (0x20, _, _) or (0x21, 0 or 3, _) => null,
        (0x21, 1, >= 12) => Source(body, addressLength: 4),
        (0x21, 2, >= 36) => Source(body, addressLength: 16),
        _ => throw Malformed(),
    };

    private static IPEndPoint Source(ReadOnlySpan<byte> body, int addressLength) =>
        new(new IPAddress(body[..addressLength]).Unmapped(), BinaryPrimitives.ReadUInt16BigEndian(body[(2 * addressLength)..]));

    private static IOException Malformed() => new("The PROXY header is malformed.");
}
