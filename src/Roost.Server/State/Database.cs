using System.Data.Common;
using Dapper;

namespace Roost.State;

/// <summary>What the server has learnt, in SQLite or PostgreSQL. Every call blocks, so none belongs on an I/O thread.</summary>
internal abstract class Database : IDisposable
{
    public const string FileName = "roost.db";

    /// <summary>Beside that file, with the content of the mail that it has in its queue.</summary>
    public const string QueueFolder = "queue";

    /// <summary>The folder on this machine that it grows in, if there is one.</summary>
    public virtual string? Folder => null;

    public virtual Peers Peers => Peers.None;

    /// <summary>Set once a part of it has turned out to be unreadable. The sound parts are still used.</summary>
    public string? Damage { get; protected set; }

    /// <summary>For messages, so without a password.</summary>
    protected abstract string Name { get; }

    /// <summary>Opens the database at an address or else in a data folder, making or upgrading it. With neither it is kept in memory.</summary>
    /// <exception cref="StateException">It is damaged, out of reach, or from a newer release.</exception>
    public static Database Open(string? dataFolder, PostgresAddress? address = null) =>
        Open(address is null ? new SqliteDatabase(dataFolder) : new PostgresDatabase(address), Migrations.Scripts);

    /// <summary>For commands that only look: where there is no database file yet, an empty one in memory stands in for it.</summary>
    public static Database OpenExisting(string dataFolder, PostgresAddress? address = null) =>
        Open(IsAbsent(Path.Join(dataFolder, FileName)) ? null : dataFolder, address);

    /// <summary>For a check of the configuration, which must not upgrade what an older server still runs on. That then looks empty.</summary>
    public static Database OpenUnchanged(string dataFolder, PostgresAddress? address)
    {
        using var found = OpenAsItIs(dataFolder, address);
        return found.ReadVersion() < Migrations.Scripts.Count ? Open(dataFolder: null) : Open(dataFolder, address);
    }

    /// <summary>For <see cref="Dump"/>: whatever version it has, and neither made nor upgraded.</summary>
    public static Database OpenAsItIs(string dataFolder, PostgresAddress? address) => address is not null ? new PostgresDatabase(address)
        : new SqliteDatabase(IsAbsent(Path.Join(dataFolder, FileName)) ? null : dataFolder);

    public static Database Open(string? dataFolder, IReadOnlyList<string> migrations) => Open(new SqliteDatabase(dataFolder), migrations);

    /// <param name="query">It is run again if its connection turns out to be broken.</param>
    /// <exception cref="StateException">The database failed.</exception>
    public abstract T Read<T>(Func<DbConnection, T> query);

    /// <summary>For a query that passes its rows on as it reads them, and so cannot be run again.</summary>
    /// <exception cref="StateException">The database failed.</exception>
    public virtual T ReadOnce<T>(Func<DbConnection, T> query) => Read(query);

    /// <summary>Does all of the work or none of it, while no other such work is done.</summary>
    /// <exception cref="StateException">The database failed.</exception>
    public abstract T Write<T>(Func<DbConnection, T> work);

    /// <summary>For rows that are the caller's alone. It need not wait for the disk: the next <see cref="Write"/> makes it last.</summary>
    /// <exception cref="StateException">The database failed.</exception>
    public abstract T WriteAhead<T>(Func<DbConnection, T> work);

    public int ReadVersion() => Read(connection => Connect(connection) ? VersionOf(connection) : 0);

    public abstract void Dispose();

    protected static T InTransaction<T>(DbConnection connection, Func<DbConnection, T> work)
    {
        using var transaction = connection.BeginTransaction();
        var result = work(connection);
        transaction.Commit();
        return result;
    }

    /// <summary>Connects, and says whether the database has the table of migrations.</summary>
    protected abstract bool Connect(DbConnection connection);

    /// <summary>Comes once it is sure that this release may change the database.</summary>
    protected virtual void Adopt()
    {
    }

    private static Database Open(Database database, IReadOnlyList<string> migrations)
    {
        try
        {
            database.Migrate(migrations);
            return database;
        }
        catch
        {
            database.Dispose();
            throw;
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

    private void Migrate(IReadOnlyList<string> migrations)
    {
        var version = ReadVersion();
        if (version > migrations.Count)
        {
            throw new StateException($"The database {Name} is from a newer release of Roost: it has version {version}, and this release "
                + $"knows up to {migrations.Count}. It has not been changed. Run the newer release, or restore a backup from before the upgrade.");
        }

        Adopt();
        while (version < migrations.Count)
        {
            version = Write(connection => ApplyNext(connection, migrations));
        }
    }
}
