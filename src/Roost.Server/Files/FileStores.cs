using Roost.Access;
using Roost.Extensibility;
using Roost.Files.Databases;
using Roost.Files.Disks;
using Roost.Files.Plugged;

namespace Roost.Files;

/// <summary>Opens the store behind a mount.</summary>
internal sealed class FileStores(ProtectedPaths protectedPaths, Disk disk, TimeProvider time)
{
    private static readonly ProtectedPaths NothingProtected = new([]);

    public Storage Storage { get; init; } = new(time);

    /// <summary>What uploads must leave free on a disk.</summary>
    public long MinFreeSpace { get; init; }

    /// <summary>What plug-ins have added.</summary>
    public Extensions? Plugins { get; init; }

    /// <summary>Where uploads to their stores are gathered.</summary>
    public string SpoolFolder { get; init; } = Path.GetTempPath();

    /// <summary>Fails unless so much more can be written, and still leave <see cref="MinFreeSpace"/>.</summary>
    public void CheckRoom(IFileStore store, long size)
    {
        if (MinFreeSpace > 0 && store.FreeSpace() - size < MinFreeSpace)
        {
            throw new FileException(FileFault.NoSpace);
        }
    }

    public IFileStore Open(Mount mount, LinkPolicy links) => Open(mount, links, protectedPaths);

    /// <summary>A folder of the server's own, which no other store shows.</summary>
    public IFileStore OpenOwn(string folder) => Open(new Mount(VirtualPath.Root, folder), LinkPolicy.Inside, NothingProtected);

    /// <summary>Makes such a folder and folders in it, so that they outlast a power cut and only the server's user can enter.</summary>
    public void PrepareOwn(string folder, IReadOnlyList<string> children)
    {
        try
        {
            if (!Mount.NamesDatabase(folder))
            {
                Array.ForEach([folder, .. children.Select(child => Path.Join(folder, child))], CreateLasting);
                return;
            }

            foreach (var child in children)
            {
                CreateUnlessPresent(OpenOwn(folder), VirtualPath.Root.Child(child));
            }
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            throw FileException.From(error);
        }
    }

    private static void CreateUnlessPresent(IFileStore store, VirtualPath folder)
    {
        try
        {
            store.CreateFolder(folder);
        }
        catch (FileException error) when (error.Fault == FileFault.Exists)
        {
            // Somebody else was first.
        }
    }

    private void CreateLasting(string folder)
    {
        if (!Directory.Exists(folder) && Path.GetDirectoryName(folder) is { } above)
        {
            CreateLasting(above);
            OwnFiles.CreateFolder(folder);
            disk.FlushFolder(above);
        }
    }

    // A source may give a root that no check has seen, and the bare mark would be all that the database holds.
    private IFileStore Open(Mount mount, LinkPolicy links, ProtectedPaths hidden) => mount.IsInDatabase
        ? new DatabaseStore(mount.Folder is Mount.DatabaseMark ? throw new FileException(FileFault.Denied) : mount.Folder, Storage.Contents)
        : Mount.InPlugin(mount.Folder) is var (name, folder)
        ? new PluggedStore(mount.Folder, Plugins?.Stores.GetValueOrDefault(name) ?? throw new FileException(FileFault.Denied), folder, this)
        : new DiskStore(new ConfinedRoot(mount.Folder, links, hidden, disk), disk, time);
}
