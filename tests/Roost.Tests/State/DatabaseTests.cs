using Dapper;
using Roost.State;

namespace Roost.Tests.State;

public sealed class DatabaseTests : IDisposable
{
    private const string First = "CREATE TABLE notes (text TEXT); INSERT INTO notes VALUES ('first')";
    private const string Second = "INSERT INTO notes VALUES ('second')";

    private readonly TempFolder _folder = new();

    private string Data => _folder["da;ta"];

    private string FilePath => Path.Join(Data, Database.FileName);

    [Fact]
    public void A_new_database_is_for_its_owner_alone()
    {
        using var database = Database.Open(Data);

        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute, File.GetUnixFileMode(Data));
        Assert.Contains(FilePath, Directory.GetFiles(Data));
        Assert.All(Directory.GetFiles(Data), file => Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(file)));
    }

    [Fact]
    public void A_commit_is_synced_in_full()
    {
        using var database = Database.Open(Data, [First]);

        Assert.Equal((2, 1), database.Read(connection =>
            (connection.ExecuteScalar<int>("PRAGMA synchronous"), connection.ExecuteScalar<int>("PRAGMA fullfsync"))));
    }

    [Fact]
    public void A_log_that_has_grown_is_cut_back()
    {
        using var database = Database.Open(Data, [First]);
        database.Write(connection => connection.Execute("INSERT INTO notes VALUES (zeroblob(17 * 1024 * 1024))"));

        database.Write(connection => connection.Execute(Second));

        Assert.InRange(new FileInfo($"{FilePath}-wal").Length, 0, 16 * 1024 * 1024);
    }

    [Fact]
    public void Each_migration_runs_once()
    {
        Assert.Equal(["first"], Notes(First));
        Assert.Equal(["first", "second"], Notes(First, Second));
        Assert.Equal(["first", "second"], Notes(First, Second));
    }

    [Fact]
    public async Task Several_that_open_a_new_database_at_once_migrate_it_once()
    {
        for (var round = 0; round < 10; round++)
        {
            using var together = new Barrier(3);
            var opened = await Task.WhenAll(Enumerable.Range(0, 3).Select(_ => Task.Factory.StartNew(
                () => together.SignalAndWait(Wait.Patience) ? Notes(First, Second) : [], TaskCreationOptions.LongRunning)));

            Assert.All(opened, notes => Assert.Equal(["first", "second"], notes));
            Directory.Delete(Data, recursive: true);
        }
    }

    [Fact]
    public void A_migration_that_fails_leaves_the_version_before_it()
    {
        Assert.Throws<StateException>(() => Notes(First, Second + "; INSERT INTO missing VALUES (1)"));
        Assert.Equal(["first"], Notes(First));
    }

    [Fact]
    public void A_database_of_a_newer_release_is_refused_and_left_as_it_is()
    {
        Notes(First, Second);
        AssertRefusedUntouched("from a newer release of Roost: it has version 2, and this release knows up to 1");
    }

    [Theory]
    [InlineData(0)]
    [InlineData(100)]
    [InlineData(4096)]
    public void A_damaged_database_is_refused_and_left_as_it_is(int intactBytes)
    {
        Notes(First);
        var bytes = File.ReadAllBytes(FilePath);
        bytes.AsSpan(intactBytes).Fill(0x55);
        File.WriteAllBytes(FilePath, bytes);

        AssertRefusedUntouched("is damaged");
    }

    [Fact]
    public void An_empty_file_is_a_new_database_only_until_mail_has_been_queued()
    {
        Directory.CreateDirectory(Data);
        File.WriteAllBytes(FilePath, []);
        Notes(First);
        Directory.CreateDirectory(Path.Join(Data, Database.QueueFolder));

        File.WriteAllBytes(FilePath, []);

        AssertRefusedUntouched("is damaged");
    }

    [Fact]
    public void A_data_folder_that_cannot_be_made_is_explained()
    {
        File.WriteAllText(Data, "");
        Assert.StartsWith($"The database {FilePath} cannot be used", Assert.Throws<StateException>(() => Notes(First)).Message);
    }

    [Fact]
    public void A_write_that_fails_changes_nothing()
    {
        using var database = Database.Open(Data, [First]);

        Assert.Throws<StateException>(() => database.Write(connection => connection.Execute(Second + "; DELETE FROM missing")));

        Assert.Equal(["first"], Notes(First));
    }

    [Fact]
    public void Looking_at_a_database_that_does_not_exist_makes_none()
    {
        using var database = Database.OpenExisting(Data);

        Assert.Equal(0, database.Read(connection => connection.ExecuteScalar<int>("SELECT COUNT(*) FROM bans")));
        Assert.False(Directory.Exists(Data));
    }

    public void Dispose() => _folder.Dispose();

    private string[] Notes(params string[] migrations)
    {
        using var database = Database.Open(Data, migrations);
        return database.Read(connection => connection.Query<string>("SELECT text FROM notes").ToArray());
    }

    private void AssertRefusedUntouched(string expected)
    {
        var before = File.ReadAllBytes(FilePath);
        var message = Assert.Throws<StateException>(() => Notes(First)).Message;

        Assert.Contains(FilePath, message);
        Assert.Contains(expected, message);
        Assert.Equal(before, File.ReadAllBytes(FilePath));
    }
}
