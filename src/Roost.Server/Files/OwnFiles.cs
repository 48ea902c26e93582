using Roost.Files.Disks;

namespace Roost.Files;

/// <summary>Writes the server's own files: configuration, keys and data. What is new can be read by the server's user alone.</summary>
internal static class OwnFiles
{
    private const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    public static void CreateFolder(string path)
    {
        if (OperatingSystem.IsWindows())
        {
            Directory.CreateDirectory(path);
        }
        else
        {
            Directory.CreateDirectory(path, OwnerOnly | UnixFileMode.UserExecute);
        }
    }

    /// <summary>Makes or replaces a file, whole or not at all. An existing one keeps its owner and permissions, and a link to it stays.</summary>
    public static void Replace(string path, ReadOnlySpan<byte> content)
    {
        path = RealPath.Of(path) ?? path;
        var draft = Path.Join(Path.GetDirectoryName(path), $".{Path.GetFileName(path)}.{Path.GetRandomFileName()}");
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = OwnerOnly;
        }

        try
        {
            using (var file = new FileStream(draft, options))
            using (var existing = Disk.Best.Pin(path, out _))
            {
                if (existing is not null)
                {
                    Disk.Best.CopyAccess(existing, file.SafeFileHandle);
                }

                file.Write(content);
                file.Flush(flushToDisk: true);
            }

            File.Move(draft, path, overwrite: true);
        }
        catch when (File.Exists(draft))
        {
            File.Delete(draft);
            throw;
        }
    }
}
