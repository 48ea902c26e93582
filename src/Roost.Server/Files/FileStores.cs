using Roost.Access;
using Roost.Files.Disks;

namespace Roost.Files;

/// <summary>Opens the store behind a mount.</summary>
internal sealed class FileStores(ProtectedPaths protectedPaths, Disk disk, TimeProvider time)
{
    public IFileStore Open(Mount mount, LinkPolicy links) => new DiskStore(new ConfinedRoot(mount.Folder, links, protectedPaths, disk), disk, time);
}
