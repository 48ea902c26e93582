using System.Net;
using Roost.Access;
using Roost.Accounts;
using Roost.Files;
using Roost.Setup;

namespace Roost.Tests.Files;

public sealed class QuotaAndRightsTests : ServerTest
{
    private Snapshot? _snapshot;

    [Fact]
    public async Task A_quota_warns_refuses_in_mid_upload_and_leaves_nothing_behind()
    {
        var ann = await TreeAsync("quota = { soft = '100 KB', hard = '300 KB' }");
        Put(ann, "/a", 150_000);
        Assert.Equal(new QuotaState(150_000, 100_000, 300_000), ann.Quota());

        Assert.Equal(FileFault.OverQuota, Fault(() => Put(ann, "/b", 150_001)));
        Assert.Equal(FileFault.OverQuota, Fault(() => ann.BeginUpload(At("/b"), keep: 0, expected: 150_001)));

        Assert.Equal((1, 150_000), (Directory.GetFiles(Folder["home/ann"]).Length, ann.AvailableAt(VirtualPath.Root)));
        Put(ann, "/a", 300_000);
        ann.Delete(At("/a"));
        Assert.Equal(0, ann.Quota()!.Value.Used);
    }

    [Fact]
    public async Task Uploads_at_the_same_time_and_broken_ones_count_too()
    {
        var ann = await TreeAsync("quota = '300 KB'");
        using (var broken = ann.BeginUpload(At("/broken"), keep: 0))
        {
            broken.Write(new byte[100_000]);
        }

        using var first = ann.BeginUpload(At("/a"), keep: 0);
        using var second = ann.BeginUpload(At("/a"), keep: 0);
        first.Write(new byte[150_000]);

        Assert.Equal(FileFault.OverQuota, Fault(() => second.Write(new byte[50_001])));
        first.Commit();
        Put(ann, "/broken", 150_000);
        Assert.Equal(300_000, ann.Quota()!.Value.Used);
    }

    [Fact]
    public async Task Moving_and_copying_into_a_counted_folder_count_and_what_others_delete_is_noticed()
    {
        Folder.Write("free/big/a", new byte[200_000]);
        Folder.Write("home/ann/old", new byte[200_000]);
        var ann = await TreeAsync("quota = '300 KB'\n[[groups.all.paths]]\nmatch = '/free'\nroot = 'free'\ncounted = false");

        Assert.Equal(FileFault.OverQuota, Fault(() => ann.Rename(At("/free/big"), At("/big"))));
        Assert.Equal(FileFault.OverQuota, Fault(() => ann.Copy(At("/old"), At("/copy"))));
        Put(ann, "/free/more", 400_000);

        File.Delete(Folder["home/ann/old"]);
        Clock.Advance(TimeSpan.FromSeconds(2));
        ann.Rename(At("/free/big"), At("/big"));
        Assert.Equal(200_000, ann.Quota()!.Value.Used);
    }

    [Fact]
    public async Task The_ledger_agrees_with_the_disk_after_any_series_of_changes()
    {
        var ann = await TreeAsync("quota = '400 KB'");
        var random = new Random(7);
        for (var step = 0; step < 300; step++)
        {
            var (a, b) = (At($"/{random.Next(5)}"), At($"/{random.Next(5)}"));
            Record.Exception(() => (random.Next(5) switch
            {
                0 => () => ann.Delete(a),
                1 => () => ann.Rename(a, b),
                2 => () => ann.Copy(a, b),
                _ => (Action)(() => Put(ann, a.Text, random.Next(150_000), keep: random.Next(2) == 0 ? 0 : null, commits: random.Next(3) > 0)),
            })());

            var onDisk = Directory.GetFiles(Folder["home/ann"]).Sum(file => new FileInfo(file).Length);
            Assert.Equal((onDisk, true), (ann.Quota()!.Value.Used, onDisk <= 400_000));
        }
    }

    [Fact]
    public async Task Uploads_leave_the_configured_space_free()
    {
        var ann = await TreeAsync("[server]\nmin_free_space = '1000000 TB'");

        Assert.Equal((FileFault.NoSpace, 0), (Fault(() => Put(ann, "/a", 1)), ann.AvailableAt(VirtualPath.Root)));
    }

    [Fact]
    public async Task With_own_only_an_account_can_change_only_what_it_has_uploaded()
    {
        Folder.Write("shared/theirs", "x");
        var ann = await TreeAsync("[[groups.all.paths]]\nmatch = '/shared'\nroot = 'shared'\nown_only = true");
        var bob = Tree("bob");
        ann.CreateFolder(At("/shared/d"));
        Put(ann, "/shared/d/a", 1);
        Put(bob, "/shared/d/b", 1);
        Put(bob, "/shared/b", 1);

        Action[] forbidden =
        [
            () => bob.Delete(At("/shared/d/a")), () => Put(bob, "/shared/d/a", 1), () => bob.Rename(At("/shared/d/a"), At("/a")),
            () => bob.Rename(At("/shared/b"), At("/shared/d/a")), () => bob.Copy(At("/shared/b"), At("/shared/d/a")),
            () => ann.Rename(At("/shared/d"), At("/d")), () => ann.Delete(At("/shared/theirs")),
            () => bob.SetMode(At("/shared/d/a"), UnixFileMode.None), () => bob.SetModified(At("/shared/d/a"), DateTime.UnixEpoch, isOwnUpload: false),
        ];
        Assert.All(forbidden, attempt => Assert.Equal(FileFault.Denied, Fault(attempt)));

        bob.Delete(At("/shared/d/b"));
        ann.Rename(At("/shared/d"), At("/shared/e"));
        Assert.True(ann.DeleteAll(At("/shared/e"), isFolder: true, (_, error) => throw error));
    }

