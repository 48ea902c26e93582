using System.IO.Enumeration;
using Roost.Access;

namespace Roost.Files.Disks;

internal sealed class DiskStore(ConfinedRoot root, Disk disk, TimeProvider time) : IFileStore
{
    private static readonly EnumerationOptions Everything = new() { AttributesToSkip = 0, IgnoreInaccessible = false };

    public string Location => field ??= (RealPath.Of(root.Folder) ?? root.Folder).Replace(Path.DirectorySeparatorChar, '/').TrimEnd('/');

    private ConfinedRoot Root => root;

    public FileStamp? Stat(VirtualPath path) => Translated(() =>
    {
        using var pinned = root.Pin(path);
        return pinned?.Stamp;
    });

    public FileStamp? Glance(VirtualPath path) => disk.Stat(root.Unchecked(path), followLink: true);

    public bool Confirms(VirtualPath path, FileStamp stamp) => root.Confirms(path, stamp);

    public IEnumerable<FileEntry> List(VirtualPath folder)
    {
        using var pinned = Translated(() => PinExisting(folder, FileKind.Folder));
        using var names = Translated(() => NamesIn(pinned).GetEnumerator());
        Func<bool> advance = names.MoveNext;
        while (Translated(advance))
        {
            if (UploadPart.IsPart(names.Current))
            {
                RemoveIfExpired(pinned, names.Current);
            }
            else if (root.StatEntry(pinned, folder.Child(names.Current)) is { } stamp)
            {
                yield return new FileEntry(names.Current, stamp);
            }
        }
    }

    public IReadOnlyList<string> Names(VirtualPath folder) => Translated(() =>
    {
        using var pinned = PinExisting(folder, FileKind.Folder);
        return NamesIn(pinned).Where(name => !UploadPart.IsPart(name)).ToList();
    });

    public IStoredFile OpenRead(VirtualPath path) => Translated(() =>
    {
        using var file = PinExisting(path, FileKind.File);
        return new DiskFile(disk, disk.OpenRead(file));
    });

    public IUpload BeginUpload(VirtualPath path, UploadRequest request) => Translated(() =>
    {
        using var existing = root.Pin(path);
        if (existing is { Stamp.IsFolder: true } || !(existing is null ? request.MayCreate : request.MayReplace))
        {
            throw new FileException(existing is null ? FileFault.Denied : existing.Stamp.IsFolder ? FileFault.IsFolder : FileFault.Exists);
        }

        var available = (existing?.Stamp ?? StatPart(path, request.Owner))?.Length ?? 0;
        var kept = request.Keep > available ? throw new FileException(FileFault.BadOffset) : request.Keep ?? available;
        var folder = existing is null ? PinForNewName(path) : root.PinParent(existing);
        var drafts = folder;
        DiskUpload? upload = null;
        try
        {
            drafts = request.Drafts is { } elsewhere ? PinExisting(elsewhere, FileKind.Folder) : folder;
            upload = new DiskUpload(disk, folder, drafts, existing is null ? path.Name : Path.GetFileName(existing.Real), request);
            if (existing is null)
            {
                upload.StartNew(kept);
            }
            else
            {
                upload.StartVersion(existing, kept);
            }

            return upload;
        }
        catch
        {
            upload?.Dispose();
            drafts.Dispose();
            folder.Dispose();
            throw;
        }
    });

    public FileStamp? StatPart(VirtualPath path, string owner) => Translated(() =>
    {
        using var folder = root.Pin(path.Parent);
        return folder is not null
            && disk.Stat(folder.PathOf(UploadPart.NameFor(owner, path.Name)), followLink: false) is { Kind: FileKind.File } part
            && !UploadPart.HasExpired(part, time) ? part : (FileStamp?)null;
    });

    public void Delete(VirtualPath path) => Translated(() =>
    {
        PinExisting(path, IsLink(path) ? Stat(path)?.Kind ?? FileKind.File : FileKind.File).Dispose();
        using var parent = root.PinParent(path);
        File.Delete(parent.PathOf(path.Name));
    });

    public void CreateFolder(VirtualPath path) => Translated(() =>
    {
        using var parent = PinForNewName(path);
        disk.CreateFolder(parent, path.Name);

        // An upload into it syncs only this folder, and would be lost with its name.
        disk.FlushFolder(parent);
    });

    public void RemoveFolder(VirtualPath path) => Translated(() =>
    {
        using var folder = PinExisting(path, FileKind.Folder);
        using var parent = root.PinParent(path);
        if (!NamesIn(folder).All(UploadPart.IsPart))
        {
            throw new FileException(FileFault.NotEmpty);
        }

        // To its user a folder with only broken uploads in it is empty.
        foreach (var part in NamesIn(folder).Where(UploadPart.IsPart))
        {
            UploadPart.TryRemove(disk, folder, part);
        }

        Directory.Delete(parent.PathOf(path.Name));
    });

