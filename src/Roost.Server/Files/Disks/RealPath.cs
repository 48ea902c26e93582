using Roost.Access;

namespace Roost.Files.Disks;

internal static class RealPath
{
    // As in Linux.
    private const int MaxLinks = 40;
    private static readonly char[] Separators = [Path.DirectorySeparatorChar, Path.AltDirectorySeparatorChar];

    /// <summary>A full path with every link on it resolved. Parts that do not exist stay as they are. Null if links go round in a circle.</summary>
    public static string? Of(string path)
    {
        var pending = new Stack<string>();
        var real = Push(path, pending)!;
        var links = 0;
        while (pending.TryPop(out var part))
        {
            var next = part == ".." ? Path.GetDirectoryName(real) ?? real : Path.Join(real, part);
            if (TargetOf(next) is not { } target)
            {
                real = next;
            }
            else if (++links <= MaxLinks)
            {
                real = Push(target, pending) ?? real;
            }
            else
            {
                return null;
            }
        }

        return real;
    }

    public static bool IsWithin(string path, string folder) => path.StartsWith(folder, VirtualPath.Comparison)
        && (path.Length == folder.Length || path[folder.Length] == Path.DirectorySeparatorChar || Path.EndsInDirectorySeparator(folder));

    /// <summary>Queues the parts of a path, and gives its root if it has one.</summary>
    private static string? Push(string path, Stack<string> pending)
    {
        var root = Path.GetPathRoot(path) ?? "";
        foreach (var part in path[root.Length..].Split(Separators, StringSplitOptions.RemoveEmptyEntries).Where(part => part != ".").Reverse())
        {
            pending.Push(part);
        }

        return root.Length > 0 ? root : null;
    }

    /// <summary>What a link says; null for anything else.</summary>
    public static string? TargetOf(string path)
    {
        try
        {
            return new FileInfo(path).LinkTarget;
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            return null;
        }
    }
}
