using System.Buffers.Binary;
using System.Text;
using Roost.Files;

namespace Roost.Archives;

/// <summary>
/// GNU tar's format. The runtime's writer wants to pull a whole file at once, and SharpZipLib's cuts long names that are not ASCII.
/// </summary>
internal static class TarFormat
{
    private const int Block = 512;
    private const int NameRoom = 100;

    /// <summary>The content follows, and then <see cref="Pad"/>.</summary>
    public static void BeginEntry(Stream output, string name, FileStamp stamp)
    {
        var bytes = Encoding.UTF8.GetBytes(name);
        if (bytes.Length >= NameRoom)
        {
            WriteHeader(output, "././@LongLink"u8, 'L', bytes.Length + 1, modified: 0);
            output.Write([.. bytes, 0]);
            Pad(output, bytes.Length + 1);
        }

        WriteHeader(output, bytes, stamp.IsFolder ? '5' : '0', stamp.IsFolder ? 0 : stamp.Length,
            Math.Max(0, (long)(stamp.Modified - DateTime.UnixEpoch).TotalSeconds));
    }

    public static void Pad(Stream output, long contentLength) => output.Write(new byte[-contentLength & (Block - 1)]);

    public static void End(Stream output) => output.Write(new byte[2 * Block]);

    private static void WriteHeader(Stream output, ReadOnlySpan<byte> name, char type, long size, long modified)
    {
        Span<byte> header = stackalloc byte[Block];
        name[..Math.Min(name.Length, NameRoom)].CopyTo(header);
        WriteNumber(header[100..108], type == '5' ? 0b111_101_101 : 0b110_100_100);
        WriteNumber(header[108..116], 0);
        WriteNumber(header[116..124], 0);
        WriteNumber(header[124..136], size);
        WriteNumber(header[136..148], modified);
        header[156] = (byte)type;
        "ustar  "u8.CopyTo(header[257..]);

        // The checksum counts its own place as blanks.
        header[148..156].Fill((byte)' ');
        var sum = 0;
        foreach (var unit in header)
        {
            sum += unit;
        }

        WriteNumber(header[148..155], sum);
        output.Write(header);
    }

    /// <summary>In octal with a NUL; or, for a size from 8 GiB on, in binary behind a set first bit.</summary>
    private static void WriteNumber(Span<byte> place, long number)
    {
        var digits = Convert.ToString(number, 8).PadLeft(place.Length - 1, '0') + '\0';
        if (digits.Length == place.Length)
        {
            Encoding.ASCII.GetBytes(digits, place);
            return;
        }

        place[0] = 0x80;
        BinaryPrimitives.WriteInt64BigEndian(place[^sizeof(long)..], number);
    }
}
