using System.Data.Common;
using Dapper;
using Microsoft.Data.Sqlite;

namespace Roost.State;

/// <summary>What the server has learnt, in SQLite. Every call blocks, so none belongs on an I/O thread.</summary>
internal sealed class Database : IDisposable
{
    public const string FileName = "roost.db";

    private const string InMemory = ":memory:";

    // How long to wait for another process that is writing.
    private const int BusySeconds = 5;

    private readonly Lock _lock = new();
    private readonly SqliteConnection _connection;
    private readonly string _path;

    private Database(string path)
    {
        _path = path;
        _connection = new SqliteConnection(
            new SqliteConnectionStringBuilder { DataSource = path, Pooling = false, DefaultTimeout = BusySeconds }.ToString());
    }

    /// <summary>Opens the database in a data folder, making or upgrading it as needed. Without a folder it is kept in memory.</summary>
    /// <exception cref="StateException">It is damaged, out of reach, or from a newer release.</exception>
    public static Database Open(string? dataFolder) => Open(dataFolder, Migrations.Scripts);

    /// <summary>For commands that only look: where there is no database yet, an empty one in memory stands in for it.</summary>
    public static Database OpenExisting(string dataFolder) => Open(IsAbsent(Path.Join(dataFolder, FileName)) ? null : dataFolder);

    public static Database Open(string? dataFolder, IReadOnlyList<string> migrations)
    {
        var database = new Database(dataFolder is null ? InMemory : Path.Join(Path.GetFullPath(dataFolder), FileName));
        try
        {
            database.Use(_ => database.Prepare(migrations));
            return database;
        }
        catch
        {
            database.Dispose();
            throw;
        }
    }

    /// <exception cref="StateException">The database failed.</exception>
    public T Read<T>(Func<DbConnection, T> query) => Use(query);

    /// <summary>Does all of the work or none of it.</summary>
    /// <exception cref="StateException">The database failed.</exception>
    public T Write<T>(Func<DbConnection, T> work) => Use(connection =>
    {
        using var transaction = connection.BeginTransaction();
        var result = work(connection);
        transaction.Commit();
        return result;
    });

    public void Dispose()
    {
        lock (_lock)
        {
            _connection.Dispose();
        }
    }

    // File.Exists also says no where it may not look, and that must be reported, not shown as an empty database.
    private static bool IsAbsent(string path)
    {
        try
        {
            File.GetAttributes(path);
            return false;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return error is FileNotFoundException or DirectoryNotFoundException;
        }
    }

    private static int VersionOf(DbConnection connection) => connection.ExecuteScalar<int>("SELECT COALESCE(MAX(version), 0) FROM migrations");

    // SQLite would make the file readable by all. It gives its journal the rights that the file has.
    private static void CreatePrivately(string path)
    {
        const UnixFileMode OwnerOnly = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        if (OperatingSystem.IsWindows())
        {
            Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        }
        else if (!File.Exists(path))
        {
            Directory.CreateDirectory(Path.GetDirectoryName(path)!, OwnerOnly | UnixFileMode.UserExecute);
            File.Open(path, new FileStreamOptions
            {
                Mode = FileMode.OpenOrCreate,
                Access = FileAccess.Write,
                Share = FileShare.ReadWrite,
                UnixCreateMode = OwnerOnly,
            }).Dispose();
        }
    }

    private int Prepare(IReadOnlyList<string> migrations)
    {
        if (_path != InMemory)
        {
            CreatePrivately(_path);
        }

        _connection.Open();
        var hasLedger = _connection.ExecuteScalar<bool>("SELECT COUNT(*) FROM sqlite_schema WHERE name = 'migrations'");
        var version = hasLedger ? VersionOf(_connection) : 0;
        if (version > migrations.Count)
        {
            throw new StateException($"The database {_path} is from a newer release of Roost: it has version {version}, and this release "
                + $"knows up to {migrations.Count}. It has not been changed. Run the newer release, or restore a backup from before the upgrade.");
        }

        _connection.Execute("PRAGMA journal_mode = WAL");
        while (version < migrations.Count)
        {
            version = Write(connection => ApplyNext(connection, migrations));
        }

        return version;
    }

    private static int ApplyNext(DbConnection connection, IReadOnlyList<string> migrations)
    {
        // Read again within the transaction, as another process may have been first.
        connection.Execute(Migrations.Ledger);
        var version = VersionOf(connection);
        if (version < migrations.Count)
        {
            connection.Execute(migrations[version++]);
            connection.Execute("INSERT INTO migrations (version) VALUES (@version)", new { version });
        }

        return version;
    }

    private T Use<T>(Func<DbConnection, T> work)
    {
        try
        {
            lock (_lock)
            {
                return work(_connection);
            }
        }
        catch (SqliteException error) when (error.SqliteErrorCode is SQLitePCL.raw.SQLITE_CORRUPT or SQLitePCL.raw.SQLITE_NOTADB)
        {
            throw new StateException($"The database {_path} is damaged, and has been left as it is. Restore it from a backup; or move it "
                + $"away, with {FileName}-wal and {FileName}-shm, to begin again without the bans and statistics.", error);
        }
        catch (Exception error) when (error is SqliteException or IOException or UnauthorizedAccessException)
        {
            throw new StateException($"The database {_path} cannot be used: {error.Message} Check that its disk has room, "
                + $"that the user {Environment.UserName} may write to it and its folder, and that no other program has locked it.", error);
        }
    }
}
