using System.Net;
using Roost.Accounts;
using Roost.Files;
using Roost.Files.Disks;
using Roost.Tests.Accounts;

namespace Roost.Tests.Files;

public sealed class UserTreeTests : DiskTest
{
    private static readonly Dictionary<string, Action<UserTree>> Operations = new()
    {
        ["list"] = tree => Allowed(tree.List(At("/a")).Any()),
        ["download"] = tree => tree.OpenRead(At("/a/f")).Dispose(),
        ["upload"] = tree => Finish(tree.BeginUpload(At("/a/new"), keep: 0), "x"),
        ["overwrite"] = tree => Finish(tree.BeginUpload(At("/a/f"), keep: null), "x"),
        ["delete"] = tree => tree.Delete(At("/a/f")),
        ["rename"] = tree => tree.Rename(At("/a/f"), At("/a/g")),
        ["mkdir"] = tree => tree.CreateFolder(At("/a/new")),
        ["rmdir"] = tree => tree.RemoveFolder(At("/a/empty")),
    };

    public UserTreeTests()
        : base(Disk.Best)
    {
        Folder.Write("root/a/f", "mine");
        Folder.Folder("root/a/empty");
        Folder.Write("shared/s", "shared");
    }

    public static TheoryData<string> EachRight => [.. Operations.Keys];

    [Theory]
    [MemberData(nameof(EachRight))]
    public void An_operation_needs_its_own_right_and_no_other(string right)
    {
        var before = Snapshot("root");
        var others = string.Join(", ", Operations.Keys.Where(other => other != right).Select(other => $"'{other}'"));

        Assert.Equal(right == "overwrite" ? FileFault.Exists : FileFault.Denied, FaultOf(() => Operations[right](Tree($"can = [{others}]"))));
        Assert.Equal(before, Snapshot("root"));
        Assert.Null(FaultOf(() => Operations[right](Tree($"can = '{right}'"))));
    }

    [Fact]
    public void By_default_an_account_can_only_read() =>
        Assert.Equal(["list", "download"], Operations.Keys.Where(name => FaultOf(() => Operations[name](Tree(""))) is null));

    [Fact]
    public void A_mount_appears_with_the_folders_on_the_way_to_it_and_cannot_be_moved_or_removed()
    {
        var tree = Tree("can = 'all'\npaths = [{ match = '/x/y', root = 'shared' }]");

        Assert.Equal(["a", "x"], Names(tree, "/"));
        Assert.Equal(["y"], Names(tree, "/x"));
        Assert.Equal("shared", TextOf(tree.OpenRead(At("/x/y/s"))));
        Assert.All(["/x", "/x/y"], path =>
        {
            Assert.Equal(FileFault.Denied, FaultOf(() => tree.RemoveFolder(At(path))));
            Assert.Equal(FileFault.Denied, FaultOf(() => tree.Rename(At(path), At("/z"))));
            Assert.Equal(FileFault.Denied, FaultOf(() => tree.Rename(At("/a"), At(path))));
            Assert.Equal(FileFault.Denied, FaultOf(() => tree.BeginUpload(At(path), keep: 0)));
            Assert.Equal(FileFault.Exists, FaultOf(() => tree.CreateFolder(At(path))));
        });

        tree.Rename(At("/a/f"), At("/x/y/f"));
        Finish(tree.BeginUpload(At("/x/beside"), keep: 0), "x");
        Assert.Equal(("mine", "x"), (Folder.Read("shared/f"), Folder.Read("root/x/beside")));
    }

    [Fact]
    public void An_account_without_a_root_sees_only_its_mounts()
    {
        var tree = Tree("can = 'all'\npaths = [{ match = '/s', root = 'shared' }]", root: "");

        Assert.Equal(["s"], Names(tree, "/"));
        Assert.Equal(FileFault.Denied, FaultOf(() => tree.BeginUpload(At("/f"), keep: 0)));
        Assert.Equal(FileFault.NotFound, FaultOf(() => tree.OpenRead(At("/f"))));
    }

