using System.Buffers;
using System.Buffers.Text;
using System.IO.Pipelines;
using Roost.Processes;

namespace Roost.Web.Scripts;

/// <summary>An NPH script writes a whole HTTP/1.1 reply, and so may chunk it. The client's protocol may be another, so that is undone.</summary>
internal static class Dechunker
{
    private const int LongestSizeLine = 1024;

    public static PipeReader Over(PipeReader chunked)
    {
        var plain = new Pipe(new PipeOptions(useSynchronizationContext: false));
        _ = CopyAsync(chunked, plain.Writer);
        return plain.Reader;
    }

    private static async Task CopyAsync(PipeReader chunked, PipeWriter plain)
    {
        try
        {
            for (long? left = null; left != 0;)
            {
                var result = await chunked.ReadAsync();
                var reader = new SequenceReader<byte>(result.Buffer);
                left = Take(ref reader, left, plain);
                var isStuck = left != 0 && (result.IsCompleted || reader.Remaining > LongestSizeLine);
                chunked.AdvanceTo(reader.Position, result.Buffer.End);
                await (isStuck ? throw new ProgramException("its chunks are malformed") : plain.FlushAsync());
            }

            await plain.CompleteAsync();
        }
        catch (Exception error)
        {
            await plain.CompleteAsync(error);
        }
    }

    /// <returns>What is left of the present chunk; null between chunks, and 0 after the last.</returns>
    private static long? Take(ref SequenceReader<byte> reader, long? left, PipeWriter plain)
    {
        while (left != 0 && !reader.End)
        {
            if (left is { } wanted)
            {
                var piece = reader.UnreadSpan[..(int)Math.Min(wanted, reader.UnreadSpan.Length)];
                plain.Write(piece);
                reader.Advance(piece.Length);
                left = wanted == piece.Length ? null : wanted - piece.Length;
            }
            else if (!reader.TryReadTo(out ReadOnlySpan<byte> line, (byte)'\n'))
            {
                break;
            }
            else if (!line.TrimEnd((byte)'\r').IsEmpty)
            {
                left = Utf8Parser.TryParse(line, out uint size, out _, 'x') ? size : throw new ProgramException("its chunks are malformed");
            }
        }

        return left;
    }
}