    public void Rename(VirtualPath from, IFileStore target, VirtualPath to, bool replace) => Translated(() =>
    {
        var other = target as DiskStore ?? throw new FileException(FileFault.OtherStore);
        using var source = root.Pin(from) ?? throw new FileException(FileFault.NotFound);
        using var fromFolder = root.PinParent(from);
        using var toFolder = other.Root.PinParent(to);
        ConfinedRoot.CheckNewName(to.Name);
        if (source.Stamp.IsFolder && RealPath.IsWithin(toFolder.Real, source.Real))
        {
            throw new FileException(FileFault.Denied);
        }

        disk.Rename(fromFolder.PathOf(from.Name), toFolder.PathOf(to.Name), replace);
        disk.FlushFolder(toFolder);
    });

    public void SetModified(VirtualPath path, DateTime utc) => Translated(() =>
    {
        using var pinned = root.Pin(path) ?? throw new FileException(FileFault.NotFound);
        disk.SetModified(pinned, utc);
    });

    public void SetMode(VirtualPath path, UnixFileMode mode) => Translated(() =>
    {
        using var pinned = root.Pin(path) ?? throw new FileException(FileFault.NotFound);
        if (OperatingSystem.IsWindows())
        {
            throw new FileException(FileFault.Denied);
        }

        File.SetUnixFileMode(pinned.Path, mode);
    });

    public bool IsLink(VirtualPath path) => Translated(() =>
    {
        using var parent = path.IsRoot ? null : root.Pin(path.Parent);
        return parent is not null && disk.Stat(parent.PathOf(path.Name), followLink: false) is { Kind: FileKind.Link };
    });

    public long Measure(VirtualPath folder)
    {
        try
        {
            using var pinned = root.Pin(folder);
            var options = new EnumerationOptions { AttributesToSkip = FileAttributes.ReparsePoint, RecurseSubdirectories = true };
            return pinned is null
                ? 0
                : new FileSystemEnumerable<long>(pinned.Path, (ref entry) => entry.IsDirectory ? 0 : entry.Length, options).Sum();
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            return 0;
        }
    }

    public long? FreeSpace() => FreeSpaceAt(root.Folder);

    public static long? FreeSpaceAt(string folder)
    {
        try
        {
            return new DriveInfo(folder).AvailableFreeSpace;
        }
        catch (Exception error) when (FileException.IsRaw(error) || error is ArgumentException)
        {
            return null;
        }
    }

    public void Prepare() => Translated(() => Directory.CreateDirectory(root.Folder));

    public void Sweep(CancellationToken cancellation)
    {
        // An account's root is not made until its first login.
        if (!Directory.Exists(root.Folder))
        {
            return;
        }

        var options = new EnumerationOptions { AttributesToSkip = 0, RecurseSubdirectories = true };
        var parts = Translated(() => new FileSystemEnumerable<string>(root.Folder, (ref entry) => entry.ToFullPath(), options)
        {
            ShouldIncludePredicate = (ref entry) => entry.FileName.StartsWith(UploadPart.Prefix),
            ShouldRecursePredicate = (ref entry) => !cancellation.IsCancellationRequested && !entry.Attributes.HasFlag(FileAttributes.ReparsePoint),
        }.ToList());
        foreach (var part in parts)
        {
            var path = VirtualPath.Root.Resolve(Path.GetRelativePath(root.Folder, part).Replace(Path.DirectorySeparatorChar, '/'));
            using var folder = path is { } found ? Translated(() => root.Pin(found.Parent)) : null;
            if (folder is not null)
            {
                RemoveIfExpired(folder, Path.GetFileName(part));
            }
        }
    }

    private static FileSystemEnumerable<string> NamesIn(Pinned folder) => new(folder.Path, (ref entry) => entry.FileName.ToString(), Everything);

    private static T Translated<T>(Func<T> operation)
    {
        try
        {
            return operation();
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            throw FileException.From(error);
        }
    }

    private static void Translated(Action operation) => Translated(() =>
    {
        operation();
        return true;
    });

    private Pinned PinExisting(VirtualPath path, FileKind kind)
    {
        var pinned = root.Pin(path) ?? throw new FileException(FileFault.NotFound);
        if (pinned.Stamp.Kind == kind)
        {
            return pinned;
        }

        pinned.Dispose();
        throw new FileException(kind == FileKind.File ? FileFault.IsFolder : FileFault.NotFolder);
    }

    // The name may be taken by something that is never shown, such as a link that leads outside.
    private Pinned PinForNewName(VirtualPath path)
    {
        ConfinedRoot.CheckNewName(path.Name);
        var parent = root.PinParent(path);
        if (disk.Stat(parent.PathOf(path.Name), followLink: false) is null)
        {
            return parent;
        }

        parent.Dispose();
        throw new FileException(FileFault.Exists);
    }

    private void RemoveIfExpired(Pinned folder, string part)
    {
        if (disk.Stat(folder.PathOf(part), followLink: false) is { } stamp && UploadPart.HasExpired(stamp, time))
        {
            UploadPart.TryRemove(disk, folder, part);
        }
    }
}