    [Fact]
    public void The_root_is_made_at_the_first_login()
    {
        Tree("", root: "root = 'home/ann'").Prepare();
        Assert.True(Directory.Exists(Folder["home/ann"]));
    }

    [Fact]
    public void A_drop_box_can_be_entered_and_filled_and_shows_nothing()
    {
        var tree = Tree("paths = [{ match = '/a', can = 'upload' }]");

        Finish(tree.BeginUpload(At("/a/new"), keep: 0), "x");
        tree.SetModified(At("/a/new"), DateTime.UnixEpoch, isOwnUpload: true);

        Assert.True(tree.Stat(At("/a")).Stamp.IsFolder);
        Assert.Empty(Names(tree, "/a"));
        Assert.All(["/a/f", "/a/new", "/a/missing"], path =>
        {
            Assert.Equal(FileFault.Denied, FaultOf(() => tree.Stat(At(path))));
            Assert.Equal(FileFault.Denied, FaultOf(() => tree.SizeOf(At(path))));
            Assert.Equal(FileFault.Denied, FaultOf(() => tree.OpenRead(At(path))));
            Assert.Equal(FileFault.Denied, FaultOf(() => tree.SetModified(At(path), DateTime.UnixEpoch, isOwnUpload: false)));
        });
        Assert.Equal(FileFault.Exists, FaultOf(() => tree.BeginUpload(At("/a/f"), keep: null)));
    }

    [Theory]
    [InlineData("can = 'none'")]
    [InlineData("clients = 'lan'")]
    [InlineData("users = ['!ann', '*']")]
    public void What_a_block_closes_is_not_listed_and_answers_alike_whether_or_not_it_exists(string restriction)
    {
        var tree = Tree($"can = 'all'\npaths = [{{ match = '/a', {restriction} }}]");

        Assert.Empty(Names(tree, "/"));
        Assert.All(["/a", "/a/f", "/a/missing"], path => Assert.Equal(FileFault.Denied, FaultOf(() => tree.Stat(At(path)))));
        Assert.All(Operations.Values, operation => Assert.Equal(FileFault.Denied, FaultOf(() => operation(tree))));
    }

    [Fact]
    public void A_later_block_gives_rights_but_lifts_no_restriction()
    {
        const string Later = "{ match = '/a/empty', can = 'all', clients = '*' }";

        Assert.Equal(Rights.All, Tree($"paths = [{{ match = '/a', can = 'none' }}, {Later}]").Stat(At("/a/empty")).Rights);
        Assert.Equal(FileFault.Denied, FaultOf(() => Tree($"paths = [{{ match = '/a', clients = 'lan' }}, {Later}]").Stat(At("/a/empty"))));
    }

    [Fact]
    public void Anonymous_users_resume_only_what_came_from_their_own_address()
    {
        var (first, second) = (Tree("can = 'upload'"), Tree("can = 'upload'", client: "192.0.2.2"));
        using (var upload = first.BeginUpload(At("/big"), keep: 0))
        {
            upload.Write(new byte[UploadPart.WorthKeeping]);
        }

        Assert.Equal(UploadPart.WorthKeeping, first.SizeOf(At("/big")));
        Assert.Equal(FileFault.Denied, FaultOf(() => second.SizeOf(At("/big"))));
        Assert.Equal(FileFault.BadOffset, FaultOf(() => second.BeginUpload(At("/big"), keep: 1)));
    }

