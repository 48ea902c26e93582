using System.Buffers;
using System.Buffers.Binary;
using Roost.Processes;

namespace Roost.Web.Scripts;

internal enum RecordType : byte
{
    BeginRequest = 1,
    EndRequest = 3,
    Params = 4,
    Stdin = 5,
    Stdout = 6,
    Stderr = 7,
    GetValues = 9,
}

/// <summary>The wire format of FastCGI 1.0. A connection carries one request at a time.</summary>
internal static class FastCgiRecords
{
    public const int HeaderLength = 8;
    public const int MaxContent = ushort.MaxValue;

    private const byte Version = 1, Responder = 1;

    public static void Write(this IBufferWriter<byte> wire, RecordType type, ReadOnlySpan<byte> content)
    {
        var request = type == RecordType.GetValues ? (byte)0 : (byte)1;
        wire.Write<byte>([Version, (byte)type, 0, request, (byte)(content.Length >> 8), (byte)content.Length, 0, 0]);
        wire.Write(content);
    }

    /// <summary>All that comes before a request's body.</summary>
    public static void WriteStart(this IBufferWriter<byte> wire, IEnumerable<KeyValuePair<string, string>> variables, bool keepsConnection)
    {
        wire.Write(RecordType.BeginRequest, [0, Responder, keepsConnection ? (byte)1 : (byte)0, 0, 0, 0, 0, 0]);

        // The specification lets a pair span records, but PHP does not. One that fits in none is left out.
        var pairs = new ArrayBufferWriter<byte>(8192);
        foreach (var (name, value) in variables.Select(variable => (ProgramText.ToBytes(variable.Key), ProgramText.ToBytes(variable.Value))))
        {
            var size = name.Length + value.Length + (2 * sizeof(int));
            if (size > MaxContent)
            {
                continue;
            }

            if (pairs.WrittenCount + size > MaxContent)
            {
                wire.Write(RecordType.Params, pairs.WrittenSpan);
                pairs.ResetWrittenCount();
            }

            WriteLength(pairs, name.Length);
            WriteLength(pairs, value.Length);
            pairs.Write(name);
            pairs.Write(value);
        }

        wire.Write(RecordType.Params, pairs.WrittenSpan);
        wire.Write(RecordType.Params, []);
    }

    /// <summary>Takes the next record off the front, if it is there whole.</summary>
    /// <exception cref="ProgramException">The bytes are not FastCGI.</exception>
    public static bool TryRead(ref ReadOnlySequence<byte> wire, out RecordType type, out ReadOnlySequence<byte> content)
    {
        (type, content) = (default, default);
        Span<byte> header = stackalloc byte[HeaderLength];
        if (!new SequenceReader<byte>(wire).TryCopyTo(header))
        {
            return false;
        }

        var length = header[0] == Version
            ? BinaryPrimitives.ReadUInt16BigEndian(header[4..])
            : throw new ProgramException("it does not speak FastCGI");
        if (wire.Length < HeaderLength + length + header[6])
        {
            return false;
        }

        (type, content, wire) = ((RecordType)header[1], wire.Slice(HeaderLength, length), wire.Slice(HeaderLength + length + header[6]));
        return true;
    }

    private static void WriteLength(ArrayBufferWriter<byte> pairs, int length) =>
        pairs.Write<byte>(length < 0x80 ? [(byte)length] : [0x80, 0, (byte)(length >> 8), (byte)length]);
}
