using System.Text;
using System.Text.RegularExpressions;
using Roost.Access;

namespace Roost.Files.Disks;

/// <summary>
/// The one place where a client's path becomes a disk path. Links are resolved here, the result is checked to lie inside the root and
/// outside the server's own files, and then it is opened in a way that fails if a link has appeared meanwhile.
/// </summary>
internal sealed partial class ConfinedRoot(string root, LinkPolicy links, ProtectedPaths protectedPaths, Disk disk)
{
    private const int MaxAttempts = 4;
    private const int MaxNameBytes = 255;

    public string Folder => root;

    /// <summary>The file or folder at the path; null if there is none that may be served.</summary>
    public Pinned? Pin(VirtualPath path)
    {
        if (!IsAddressable(path))
        {
            return null;
        }

        // Most paths have no link in them, and then one system call shows that they are what they seem.
        var metLink = true;
        var pinned = disk.NoticesLinks ? disk.Pin(Unchecked(path), out metLink) : null;
        for (var attempt = 0; metLink && attempt < MaxAttempts; attempt++)
        {
            if (RealPath.Of(root) is not { } realRoot || RealPath.Of(Join(realRoot, path)) is not { } real
                || (links == LinkPolicy.Inside && !RealPath.IsWithin(real, realRoot)))
            {
                return null;
            }

            pinned = disk.Pin(real, out metLink);
        }

        return Screen(pinned);
    }

    /// <summary>Whether what was once pinned at the path is still there, with no link on the way. It never waits for the disk.</summary>
    public bool Confirms(VirtualPath path, FileStamp stamp) =>
        Unchecked(path) is var real && disk.Recall(real) == stamp && !protectedPaths.Cover(real);

    /// <summary>The folder in which the path's name is to be made, removed or renamed.</summary>
    public Pinned PinParent(VirtualPath path)
    {
        if (path.IsRoot || !IsAddressable(path))
        {
            throw new FileException(path.IsRoot ? FileFault.Denied : FileFault.BadName);
        }

        var parent = Pin(path.Parent) ?? throw new FileException(FileFault.NotFound);
        var real = Path.Join(parent.Real, path.Name);
        if (parent.Stamp.IsFolder && !protectedPaths.Cover(real) && !protectedPaths.LieBelow(real))
        {
            return parent;
        }

        parent.Dispose();
        throw new FileException(parent.Stamp.IsFolder ? FileFault.Denied : FileFault.NotFolder);
    }

    /// <summary>The folder that really holds a pinned file, which may have been reached through a link.</summary>
    public Pinned PinParent(Pinned file) => disk.Pin(Path.GetDirectoryName(file.Real)!, out _) ?? throw new FileException(FileFault.Changed);

    /// <summary>The stamp of an entry of a pinned folder, if a listing may show it.</summary>
    public FileStamp? StatEntry(Pinned folder, VirtualPath entry)
    {
        switch (IsAddressable(entry) ? disk.Stat(folder.PathOf(entry.Name), followLink: false) : null)
        {
            case { Kind: FileKind.Link }:
                using (var target = PinOrNull(entry))
                {
                    return target?.Stamp;
                }

            case { Kind: FileKind.File or FileKind.Folder } stamp when !protectedPaths.Cover(Path.Join(folder.Real, entry.Name)):
                return stamp;
            default:
                return null;
        }
    }

    /// <summary>Where the path would be if no link led elsewhere. Nothing is ever opened by this name.</summary>
    public string Unchecked(VirtualPath path) => Join(root, path);

    /// <summary>Refuses names that later listings, logs or scripts could misread.</summary>
    public static void CheckNewName(string name)
    {
        if (name.Any(char.IsControl) || name.Contains('\uFFFD', StringComparison.Ordinal) || Encoding.UTF8.GetByteCount(name) > MaxNameBytes)
        {
            throw new FileException(FileFault.BadName);
        }
    }

    /// <summary>Windows reads these as another name, a stream, a device or a short name, any of which would get around a path block.</summary>
    [GeneratedRegex(@"[\\:*?""<>|]|[. ](/|\z)|/(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]|[^/.]{1,6}~[0-9]+) *([./]|\z)",
        RegexOptions.IgnoreCase)]
    internal static partial Regex AmbiguousOnWindows();

    private static string Join(string folder, VirtualPath path) =>
        path.IsRoot ? folder : Path.Join(folder, path.Text.Replace('/', Path.DirectorySeparatorChar).AsSpan(1));

    private static bool IsAddressable(VirtualPath path) =>
        !path.Text.Contains("/" + UploadPart.Prefix, StringComparison.OrdinalIgnoreCase)
        && !(OperatingSystem.IsWindows() && AmbiguousOnWindows().IsMatch(path.Text));

    private Pinned? Screen(Pinned? pinned)
    {
        if (pinned is null || (pinned.Stamp.Kind is FileKind.File or FileKind.Folder
            && !protectedPaths.Cover(pinned.Real) && !UploadPart.IsPart(Path.GetFileName(pinned.Real))))
        {
            return pinned;
        }

        pinned.Dispose();
        return null;
    }

    private Pinned? PinOrNull(VirtualPath path)
    {
        try
        {
            return Pin(path);
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            return null;
        }
    }
}
