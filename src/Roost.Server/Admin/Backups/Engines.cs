using Dapper;
using Roost.Access;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Files;
using Roost.Files.Disks;
using Roost.Mail.Messages;
using Roost.Mail.Queue;
using Roost.State;

namespace Roost.Admin.Backups;

/// <summary>Brings state into a database of either engine, from a backup or from the other.</summary>
internal static class Engines
{
    /// <summary>Copies SQLite's content, compares the copy, and only then has the configuration name it. SQLite's file stays as it is.</summary>
    /// <param name="written">The address as it is to stand in the file, so perhaps with references to the environment.</param>
    public static async Task<PostgresAddress> MoveToPostgresAsync(ConfigurationSource source, string written, bool force, Progress progress)
    {
        var address = PostgresAddress.Parse(EnvironmentReferences.Expand(written, source.Environment));
        var (editor, folder) = (new ConfigurationEditor(source), DataFolder.Of(source));
        await editor.ReadValidAsync();
        if (folder.Database is not null)
        {
            throw new OperationException($"The state is in {folder.Database} already. To move it again, use `roost backup` and `roost restore`.");
        }

        using var held = HoldStopped(folder);
        folder.CheckWhole();
        using (var from = Database.OpenExisting(folder.Path))
        using (var to = Database.OpenAsItIs(folder.Path, address))
        {
            CheckReplaceable(to);
            if (!force && Fingerprint.Of(to).Rows > 0)
            {
                throw new OperationException($"{address} holds data of Roost already. Name an empty database, or add --force to replace the data.");
            }

            progress.Run("database", () => Load(to, sink => Dump.Write(from, sink), progress));
            if (!Fingerprint.Of(from).Matches(Fingerprint.Of(to)))
            {
                throw new OperationException("The copy differs, so Roost stays with SQLite. Let no other command run, and repeat with --force.");
            }

            SettleQueue(to, folder);
        }

        await editor.ChangeAsync(draft => draft.Set(["server", "database"], written));
        return address;
    }

    /// <summary>Keeps a server from starting.</summary>
    public static FileStream HoldStopped(DataFolder folder) => folder.TryLock(DataFolder.ServerLock)
        ?? throw new OperationException($"Roost is running with the data folder {folder.Path}. Nothing has been changed. Run `roost stop` first.");

    /// <summary>For PostgreSQL, which the lock in the data folder does not guard against other machines.</summary>
    public static void CheckReplaceable(Database database)
    {
        if (database.ReadVersion() > Migrations.Scripts.Count)
        {
            throw new OperationException("The database is from a newer release of Roost, and has not been changed. Name an empty one.");
        }

        if (database.Read(connection => connection.ExecuteScalar<bool>(
            """
            SELECT COUNT(*) > 0 FROM pg_stat_activity
            WHERE datname = current_database() AND application_name LIKE 'roost%' AND pid <> pg_backend_pid()
            """)))
        {
            throw new OperationException("Another Roost is using the database. Nothing has been changed. Stop it on every machine first.");
        }
    }

    public static void Load(Database database, Action<DumpSink> dump, Progress progress) => Dump.Load(database, sink => dump(line =>
    {
        sink(line);
        progress.Add(Dump.IsRow(line) ? 1 : 0, line.Length);
    }));

    /// <summary>Brings the content of queued messages to where this engine keeps it. One without any was delivered during the backup.</summary>
    public static void SettleQueue(Database database, DataFolder folder)
    {
        var stores = new FileStores(new ProtectedPaths([]), Disk.Best, TimeProvider.System);
        stores.Storage.Use(() => database);
        var onDisk = folder with { Path = Path.Join(folder.Path, MailQueue.OwnFolder) };
        var (own, shared) = (stores.OpenOwn(onDisk.Path), stores.OpenOwn(MailQueue.SharedFolder));
        var (here, other) = database is PostgresDatabase ? (shared, own) : (own, shared);
        foreach (var id in database.Read(connection => connection.Query<string>("SELECT id FROM queued_messages")))
        {
            var path = VirtualPath.Root.Child(id);
            if (other.Stat(path) is not null && here == shared)
            {
                Copy(own, shared, path);
            }
            else if (other.Stat(path) is not null)
            {
                onDisk.Prepare(id);
                stores.PrepareOwn(onDisk.Path, []);
                Copy(shared, own, path);
                shared.Delete(path);
            }
            else if (here.Stat(path) is null)
            {
                database.Write(connection => MailQueue.Delete(connection, id));
            }
        }
    }

    private static void Copy(IFileStore from, IFileStore to, VirtualPath path)
    {
        using var content = ReadStream.Of(from.OpenRead(path));
        using var upload = to.BeginUpload(path, new UploadRequest("queue", Keep: 0, MayCreate: true, MayReplace: true));
        upload.Discard();
        Letter.Copy(content, upload.Write);
        upload.Commit();
    }
}
