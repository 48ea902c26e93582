namespace Roost.Files;

internal enum FileKind
{
    File,
    Folder,
    Link,

    /// <summary>A device, pipe or socket. Never served.</summary>
    Special,
}

/// <summary>What a store knows of a file. Equal stamps mean the same content, once the last change is a moment old.</summary>
/// <param name="Modified">In UTC.</param>
/// <param name="Changed">When anything about the file last changed, which unlike <paramref name="Modified"/> nobody can set.</param>
/// <param name="Identity">Stays with a file through renames, and differs from that of a file put in its place.</param>
internal readonly record struct FileStamp(FileKind Kind, long Length, DateTime Modified, DateTime Changed = default, UInt128 Identity = default)
{
    public bool IsFolder => Kind == FileKind.Folder;
}

internal readonly record struct FileEntry(string Name, FileStamp Stamp);
