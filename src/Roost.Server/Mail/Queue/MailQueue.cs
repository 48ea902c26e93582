using System.Data.Common;
using Dapper;
using Roost.Access;
using Roost.Files;
using Roost.Mail.Addressing;
using Roost.Mail.Messages;
using Roost.State;

namespace Roost.Mail.Queue;

/// <summary>
/// The queue as it is stored: state in the database, and content in a file store. Content is written before its rows and removed after
/// them, so a crash leaves at worst a file for <see cref="Sweep"/>. Every method may block.
/// </summary>
internal sealed class MailQueue(Database database)
{
    /// <summary>Where content is with SQLite, in the data folder, and with PostgreSQL.</summary>
    public const string OwnFolder = Database.QueueFolder, SharedFolder = Mount.DatabaseMark + ".mail-queue";

    private static readonly TimeSpan OrphanAge = TimeSpan.FromHours(1);

    private readonly Batcher<Action<DbConnection>> _changes = new(changes => database.Write(connection =>
    {
        foreach (var change in changes)
        {
            change(connection);
        }

        return changes.Count;
    }));

    private DateTimeOffset _lastSeen = DateTimeOffset.MaxValue;

    /// <summary>Returns once content and state are synced.</summary>
    public async Task AddAsync(MailSystem system, QueuedMessage message, IReadOnlyList<Destination> destinations, Action<ByteSink> write)
    {
        var (stores, spool) = (system.Commons.Stores.Value, SpoolOf(system));
        if (spool.Stat(VirtualPath.Root) is null)
        {
            stores.PrepareOwn(FolderOf(system), []);
        }

        stores.CheckRoom(spool, message.Size);
        using (var upload = spool.BeginUpload(PathOf(message.Id), new UploadRequest("queue", Keep: 0, MayCreate: true, MayReplace: false)))
        {
            upload.Discard();
            var filter = new BareReturnFilter(upload.Write);
            write(filter.Write);
            await stores.Storage.Commits.CommitAsync(upload);
        }

        var now = message.Received.ToUnixTimeMilliseconds();
        await _changes.AddAsync(connection =>
        {
            connection.Execute(
                """
                INSERT INTO queued_messages (id, sender, size, received_at, signer, is_8bit, needs_utf8)
                VALUES (@Id, @Sender, @Size, @now, @Signer, @IsEightBit, @NeedsUtf8)
                """,
                new { message.Id, message.Sender, message.Size, now, message.Signer, message.IsEightBit, message.NeedsUtf8 });
            connection.Execute(
                """
                INSERT INTO queued_recipients (message, domain, address, original, attempts, due_at, status, reason, warned)
                VALUES (@Id, @Domain, @Address, @Original, 0, @now, '', '', FALSE)
                """,
                destinations.Select(to => new { message.Id, to.Domain, to.Address, to.Original, now }));
        });
    }

    public Stream Open(MailSystem system, string id) => ReadStream.Of(SpoolOf(system).OpenRead(PathOf(id)));

    public QueueEntry? Find(string id) => Load("WHERE id = @id", new { id }).FirstOrDefault();

    /// <summary>The oldest.</summary>
    public List<QueueEntry> List(int limit) => Load("ORDER BY received_at, id LIMIT @limit", new { limit });

    /// <summary>Those that have waited longest come first.</summary>
    public List<string> DueDomains(DateTimeOffset now) => database.Read(connection => connection.Query<string>(
        "SELECT domain FROM queued_recipients WHERE due_at <= @now GROUP BY domain ORDER BY MIN(due_at)",
        new { now = now.ToUnixTimeMilliseconds() }).ToList());

    /// <summary>Without those that another server is working on.</summary>
    public List<Errand> DueIn(MailSystem system, string domain, DateTimeOffset now, int limit) => database.Read(connection => connection
        .Query<string>(
            $"""
            SELECT message FROM queued_recipients WHERE domain = @domain AND due_at <= @now AND {Leases.NoOtherHolds}
            GROUP BY message ORDER BY MIN(due_at) LIMIT @limit
            """,
            new { domain, now = now.ToUnixTimeMilliseconds(), limit, holder = Leases.HolderOf(system) })
        .Select(id => new Errand(id, domain)).ToList());

    public DateTimeOffset? NextDueAfter(DateTimeOffset now) => TimeOf(database.Read(connection => connection.ExecuteScalar<long?>(
        "SELECT MIN(due_at) FROM queued_recipients WHERE due_at > @now", new { now = now.ToUnixTimeMilliseconds() })));