    [Theory]
    [InlineData("match = '/a', can = ['upload', 'rename']", "/a/f", "/f")]
    [InlineData("match = '/a/f', can = 'none'", "/a", "/b")]
    [InlineData("match = '/a/f', can = 'read'", "/a", "/b")]
    [InlineData("match = '/a/*f', can = ['list', 'rename']", "/a", "/b")]
    [InlineData("match = '/a/*', clients = 'lan'", "/a", "/b")]
    [InlineData("match = '*.php', can = 'read'", "/a/f", "/a/f.php")]
    [InlineData("match = '/b/f', can = 'read'", "/a", "/b")]
    [InlineData("match = '/a', can = ['read', 'upload', 'rename']", "/a/f", "/f")]
    [InlineData("match = '/a', can = ['read', 'mkdir', 'rename']", "/a/empty", "/b")]
    [InlineData("match = '/a/f', can = ['read', 'rename']", "/a", "/b")]
    public void Renaming_gets_around_no_right(string block, string from, string to)
    {
        var before = Snapshot("root");

        Assert.Equal(FileFault.Denied, FaultOf(() => Tree($"can = 'all'\npaths = [{{ {block} }}]").Rename(At(from), At(to))));
        Assert.Equal(before, Snapshot("root"));
    }

    [Theory]
    [InlineData("'rename'", FileFault.Denied)]
    [InlineData("'rename', 'upload'", FileFault.Denied)]
    [InlineData("'rename', 'delete'", FileFault.Denied)]
    [InlineData("'rename', 'upload', 'delete'", null)]
    internal void Moving_to_another_mount_takes_the_rights_to_delete_and_to_upload(string rights, FileFault? expected) => Assert.Equal(
        expected, FaultOf(() => Tree($"can = [{rights}]\npaths = [{{ match = '/s', root = 'shared' }}]").Rename(At("/s/s"), At("/s2"))));

    [Fact]
    public void A_file_moves_to_where_it_has_fewer_rights_and_replaces_only_with_the_right_to()
    {
        var tree = Tree("can = 'all'\npaths = [{ match = '/a', can = ['read', 'upload'] }]");
        Folder.Write("root/g", "other");

        Assert.Equal(FileFault.Exists, FaultOf(() => tree.Rename(At("/g"), At("/a/f"))));
        tree.Rename(At("/g"), At("/a/g"));
        Tree("can = 'all'").Rename(At("/a/g"), At("/a/f"));

        Assert.Equal("other", Folder.Read("root/a/f"));
    }

    [Fact]
    public void A_file_moves_to_another_disk_by_copying_and_keeps_its_date()
    {
        var date = new DateTime(2020, 1, 1, 0, 0, 0, DateTimeKind.Utc);
        File.SetLastWriteTimeUtc(Folder["root/a/f"], date);
        var tree = Tree("can = 'all'\npaths = [{ match = '/s', root = 'shared' }]", disk: new SeparateDisks());

        tree.Rename(At("/a/f"), At("/s/f"));

        Assert.Equal(("mine", date), (Folder.Read("shared/f"), File.GetLastWriteTimeUtc(Folder["shared/f"])));
        Assert.Equal(["empty"], Names(tree, "/a"));
        Assert.Equal(FileFault.OtherStore, FaultOf(() => tree.Rename(At("/a"), At("/s/a"))));
    }

    private static void Allowed(bool isAllowed) => _ = isAllowed ? 0 : throw new FileException(FileFault.Denied);

    private static string[] Names(UserTree tree, string folder) => [.. tree.List(At(folder)).Select(entry => entry.Name).Order()];

    private UserTree Tree(string keys, string root = "root = 'root'", string client = "192.0.2.1", Disk? disk = null) => new(
        AccountFile.Compile($"[users.ann]\nanonymous = true\n{root}\n{keys}", Folder.Path).Valid.Find("ann")!,
        IPAddress.Parse(client),
        new FileStores(new ProtectedPaths([]), disk ?? Disk, Time));

    /// <summary>Answers like a system on which every folder is a disk of its own.</summary>
    private sealed class SeparateDisks : Disk
    {
        private const int CrossDeviceLink = 18;

        public override void Rename(string from, string to, bool replace) =>
            base.Rename(from, Path.GetDirectoryName(from) == Path.GetDirectoryName(to) ? to : throw new IOException("", CrossDeviceLink), replace);
    }
}
