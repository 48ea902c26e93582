using Roost.Files.Disks;

namespace Roost.Files;

/// <summary>Writes the server's own files: configuration, keys and data. What is new can be read by the server's user alone.</summary>
internal static class OwnFiles
{
    /// <summary>Is in the name of a file that is to replace another.</summary>
    public const string DraftMark = ".roost-draft-";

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
    /// <param name="model">A file whose owner and permissions a new one gets.</param>
    public static void Replace(string path, byte[] content, string? model = null) => Replace(path, file => file.Write(content), model);

    /// <inheritdoc cref="Replace(string, byte[], string)"/>
    public static void Replace(string path, Action<Stream> write, string? model = null)
    {
        path = RealPath.Of(path) ?? path;
        ClearDrafts(path);
        var draft = Path.Join(Path.GetDirectoryName(path), DraftPrefixOf(path) + Path.GetRandomFileName());
        try
        {
            using (var file = CreateNew(draft))
            using (var existing = Disk.Best.Pin(path, out _) ?? (model is null ? null : Disk.Best.Pin(RealPath.Of(model) ?? model, out _)))
            {
                if (existing is not null)
                {
                    Disk.Best.CopyAccess(existing, file.SafeFileHandle);
                }

                write(file);
                file.Flush();
                Disk.Best.Flush(file.SafeFileHandle);
            }

            Disk.Best.Rename(draft, path, replace: true);
        }
        catch
        {
            TryDelete(draft);
            throw;
        }

        Disk.Best.FlushFolder(Path.GetDirectoryName(path)!);
    }

    /// <summary>The file is locked while it is open.</summary>
    public static FileStream CreateNew(string path) =>
        Create(path, new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, Share = FileShare.None });

    public static FileStream Create(string path, FileStreamOptions options)
    {
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = OwnerOnly;
        }

        return new FileStream(path, options);
    }

    /// <summary>Removes what was left beside a file by a process that ended while it replaced it.</summary>
    public static void ClearDrafts(string path)
    {
        path = RealPath.Of(path) ?? path;
        try
        {
            var hiddenToo = new EnumerationOptions { AttributesToSkip = 0 };
            Array.ForEach(Directory.GetFiles(Path.GetDirectoryName(path) ?? path, DraftPrefixOf(path) + "*", hiddenToo), TryDelete);
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            // The folder is missing or cannot be listed, which whoever writes there will hear of.
        }
    }

    private static string DraftPrefixOf(string path) => $".{Path.GetFileName(path)}{DraftMark}";

    private static void TryDelete(string draft)
    {
        try
        {
            File.OpenHandle(draft, share: FileShare.None, options: FileOptions.DeleteOnClose).Dispose();
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            // It is gone, or still being written, or has to wait for the next time.
        }
    }
}
