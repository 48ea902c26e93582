using System.Data.Common;
using Dapper;
using Microsoft.Data.Sqlite;

namespace Roost.State;

internal sealed class SqliteDatabase : Database
{
    // How long to wait for another process that is writing.
    private const int BusySeconds = 5;

    // The log grows by all that is written while a backup reads, and would keep that size. It is usually 4 MB.
    private const int LogBytesKept = 16 * 1024 * 1024;

    private readonly Lock _lock = new();
    private readonly SqliteConnection _connection;
    private bool _isClosed;

    public SqliteDatabase(string? dataFolder)
    {
        Folder = dataFolder is null ? null : Path.GetFullPath(dataFolder);
        Name = Folder is null ? ":memory:" : Path.Join(Folder, FileName);
        _connection = ConnectionTo(Name, SqliteOpenMode.ReadWriteCreate);
    }

    public override string? Folder { get; }

    protected override string Name { get; }

    private string DamageText => $"The database {Name} is damaged, and Roost does not repair it. Restore it from a backup; or move it "
        + $"away, with {FileName}-wal and {FileName}-shm, to begin again without all that it holds.";

    /// <summary>A connection, not yet open, that reads another program's database.</summary>
    public static DbConnection ReaderOf(string file) => ConnectionTo(file, SqliteOpenMode.ReadOnly);

    public override T Read<T>(Func<DbConnection, T> query)
    {
        try
        {
            lock (_lock)
            {
                // Dapper would open it again.
                return _isClosed ? throw new StateException($"The database {Name} is closed, as Roost is stopping.") : query(_connection);
            }
        }
        catch (SqliteException error) when (error.SqliteErrorCode is SQLitePCL.raw.SQLITE_CORRUPT or SQLitePCL.raw.SQLITE_NOTADB)
        {
            ForgetPages();
            throw new StateException(Damage = DamageText, error);
        }
        catch (SqliteException error)
        {
            throw Unusable(error);
        }
    }

    public override T Write<T>(Func<DbConnection, T> work) => Read(connection => InTransaction(connection, work));

    public override T WriteAhead<T>(Func<DbConnection, T> work) => Read(connection =>
    {
        connection.Execute("PRAGMA synchronous = NORMAL");
        try
        {
            return InTransaction(connection, work);
        }
        finally
        {
            connection.Execute("PRAGMA synchronous = FULL");
        }
    });

    public override void Dispose()
    {
        lock (_lock)
        {
            _isClosed = true;
            _connection.Dispose();
        }
    }

    protected override bool Connect(DbConnection connection)
    {
        try
        {
            if (Folder is not null)
            {
                RefuseIfEmptied(Folder);
                CreatePrivately(Name);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw Unusable(error);
        }

        connection.Open();

        // Without fullfsync, macOS leaves a commit in the drive's cache. Other systems ignore it.
        connection.Execute($"PRAGMA fullfsync = ON; PRAGMA journal_size_limit = {LogBytesKept}");
        return connection.ExecuteScalar<bool>("SELECT COUNT(*) FROM sqlite_schema WHERE name = 'migrations'");
    }

    protected override void Adopt() => Read(connection => connection.Execute("PRAGMA journal_mode = WAL"));

    private static SqliteConnection ConnectionTo(string file, SqliteOpenMode mode) =>
        new(new SqliteConnectionStringBuilder { DataSource = file, Mode = mode, Pooling = false, DefaultTimeout = BusySeconds }.ToString());

    // The disk may read right again, and SQLite would go on with the bad pages in its cache.
    private void ForgetPages()
    {
        lock (_lock)
        {
            if (_connection.Handle is { } handle)
            {
                SQLitePCL.raw.sqlite3_exec(handle, "PRAGMA shrink_memory");
            }
        }
    }

    // SQLite takes an empty file for a new database. So it is after a crash in the first start, but then no mail has been queued yet.
    private void RefuseIfEmptied(string folder)
    {
        if (new FileInfo(Name) is { Exists: true, Length: 0 } && Directory.Exists(Path.Join(folder, QueueFolder)))
        {
            throw new StateException(DamageText);
        }
    }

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

    private StateException Unusable(Exception error) => new($"The database {Name} cannot be used: {error.Message} Check that its disk has room, "
        + $"that the user {Environment.UserName} may write to it and its folder, and that no other program has locked it.", error);
}