    /// <summary>Records an attempt. True if nobody is waiting for the message any more, so that it is gone.</summary>
    public async Task<bool> UpdateAsync(MailSystem system, string id, IReadOnlyList<QueuedRecipient> recipients)
    {
        var isDone = false;
        await _changes.AddAsync(connection =>
        {
            connection.Execute(
                """
                UPDATE queued_recipients SET attempts = @Attempts, due_at = @due, status = @Status, reason = @Reason, warned = @Warned
                WHERE message = @id AND domain = @Domain AND address = @Address
                """,
                recipients.Select(each => new
                {
                    id,
                    each.To.Domain,
                    each.To.Address,
                    each.Attempts,
                    due = each.Due?.ToUnixTimeMilliseconds(),
                    each.Last.Status,
                    each.Last.Reason,
                    each.Warned,
                }));
            isDone = connection.ExecuteScalar<int>("SELECT COUNT(due_at) FROM queued_recipients WHERE message = @id", new { id }) == 0
                && Delete(connection, id);
        });
        if (isDone)
        {
            DeleteContent(system, id);
        }

        return isDone;
    }

    /// <summary>Makes a message, or all, due. Gives the number of recipients.</summary>
    public int Hurry(string? id, DateTimeOffset now) => database.Write(connection => connection.Execute(
        $"UPDATE queued_recipients SET due_at = @now WHERE due_at IS NOT NULL {(id is null ? "" : "AND message = @id")}",
        new { id, now = now.ToUnixTimeMilliseconds() }));

    /// <summary>After the clock was set back, mail would wait for it to catch up. That may also have happened before the start.</summary>
    public void FollowClock(MailSystem system, DateTimeOffset now)
    {
        if (now < _lastSeen)
        {
            var times = new { now = now.ToUnixTimeMilliseconds(), latest = (now + system.Settings.Queue.Retry.Max()).ToUnixTimeMilliseconds() };
            database.WriteAhead(connection => connection.Execute("UPDATE queued_recipients SET due_at = @now WHERE due_at > @latest", times));
        }

        _lastSeen = now;
    }

    public void Remove(MailSystem system, string id)
    {
        database.Write(connection => Delete(connection, id));
        DeleteContent(system, id);
    }

    /// <summary>Removes content that has no rows.</summary>
    public void Sweep(MailSystem system, DateTimeOffset now)
    {
        var spool = SpoolOf(system);
        var old = (spool.Stat(VirtualPath.Root) is null ? [] : spool.List(VirtualPath.Root)).Where(file => now - file.Stamp.Modified > OrphanAge);
        foreach (var orphan in old.Where(file => Find(file.Name) is null).ToList())
        {
            system.Log(orphan.Name, "removed, as the database has no record of it");
            DeleteContent(system, orphan.Name);
        }
    }

    private static VirtualPath PathOf(string id) => VirtualPath.Root.Child(id);

    private static DateTimeOffset? TimeOf(long? milliseconds) => milliseconds is { } some ? DateTimeOffset.FromUnixTimeMilliseconds(some) : null;

    public static bool Delete(DbConnection connection, string id)
    {
        connection.Execute("DELETE FROM queued_recipients WHERE message = @id; DELETE FROM queue_leases WHERE message = @id", new { id });
        return connection.Execute("DELETE FROM queued_messages WHERE id = @id", new { id }) > 0;
    }

    // Content stays with its rows: beside SQLite's file, or in PostgreSQL, which other machines may share.
    private string FolderOf(MailSystem system) =>
        database is PostgresDatabase ? SharedFolder : Path.Join(system.DataFolder, OwnFolder);

    private IFileStore SpoolOf(MailSystem system) => system.Commons.Stores.Value.OpenOwn(FolderOf(system));

    private void DeleteContent(MailSystem system, string id)
    {
        try
        {
            SpoolOf(system).Delete(PathOf(id));
        }
        catch (FileException)
        {
            // The next sweep tries again.
        }
    }

    private List<QueueEntry> Load(string choice, object values) => database.Read(connection =>
    {
        using var row = connection.ExecuteReader(
            $"""
            SELECT id, sender, size, received_at, signer, is_8bit, needs_utf8, domain, address, original, attempts, due_at, status, reason, warned
            FROM (SELECT * FROM queued_messages {choice}) AS chosen JOIN queued_recipients ON message = id
            ORDER BY received_at, id, domain, address
            """,
            values);
        var found = new List<(QueuedMessage Message, QueuedRecipient Recipient)>();
        while (row.Read())
        {
            found.Add((
                new QueuedMessage(row.GetString(0), row.GetString(1), row.GetInt64(2), TimeOf(row.GetInt64(3))!.Value, row[4] as string,
                    row.GetBoolean(5), row.GetBoolean(6)),
                new QueuedRecipient(new Destination(row.GetString(7), row.GetString(8), row.GetString(9)), row.GetInt32(10),
                    TimeOf(row[11] as long?), new Outcome(row.GetString(12), row.GetString(13)), row.GetBoolean(14))));
        }

        return found.GroupBy(each => each.Message, (message, rows) => new QueueEntry(message, [.. rows.Select(each => each.Recipient)])).ToList();
    });
}
