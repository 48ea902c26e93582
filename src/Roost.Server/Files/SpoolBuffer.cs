namespace Roost.Files;

/// <summary>Bytes that are written now and read later. They stay in memory while they are few, and else go to a private, nameless file.</summary>
internal sealed class SpoolBuffer(string folder) : IDisposable
{
    public const int InMemory = 256 * 1024;

    private Stream _content = new MemoryStream();

    public long Length { get; private set; }

    /// <summary>Blocks once there are more than <see cref="InMemory"/> bytes. The disk's errors are passed on as they are.</summary>
    public void Write(ReadOnlySpan<byte> bytes)
    {
        if (Length + bytes.Length > InMemory && _content is MemoryStream held)
        {
            _content = CreateFile();
            held.WriteTo(_content);
        }

        _content.Write(bytes);
        Length += bytes.Length;
    }

    /// <summary>Ends the writing, and gives the content from its start. To dispose of that is to dispose of the buffer.</summary>
    public Stream Rewind()
    {
        _content.Position = 0;
        return _content;
    }

    public void Dispose() => _content.Dispose();

    private FileStream CreateFile()
    {
        var path = Path.Join(folder, $"spool-{Path.GetRandomFileName()}");
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.ReadWrite, Share = FileShare.Delete, BufferSize = 0 };

        // Without a name, not even a crash leaves it behind.
        var file = OwnFiles.Create(path, options);
        File.Delete(path);
        return file;
    }
}
