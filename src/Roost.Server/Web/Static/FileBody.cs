using System.Buffers;
using Roost.Files;
using Roost.Network;
using Roost.Web.Replies;

namespace Roost.Web.Static;

/// <summary>The bytes of one version of a file: in memory, or in a file that is open.</summary>
internal readonly struct FileBody(byte[]? content, IStoredFile? file)
{
    private const int ChunkSize = 128 * 1024;

    public long Length => content?.Length ?? file!.Stamp.Length;

    public ValueTask SendAsync(Reply reply, long offset, long count) =>
        !reply.WantsBody ? default
        : content is not null ? reply.WriteAsync(content.AsMemory((int)offset, (int)count))
        : CopyAsync(file!, offset, count, reply.WriteAsync);

    /// <summary>For a file that is too large to keep compressed.</summary>
    public async ValueTask SendCompressedAsync(Reply reply, ContentCoding coding, int level)
    {
        using var writer = new BodyWriter(reply, coding, level);
        if (reply.WantsBody)
        {
            await CopyAsync(file!, 0, Length, writer.WriteAsync);
            await writer.CompleteAsync();
        }
    }

    private static async ValueTask CopyAsync(IStoredFile file, long offset, long count, Func<ReadOnlyMemory<byte>, ValueTask> write)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(ChunkSize);
        try
        {
            for (var end = offset + count; offset < end;)
            {
                await IoThread.Leave();
                var chunk = buffer.AsMemory(0, (int)Math.Min(ChunkSize, end - offset));
                file.ReadExactly(chunk.Span, offset);
                offset += chunk.Length;

                // Without its last bytes a client knows the reply is broken, and does not keep a mix of two versions.
                await write(offset < end || !file.WasRewritten() ? chunk : throw new FileException(FileFault.Changed));
            }
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }
}
