namespace Roost.Logging.Output;

/// <summary>Logs tell who read what, so they are for the server's own user and group.</summary>
internal static class PrivateFile
{
    private const UnixFileMode FileRights = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.GroupRead;
    private const UnixFileMode FolderRights = FileRights | UnixFileMode.UserExecute | UnixFileMode.GroupExecute;

    /// <summary>Opens a file for writing without a buffer, and makes its folder if that is missing.</summary>
    public static FileStream Open(string path, FileMode mode)
    {
        const FileShare Anyone = FileShare.ReadWrite | FileShare.Delete;
        var options = new FileStreamOptions { Mode = mode, Access = FileAccess.Write, Share = Anyone, BufferSize = 0 };
        var folder = Path.GetDirectoryName(path)!;
        if (OperatingSystem.IsWindows())
        {
            Directory.CreateDirectory(folder);
        }
        else
        {
            Directory.CreateDirectory(folder, FolderRights);
            options.UnixCreateMode = FileRights;
        }

        return new FileStream(path, options);
    }
}
