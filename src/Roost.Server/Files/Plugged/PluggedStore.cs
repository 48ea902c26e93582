using System.Runtime.CompilerServices;
using Roost.Access;
using Roost.Extensibility;

namespace Roost.Files.Plugged;

/// <summary>A folder in a plug-in's store. All that can be checked is checked here, so that the plug-in can be simple.</summary>
/// <param name="root">The folder within the store.</param>
internal sealed class PluggedStore(string location, IFiles files, VirtualPath root, FileStores stores) : IFileStore
{
    private const int MaxDepth = 256;

    // Each store's lock, which makes a check and the change that it allows one step, and its count of changes.
    private static readonly ConditionalWeakTable<IFiles, StrongBox<long>> Revisions = [];

    private readonly StrongBox<long> _revision = Revisions.GetOrCreateValue(files);

    public string Location => location;

    public long? Revision => Volatile.Read(ref _revision.Value);

    private IFiles Files => files;

    public FileStamp? Stat(VirtualPath path) => Guarded(() => files.Find(Inner(path))) is { } item ? StampOf(item) : null;

    public FileStamp? Glance(VirtualPath path) => null;

    public IEnumerable<FileEntry> List(VirtualPath folder)
    {
        Expect(folder, isFolder: true);
        return Read();

        IEnumerable<FileEntry> Read()
        {
            using var items = Guarded(() => files.List(Inner(folder)).GetEnumerator());
            while (Guarded(items.MoveNext))
            {
                if (items.Current is { Name: not ("" or "." or "..") } item && !item.Name.AsSpan().ContainsAny('/', '\0'))
                {
                    yield return new FileEntry(item.Name, StampOf(item));
                }
            }
        }
    }

    public IStoredFile OpenRead(VirtualPath path)
    {
        var stamp = Expect(path, isFolder: false);
        return Guarded(() => new PluggedFile(files.OpenRead(Inner(path)), stamp));
    }

    public IUpload BeginUpload(VirtualPath path, UploadRequest request)
    {
        var old = CheckTarget(path, request.MayReplace);
        var kept = request.Keep ?? old?.Length ?? 0;
        if ((old is null && !request.MayCreate) || kept > (old?.Length ?? 0))
        {
            throw new FileException(old is null && !request.MayCreate ? FileFault.Denied : FileFault.BadOffset);
        }

        using var start = kept == 0 ? null : OpenRead(path);
        return new PluggedUpload(stores.SpoolFolder, start, kept, content => Change(() =>
        {
            // Of two who append at once, the second would silently undo the first.
            var present = CheckTarget(path, request.MayReplace);
            files.Write(request.Keep == 0 || present == old ? Inner(path) : throw new FileException(FileFault.Changed), content);
            return present?.Length ?? 0;
        }));
    }

    public FileStamp? StatPart(VirtualPath path, string owner) => null;

    public void Delete(VirtualPath path) => Change(() =>
    {
        Expect(path, isFolder: false);
        files.Delete(Inner(path));
    });

    public void CreateFolder(VirtualPath path) => Change(() =>
    {
        ExpectParent(path);
        files.CreateFolder(Stat(path) is null ? Inner(path) : throw new FileException(FileFault.Exists));
    });

    public void RemoveFolder(VirtualPath path) => Change(() =>
        files.Delete(path.IsRoot ? throw new FileException(FileFault.Denied) : List(path).Any() ? throw new FileException(FileFault.NotEmpty)
            : Inner(path)));

    public void Rename(VirtualPath from, IFileStore target, VirtualPath to, bool replace) => Change(() =>
    {
        var other = target is PluggedStore plugged && plugged.Files == files ? plugged : throw new FileException(FileFault.OtherStore);
        var (source, destination) = (Inner(from), other.Inner(to));
        _ = Stat(from) ?? throw new FileException(FileFault.NotFound);
        other.CheckTarget(to, replace);
        files.Move(source, StoreLocation.IsWithin(destination, source) ? throw new FileException(FileFault.Denied) : destination);
    });

    public void SetModified(VirtualPath path, DateTime utc) => Change(() => files.SetModified(
        Stat(path) is null ? throw new FileException(FileFault.NotFound) : Inner(path), DateTime.SpecifyKind(utc, DateTimeKind.Utc)));

    public void SetMode(VirtualPath path, UnixFileMode mode) => throw new FileException(FileFault.Denied);

    public bool IsLink(VirtualPath path) => false;

    public long Measure(VirtualPath folder) => Stat(folder) is { IsFolder: true } ? Measure(folder, depth: 0) : 0;

    /// <summary>That of the disk on which an upload is gathered.</summary>
    public long? FreeSpace() => stores.OpenOwn(stores.SpoolFolder).FreeSpace();

    public void Prepare()
    {
        if (!root.IsRoot && Stat(VirtualPath.Root) is null)
        {
            new PluggedStore(location, files, root.Parent, stores).Prepare();
            Change(() =>
            {
                if (Stat(VirtualPath.Root) is null)
                {
                    files.CreateFolder(root.Text);
                }
            });
        }
    }

    /// <summary>Does nothing, as the store never sees an upload that is not whole.</summary>
    public void Sweep(CancellationToken cancellation)
    {
    }

    /// <summary>Calls the plug-in, whose errors may be of any kind and say more than a client should hear.</summary>
    private static T Guarded<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception error) when (error is not FileException)
        {
            throw FileException.IsRaw(error) ? FileException.From(error) : new FileException(FileFault.Failed, error);
        }
    }

    private static FileStamp StampOf(FileItem item) =>
        new(item.IsFolder ? FileKind.Folder : FileKind.File, item.IsFolder ? 0 : item.Size, item.Modified.UtcDateTime);

    private string Inner(VirtualPath path) => path.IsRoot ? root.Text : root.IsRoot ? path.Text : root.Text + path.Text;

    private long Measure(VirtualPath folder, int depth) => List(folder).ToList().Sum(entry => !entry.Stamp.IsFolder ? entry.Stamp.Length
        : depth < MaxDepth ? Measure(folder.Child(entry.Name), depth + 1) : throw new FileException(FileFault.BadName));

    private FileStamp Expect(VirtualPath path, bool isFolder) => Stat(path) is not { } stamp ? throw new FileException(FileFault.NotFound)
        : stamp.IsFolder == isFolder ? stamp
        : throw new FileException(isFolder ? FileFault.NotFolder : FileFault.IsFolder);

    // The root is made when it is first written to.
    private void ExpectParent(VirtualPath path)
    {
        if (path.Parent.IsRoot)
        {
            Prepare();
        }

        Expect(path.Parent, isFolder: true);
    }

    /// <summary>The file that a new one at the path would replace.</summary>
    private FileStamp? CheckTarget(VirtualPath path, bool mayReplace)
    {
        ExpectParent(path);
        var present = Stat(path);
        return present is { IsFolder: true } ? throw new FileException(FileFault.IsFolder)
            : present is not null && !mayReplace ? throw new FileException(FileFault.Exists)
            : present;
    }

    private void Change(Action work) => Change(() =>
    {
        work();
        return 0L;
    });

    private long Change(Func<long> work)
    {
        lock (_revision)
        {
            try
            {
                return Guarded(work);
            }
            finally
            {
                Interlocked.Increment(ref _revision.Value);
            }
        }
    }
}
