using Roost.Access;
using Roost.Files.Databases;
using Roost.Files.Disks;

namespace Roost.Files;

/// <summary>Opens the store behind a mount.</summary>
internal sealed class FileStores(ProtectedPaths protectedPaths, Disk disk, TimeProvider time)
{
    public Storage Storage { get; init; } = new(time);

    /// <summary>What uploads must leave free on a disk.</summary>
    public long MinFreeSpace { get; init; }

    // A source may give a root that no check has seen, and the bare mark would be all that the database holds.
    public IFileStore Open(Mount mount, LinkPolicy links) => mount.IsInDatabase
        ? new DatabaseStore(mount.Folder is Mount.DatabaseMark ? throw new FileException(FileFault.Denied) : mount.Folder, Storage.Contents)
        : new DiskStore(new ConfinedRoot(mount.Folder, links, protectedPaths, disk), disk, time);
}
