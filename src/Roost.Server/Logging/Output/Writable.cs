using System.Net;
using System.Net.Sockets;
using Roost.Access;
using Roost.Configuration;

namespace Roost.Logging.Output;

/// <summary>Finds out whether a log could be written, without creating or touching anything.</summary>
internal static class Writable
{
    /// <exception cref="SettingException">It could not.</exception>
    public static void CheckFile(string path)
    {
        if (Directory.Exists(path))
        {
            throw new SettingException($"The log {path} is a folder.", "Name a file in it.");
        }

        // Rotation renames the file, so its folder must be writable too.
        var folder = Permissions.Nearest(Path.GetDirectoryName(path));
        if (!Directory.Exists(folder))
        {
            throw new SettingException(
                $"The log {path} cannot be made, as {folder ?? Path.GetPathRoot(path)} is not a folder.", "Choose another place.");
        }

        if ((File.Exists(path) && !Permissions.MayWrite(path) ? path : !Permissions.MayWrite(folder) ? folder : null) is { } closed)
        {
            throw new SettingException($"The log {path} cannot be written, as the user {Environment.UserName} may not write to {closed}.",
                "Give that user the right, or choose another place.");
        }
    }

    /// <inheritdoc cref="CheckFile"/>
    public static void CheckSocket(EndPoint server)
    {
        if (server is UnixDomainSocketEndPoint && server.ToString() is { } path && !(File.Exists(path) && Permissions.MayWrite(path)))
        {
            throw new SettingException($"There is no syslog socket at {path} that the user {Environment.UserName} may write to.",
                "Start the syslog service, or log to a file, to \"stdout\" or to \"syslog://ADDRESS\".");
        }
    }
}
