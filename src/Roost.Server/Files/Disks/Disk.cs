using Microsoft.Win32.SafeHandles;
using Roost.Access;

namespace Roost.Files.Disks;

/// <summary>
/// A file or folder that was found to be inside its root. On Linux it is held open, so <see cref="Path"/> leads to it even if a
/// link is swapped into its place afterwards.
/// </summary>
/// <param name="Real">Where it was found, without links.</param>
internal sealed record Pinned(string Real, string Path, FileStamp Stamp, SafeFileHandle? Handle = null) : IDisposable
{
    public string PathOf(string name) => System.IO.Path.Join(Path, name);

    public void Dispose() => Handle?.Dispose();
}

/// <summary>The few file operations that the runtime offers only in part. This base class does them portably.</summary>
internal class Disk
{
    // O_NONBLOCK and O_CLOEXEC.
    private const int MacReadFlags = 0x4 | 0x1000000;

    private readonly Lock _comparing = new();

    public static Disk Portable { get; } = new();

    public static Disk Best { get; } = LinuxDisk.IsAvailable ? new LinuxDisk() : Portable;

    /// <summary>Whether <see cref="Pin"/> itself notices a link anywhere on the way.</summary>
    public virtual bool NoticesLinks => false;

    /// <summary>Takes hold of a path that should have no link in it. Null if it is missing or has one.</summary>
    public virtual Pinned? Pin(string real, out bool metLink)
    {
        var stamp = Stat(real, followLink: false);
        metLink = stamp is { Kind: FileKind.Link };
        return stamp is { } found && !metLink ? new Pinned(real, real, found) : null;
    }

    /// <summary>The stamp at a path that has no link in it, if the system has every step of that in memory.</summary>
    public virtual FileStamp? Recall(string real) => null;

    public virtual FileStamp? Stat(string path, bool followLink)
    {
        try
        {
            var info = new FileInfo(followLink ? RealPath.Of(path) ?? path : path);
            return (int)info.Attributes == -1 ? null
                : info.LinkTarget is not null ? new FileStamp(FileKind.Link, 0, info.LastWriteTimeUtc)
                : info.Attributes.HasFlag(FileAttributes.Directory) ? new FileStamp(FileKind.Folder, 0, info.LastWriteTimeUtc)
                : new FileStamp(FileKind.File, info.Length, info.LastWriteTimeUtc, info.LastWriteTimeUtc);
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            return null;
        }
    }

    public virtual FileStamp Stat(SafeFileHandle file) =>
        new(FileKind.File, RandomAccess.GetLength(file), File.GetLastWriteTimeUtc(file), File.GetLastWriteTimeUtc(file));

    public virtual SafeFileHandle OpenRead(Pinned file)
    {
        if (!OperatingSystem.IsLinux() && !OperatingSystem.IsMacOS())
        {
            return File.OpenHandle(file.Path, share: FileShare.ReadWrite | FileShare.Delete);
        }

        // The runtime would fail on another's advisory lock, and it takes a pipe for a file and waits for its writer.
        var handle = LinuxCalls.Open(file.Path, OperatingSystem.IsLinux() ? LinuxCalls.NonBlocking | LinuxCalls.CloseOnExec : MacReadFlags)
            is >= 0 and var descriptor ? new SafeFileHandle(descriptor, ownsHandle: true) : throw LinuxCalls.LastError();
        try
        {
            RandomAccess.GetLength(handle);
            return handle;
        }
        catch (NotSupportedException)
        {
            handle.Dispose();
            throw new FileException(FileFault.NotFound);
        }
    }

    /// <summary>Opens or creates a file for this caller alone. Null if another holds it.</summary>
    public virtual SafeFileHandle? OpenLocked(Pinned folder, string name)
    {
        try
        {
            var share = OperatingSystem.IsWindows() ? FileShare.Read | FileShare.Delete : FileShare.None;
            return Stat(folder.PathOf(name), followLink: false) is null or { Kind: FileKind.File }
                ? File.OpenHandle(folder.PathOf(name), FileMode.OpenOrCreate, FileAccess.ReadWrite, share)
                : null;
        }
        catch (IOException) when (File.Exists(folder.PathOf(name)))
        {
            return null;
        }
    }

    /// <summary>Gives a new version of a file the permissions of the old one.</summary>
    public virtual void CopyAccess(Pinned from, SafeFileHandle to)
    {
        if (!OperatingSystem.IsWindows())
        {
            File.SetUnixFileMode(to, File.GetUnixFileMode(from.Path) & ~(UnixFileMode.SetUser | UnixFileMode.SetGroup));
        }
    }

    public virtual void Rename(string from, string to, bool replace)
    {
        // The runtime's errors do not tell these cases apart.
        if (Stat(to, followLink: false) is { } taken && (!replace || taken.IsFolder) && !from.Equals(to, VirtualPath.Comparison))
        {
            throw new FileException(replace ? FileFault.IsFolder : FileFault.Exists);
        }

        if (Directory.Exists(from))
        {
            Directory.Move(from, to);
        }
        else
        {
            File.Move(from, to, replace);
        }
    }

    /// <param name="expected">What must still be at the new name; null for nothing.</param>
    public void RenameIfUnchanged(string from, string to, FileStamp? expected)
    {
        lock (_comparing)
        {
            if (Stat(to, followLink: false) != expected)
            {
                throw new FileException(FileFault.Changed);
            }

            Rename(from, to, replace: expected is not null);
        }
    }

    public virtual void SetModified(Pinned pinned, DateTime utc) =>
        (pinned.Stamp.IsFolder ? new DirectoryInfo(pinned.Path) : (FileSystemInfo)new FileInfo(pinned.Path)).LastWriteTimeUtc = utc;

    public virtual void CreateFolder(Pinned parent, string name) => Directory.CreateDirectory(parent.PathOf(name));

    /// <summary>A hint that the file is about to be flushed.</summary>
    public virtual void BeginFlush(SafeFileHandle file)
    {
    }

    /// <summary>Returns once what was written is on the disk.</summary>
    public virtual void Flush(SafeFileHandle file) => RandomAccess.FlushToDisk(file);

    /// <summary>Null where files have no numbered owner.</summary>
    public virtual (uint User, uint Group)? OwnerOf(string path) => null;

    public void FlushFolder(string path)
    {
        using var folder = Pin(RealPath.Of(path) ?? path, out _) ?? throw new FileException(FileFault.Changed);
        FlushFolder(folder);
    }

    /// <summary>Makes a change of names last through a power cut, where the system has a way to.</summary>
    public virtual void FlushFolder(Pinned folder)
    {
    }
}
