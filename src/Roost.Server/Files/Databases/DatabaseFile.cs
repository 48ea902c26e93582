using Microsoft.Win32.SafeHandles;

namespace Roost.Files.Databases;

internal sealed class DatabaseFile : IStoredFile
{
    private readonly Contents _contents;
    private (long Number, byte[] Bytes) _chunk = (-1, []);
    private bool _isClosed;

    public DatabaseFile(Contents contents, Node node)
    {
        (_contents, Stamp, Content) = (contents, node.Stamp, node.Content!.Value);
        contents.Hold(Content);
    }

    public FileStamp Stamp { get; }

    public long Content { get; }

    public SafeFileHandle? Handle => null;

    public void ReadExactly(Span<byte> buffer, long offset)
    {
        while (!buffer.IsEmpty)
        {
            var (number, start) = Math.DivRem(offset, Contents.ChunkSize);
            _chunk = _chunk.Number == number ? _chunk : (number, _contents.ReadChunk(Content, number) ?? []);
            var count = (int)Math.Min(buffer.Length, _chunk.Bytes.Length - start);
            _chunk.Bytes.AsSpan((int)(count > 0 ? start : throw new FileException(FileFault.Changed)), count).CopyTo(buffer);
            buffer = buffer[count..];
            offset += count;
        }
    }

    public bool WasRewritten() => false;

    public void Dispose()
    {
        if (!Interlocked.Exchange(ref _isClosed, true))
        {
            _contents.Release(Content, isLoose: false);
        }
    }
}
