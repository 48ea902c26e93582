using System.Net.Sockets;
using System.Text.RegularExpressions;
using Roost.Access;
using Roost.Configuration;
using Roost.Configuration.Binding;
using Roost.Configuration.Syntax;
using Roost.Files;
using Roost.Files.Disks;
using Roost.Setup;
using Roost.State;

namespace Roost.Admin;

/// <summary>The folder through which commands find a server: it holds the control socket and the locks.</summary>
/// <param name="Configuration">The main file, for a command. A server keeps what it makes, whoever runs it.</param>
internal sealed partial record DataFolder(string Path, string? Configuration = null)
{
    public const string ServerLock = "roost.lock";

    /// <summary>Is there from a restore's first change to its last.</summary>
    public const string RestoreMark = "restoring";

    private const string EditLock = "edit.lock";
    private const string SocketName = "roost.sock";

    private static readonly TimeSpan EditPatience = TimeSpan.FromMinutes(1);

    /// <summary>Where the state is, if not in this folder.</summary>
    public PostgresAddress? Database { get; init; }

    /// <summary><c>user</c> of <c>[server]</c>.</summary>
    public string? User { get; init; }

    public string SocketPath => System.IO.Path.Join(Path, SocketName);

    /// <summary>Finds the folder even if the configuration has mistakes, as `roost reload` and `roost stop` must work then too.</summary>
    public static DataFolder Of(ConfigurationSource source)
    {
        var server = SettingsIn(source);
        return new DataFolder(server.Data.From(source.Folder), source.File) { Database = server.Database, User = server.User };
    }

    /// <summary>As much of <c>[server]</c> as can be read.</summary>
    public static ServerSettings SettingsIn(ConfigurationSource source)
    {
        var ignored = new Diagnostics();
        var reader = new ConfigurationReader(source, ignored);
        var tree = reader.Read() ?? new ConfigurationReader(
            ConfigurationSource.FromText(Salvage(reader.Files), source.Folder) with { Overrides = source.Overrides }, ignored).Read();
        return tree?.Find("server") is TableNode table ? Sections.Bind<ServerSettings>(table, source.Environment, ignored) : new ServerSettings();
    }

    /// <summary>Comes before a command makes a file here, so that the server's user can use it even if the command is root's.</summary>
    public void Prepare(string name)
    {
        if (Configuration is not null)
        {
            Ownership.Prepare(Path, name, Configuration, User is null ? null : SystemUser.Find(User));
        }
    }

    /// <exception cref="OperationException">A restore has not come to its end.</exception>
    public void CheckWhole()
    {
        if (System.IO.Path.Join(Path, RestoreMark) is var mark && File.Exists(mark))
        {
            throw new OperationException($"A restore has not finished, so data may be missing. Run `roost restore` again, or remove {mark}.");
        }
    }

    /// <summary>Null if another process holds the lock. It is released when the process ends, however it ends.</summary>
    public FileStream? TryLock(string name)
    {
        var file = System.IO.Path.Join(Path, name);
        try
        {
            Prepare(name);
            OwnFiles.CreateFolder(Path);

            // Reading is enough to lock, and works where another user made the file.
            return new FileStream(file, FileMode.OpenOrCreate, FileAccess.Read, FileShare.None);
        }
        catch (IOException) when (File.Exists(file))
        {
            return null;
        }
        catch (UnauthorizedAccessException)
        {
            // Usually a command that was run as root has made the folder.
            throw new OperationException($"The user {Environment.UserName} may not write to the data folder {Path}. "
                + "Run Roost as the folder's owner, or give the folder and all in it to this user.");
        }
    }

    /// <summary>Null if it stays held for all of the time.</summary>
    public async Task<FileStream?> LockAsync(string name, TimeSpan patience)
    {
        var step = TimeSpan.FromMilliseconds(20);
        FileStream? held;
        for (; (held = TryLock(name)) is null && patience > TimeSpan.Zero; patience -= step)
        {
            await Task.Delay(step);
        }

        return held;
    }

    /// <summary>Keeps others from changing the configuration. It makes the folder, which a mistyped path must not get.</summary>
    /// <exception cref="OperationException">Another holds the lock for too long.</exception>
    public async Task<FileStream> LockEditsAsync() =>
        await LockAsync(EditLock, EditPatience) ?? throw new OperationException("Another command is changing the configuration. Try again.");

    /// <summary>Binds or connects. A socket's path may be only about 100 bytes long, so on Linux it is reached through the open folder.</summary>
    /// <returns>The open folder. It must outlast a bound socket, which removes its file by the same name when it is closed.</returns>
    public IDisposable UseSocket(Action<UnixDomainSocketEndPoint> use)
    {
        var folder = Disk.Best.Pin(RealPath.Of(Path) ?? Path, out _) ?? throw new NotRunningException(Path);
        try
        {
            use(new UnixDomainSocketEndPoint(folder.PathOf(SocketName)));
            return folder;
        }
        catch (SocketException)
        {
            folder.Dispose();
            throw;
        }
        catch (ArgumentOutOfRangeException)
        {
            throw new OperationException($"The path {SocketPath} is too long for a socket. Set `data` in [server] to a shorter one.",
                isBadInput: true);
        }
    }

    private static string Salvage(IEnumerable<SourceFile> files) =>
        string.Join('\n', files.SelectMany(file => DataLine().Matches(file.Text)).DistinctBy(line => line.Groups[1].Value)
            .Select(line => $"server.{line.Groups[1]} = {line.Groups[2]}"));

    [GeneratedRegex("""^[ \t]*(?:server\.)?(data|database)[ \t]*=[ \t]*("[^"\n]*"|'[^'\n]*')""", RegexOptions.Multiline)]
    private static partial Regex DataLine();
}