    [Fact]
    public async Task An_invisible_folder_is_usable_and_what_is_for_administrators_is_closed_to_others()
    {
        Array.ForEach(["ann", "bob"], name => Array.ForEach(["secret/a", ".profile", "plain"], file => Folder.Write($"home/{name}/{file}", "x")));
        var ann = await TreeAsync(
            "[[groups.all.paths]]\nmatch = '/secret'\nvisible = false\n[[groups.all.paths]]\nmatch = '*/.*'\nadmin_only = true");

        Assert.Equal(["/.profile", "/plain"], ann.Walk(VirtualPath.Root).Select(each => each.Path.Text).Order());
        Assert.Equal(["/plain"], Tree("bob").Walk(VirtualPath.Root).Select(each => each.Path.Text));
        Assert.Equal("a", Assert.Single(Tree("bob").List(At("/secret"))).Name);
        Assert.Equal(FileFault.Denied, Fault(() => Tree("bob").OpenRead(At("/.profile"))));
    }

    [Fact]
    public async Task Walking_ends_at_a_loop_and_deleting_a_link_spares_what_it_leads_to()
    {
        Folder.Write("home/ann/kept/a", "x");
        Folder.Link("home/ann/d/link", "../kept");
        Folder.Link("home/ann/d/up", "..");
        var ann = await TreeAsync("");

        Assert.Equal(5, ann.Walk(VirtualPath.Root).Count());
        Assert.True(ann.DeleteAll(At("/d"), isFolder: true, (_, error) => throw error));
        Assert.Equal("x", Folder.Read("home/ann/kept/a"));
    }

    [Fact]
    public async Task A_ceiling_takes_rights_away_and_a_mode_never_has_special_bits()
    {
        Put(await TreeAsync(""), "/a", 1);

        Assert.Equal(FileFault.Denied, Fault(() => Tree("ann", Rights.Read).Delete(At("/a"))));
        Tree("ann").SetMode(At("/a"), UnixFileMode.SetUser | UnixFileMode.OtherExecute);
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.OtherExecute, File.GetUnixFileMode(Folder["home/ann/a"]));
    }

    [Theory]
    [InlineData("free", "home/ann")]
    [InlineData("db:free", "db:home")]
    public async Task An_upload_cannot_be_carried_under_other_rules_by_its_folder(string from, string to)
    {
        Array.ForEach(["free", "home/ann"], folder => Folder.Folder(folder));
        var ann = await TreeAsync($"paths = [{{ match = '/from', root = '{from}', counted = false }}, {{ match = '/to', root = '{to}' }}]");
        ann.CreateFolder(At("/from/d"));
        using var upload = ann.BeginUpload(At("/from/d/big"), keep: 0);

        Assert.Equal(FileFault.InUse, Fault(() => ann.Rename(At("/from/d"), At("/to/d"))));

        upload.Commit();
        ann.Rename(At("/from/d"), At("/to/d"));
        Assert.Equal("big", ann.List(At("/to/d")).Single().Name);
    }

    [Fact]
    public async Task A_file_moves_into_the_database_without_room_for_two()
    {
        var ann = await TreeAsync("quota = '300 KB'\npaths = [{ match = '/db', root = 'db:ann' }]");
        Put(ann, "/a", 200_000);

        ann.Rename(At("/a"), At("/db/a"));

        Assert.Equal((200_000, 200_000), (ann.SizeOf(At("/db/a")), ann.Quota()!.Value.Used));
    }

    [Theory]
    [InlineData("")]
    [InlineData("/db")]
    public async Task A_broken_upload_gives_its_room_back_when_it_or_its_folder_is_deleted(string at)
    {
        var ann = await TreeAsync("quota = '300 KB'\npaths = [{ match = '/db', root = 'db:ann' }]");
        ann.CreateFolder(At($"{at}/d"));
        Put(ann, $"{at}/a", 100_000, commits: false);
        Put(ann, $"{at}/d/b", 200_000, commits: false);

        ann.Delete(At($"{at}/a"));
        Assert.Equal(200_000, ann.Quota()!.Value.Used);
        ann.RemoveFolder(At($"{at}/d"));
        Assert.Equal(0, ann.Quota()!.Value.Used);
    }

    private static VirtualPath At(string path) => VirtualPath.Of(path);

    private static FileFault Fault(Action attempt) => Assert.Throws<FileException>(attempt).Fault;

    private static void Put(UserTree tree, string path, int size, long? keep = 0, bool commits = true)
    {
        using var upload = tree.BeginUpload(At(path), keep);
        foreach (var chunk in new byte[size].Chunk(70_000))
        {
            upload.Write(chunk);
        }

        (commits ? upload : null)?.Commit();
    }

    private UserTree Tree(string name, Rights ceiling = Rights.All)
    {
        var tree = new UserTree(_snapshot!.Commons.Accounts.Find(name)!, IPAddress.Loopback, _snapshot.Commons.Stores.Value, ceiling);
        tree.Prepare();
        return tree;
    }

    private async Task<UserTree> TreeAsync(string group)
    {
        Folder.Write("roost.toml", TestServer.Site("") + $"""
            [users]
            ann = {"{ password = 'plain:x', groups = 'all', admin = true }"}
            bob = {"{ password = 'plain:x', groups = 'all' }"}
            [groups.all]
            root = 'home/{"{user}"}'
            can = 'all'
            {group}
            """);
        await using var logs = new Roost.Logging.LogFiles(TextWriter.Null, TextWriter.Null, Clock);
        var reading = new ConfigurationLoader(logs, Clock).Load(Server.Source);
        _snapshot = reading.Snapshot ?? throw new InvalidOperationException(string.Join('\n', reading.Diagnostics.InFileOrder()));
        return Tree("ann");
    }
}
