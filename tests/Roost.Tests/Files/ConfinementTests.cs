using System.Diagnostics;
using CsCheck;
using Roost.Access;
using Roost.Files;
using Roost.Files.Disks;
using Roost.Tests.Support;

namespace Roost.Tests.Files;

public abstract class ConfinementTests : DiskTest
{
    private ConfinementTests(Disk disk)
        : base(disk)
    {
        Folder.Write("root/a/f", "inside");
        Folder.Write("root-2/f", "outside");
        Folder.Write("root-2/a/f", "outside");
    }

    [Theory]
    [InlineData("a/f", "/l")]
    [InlineData("a", "/l/f")]
    [InlineData("./a/../a", "/l/f")]
    [InlineData("../root/a", "/l/f")]
    [InlineData("~/root/a", "/l/f")]
    [InlineData("~/current/a", "/l/f")]
    [InlineData(".", "/l/l/a/f")]
    public void A_link_that_stays_inside_works_also_where_the_root_is_a_link(string target, string path)
    {
        Folder.Link("current", "root");
        Folder.Link("root/l", target.Replace("~", Folder.Path, StringComparison.Ordinal));

        Assert.All([Store, Open("current")], store =>
        {
            Assert.Equal("inside", TextOf(store.OpenRead(At(path))));
            Assert.Equal(["a", "l"], Names(store));
        });
    }

    [Theory]
    [InlineData("../root-2/f", "/l")]
    [InlineData("../root-2", "/l/f")]
    [InlineData("~/root-2", "/l/f")]
    [InlineData("..", "/l/root-2/f")]
    public void A_link_that_leaves_is_unseen_unless_links_are_followed(string target, string path)
    {
        Folder.Link("root/l", target.Replace("~", Folder.Path, StringComparison.Ordinal));

        Assert.Equal(FileFault.NotFound, FaultOf(() => Store.OpenRead(At(path))));
        Assert.Equal(["a"], Names(Store));
        Assert.Equal("outside", TextOf(Open(links: LinkPolicy.Follow).OpenRead(At(path))));
    }

    [Fact]
    public void A_link_that_leads_nowhere_is_unseen_and_nothing_is_written_through_it()
    {
        Folder.Link("root/circle", "circle");
        Folder.Link("root/dangling", "../root-2/new");

        Assert.Equal(["a"], Names(Store));
        Assert.Null(Store.Stat(At("/circle")));
        Assert.Equal(FileFault.Exists, FaultOf(() => Finish(Store.BeginUpload(At("/dangling"), Request()), "x")));
        Assert.False(File.Exists(Folder["root-2/new"]));
    }

    [Fact]
    public void A_root_that_is_a_link_may_be_pointed_elsewhere_while_in_use()
    {
        Folder.Link("current", "root");
        var store = Open("current");
        Assert.Equal("inside", TextOf(store.OpenRead(At("/a/f"))));

        File.Delete(Folder["current"]);
        Folder.Link("current", "root-2");

        Assert.Equal("outside", TextOf(store.OpenRead(At("/a/f"))));
    }

    [Fact]
    public void No_operation_on_any_path_through_any_links_reads_or_changes_what_is_outside()
    {
        var target = Gen.OneOf("..", "../..", ".", "a", "l", "m", "a/m", "../l", "l/..", "../root-2", "../../root-2/f", "../root-2/new",
            Folder["root-2"], Folder["root-2/f"], Folder["root/a"], Folder.Path);
        var path = Gen.OneOf("a", "l", "m", "f", "new", "..", "root", "root-2").Array[1, 4].Select(parts => At(string.Join('/', parts)));
        var step = Gen.Select(Gen.Int[0, 7], path, path);
        var (before, reads) = (Snapshot("root-2"), 0);
        Folder.Link("current", "root");

        Gen.Select(target.Array[3], Gen.OneOf("root", "current"), step.Array[40]).ForAll(sample =>
        {
            var (targets, root, steps) = sample;
            Directory.Delete(Folder["root"], recursive: true);
            Folder.Write("root/f", "inside");
            Folder.Write("root/a/f", "inside");
            Folder.Link("root/l", targets[0]);
            Folder.Link("root/m", targets[1]);
            Folder.Link("root/a/m", targets[2]);
            var store = Open(root);
            foreach (var (operation, from, to) in steps)
            {
                reads += FaultOf(() => Assert.Equal("inside", TextOf(store.OpenRead(from)))) is null ? 1 : 0;
                FaultOf(() => Apply(store, operation, from, to));
            }

            Assert.Equal(before, Snapshot("root-2"));
            Assert.Equal(["current", "root", "root-2"], Directory.GetFileSystemEntries(Folder.Path).Select(Path.GetFileName).Order());
        }, count: 150);

        Assert.InRange(reads, 100, int.MaxValue);
    }

    [Fact]
    public async Task A_pipe_is_never_opened_to_wait_for_a_writer()
    {
        using var mkfifo = Process.Start("mkfifo", [Folder["root/pipe"]]);
        await mkfifo.WaitForExitAsync();

        Assert.Equal(FileFault.NotFound, await Task.Run(() => FaultOf(() => Store.OpenRead(At("/pipe")))).WaitAsync(Wait.Patience));
    }

    [Theory]
    [InlineData("/site/roost.toml")]
    [InlineData("/site/ROOST.TOML")]
    [InlineData("/site/roost.toml.bak")]
    [InlineData("/site/.roost.toml.swp")]
    [InlineData("/site/conf.d/new.toml")]
    [InlineData("/site/data/keys/a.pem")]
    public void The_server_s_own_files_cannot_be_made_seen_or_changed_by_any_name(string path)
    {
        Folder.Link("current", "root");
        Folder.Link("root/other", "site");
        Folder.Folder(Path.GetDirectoryName("root" + path)!);
        var store = Open(hidden:
            [.. ProtectedPaths.WithCopies(Folder["current/site/roost.toml"]), Folder["current/site/conf.d/*.toml"], Folder["current/site/data"]]);
        VirtualPath[] names = [At(path), At(path.Replace("/site", "/other", StringComparison.Ordinal))];
        Assert.All(names, name => Assert.NotNull(FaultOf(() => Finish(store.BeginUpload(name, Request()), "x"))));

        Folder.Write("root" + path, "secret");
        Folder.Link("root/alias", Folder["root" + path]);
        var before = Snapshot("root/site");

        Assert.DoesNotContain(At(path).Name, Names(store, path.Contains("conf.d", StringComparison.Ordinal) ? "/site/conf.d" : "/site"));
        Assert.All([.. names, At("/alias")], name =>
        {
            Assert.Null(store.Stat(name));
            Assert.Equal(FileFault.NotFound, FaultOf(() => store.OpenRead(name)));
            Assert.All(Enumerable.Range(0, 8), operation => Assert.NotNull(FaultOf(() => Apply(store, operation, name, At("/moved")))));
        });
        Assert.All(names, name => Assert.NotNull(FaultOf(() => store.Rename(At("/a/f"), store, name, replace: true))));
        Assert.Equal(before, Snapshot("root/site"));
    }

    [Fact]
    public void A_folder_or_link_on_the_way_to_the_server_s_files_cannot_be_moved_or_replaced()
    {
        Folder.Write("root/deep/site/roost.toml", "secret");
        Folder.Link("root/way", "deep/site");
        var store = Open(hidden: [Folder["root/way/roost.toml"], Folder["root/later/data"]]);

        Assert.All(["/deep", "/deep/site", "/way"], path =>
            Assert.Equal(FileFault.Denied, FaultOf(() => store.Rename(At(path), store, At("/moved"), replace: false))));
        Assert.Equal(FileFault.Denied, FaultOf(() => store.Rename(At("/a"), store, At("/later"), replace: false)));
        Finish(store.BeginUpload(At("/way/index.html"), Request()), "page");
        Assert.Equal(["index.html"], Names(store, "/deep/site"));
    }

    [Fact]
    public void A_refused_operation_says_why()
    {
        var store = Store;
        Folder.Write("root/b/g", "x");

        Assert.Equal(FileFault.IsFolder, FaultOf(() => store.OpenRead(At("/a"))));
        Assert.Equal(FileFault.IsFolder, FaultOf(() => store.Delete(At("/a"))));
        Assert.Equal(FileFault.NotFolder, FaultOf(() => Names(store, "/a/f")));
        Assert.Equal(FileFault.NotFolder, FaultOf(() => store.CreateFolder(At("/a/f/g"))));
        Assert.Equal(FileFault.NotFound, FaultOf(() => store.CreateFolder(At("/x/y"))));
        Assert.Equal(FileFault.Exists, FaultOf(() => store.CreateFolder(At("/a"))));
        Assert.Equal(FileFault.NotEmpty, FaultOf(() => store.RemoveFolder(At("/a"))));
        Assert.Equal(FileFault.Denied, FaultOf(() => store.RemoveFolder(At("/"))));
        Assert.Equal(FileFault.Denied, FaultOf(() => store.Rename(At("/a"), store, At("/a/b"), replace: false)));
        Assert.Equal(FileFault.Exists, FaultOf(() => store.Rename(At("/a"), store, At("/b"), replace: false)));
        Assert.Equal(FileFault.Exists, FaultOf(() => store.Rename(At("/a/f"), store, At("/b/g"), replace: false)));
        Assert.Equal(FileFault.IsFolder, FaultOf(() => store.Rename(At("/a/f"), store, At("/b"), replace: true)));
        Assert.Equal(FileFault.BadName, FaultOf(() => store.CreateFolder(At("/a\nb"))));
        Assert.Equal(FileFault.BadName, FaultOf(() => store.CreateFolder(At("/" + new string('ü', 128)))));
        Assert.Null(store.Stat(At("/" + new string('x', 4000))));
    }

    private static void Apply(IFileStore store, int operation, VirtualPath path, VirtualPath other)
    {
        Action[] operations =
        [
            () => Finish(store.BeginUpload(path, Request()), "inside"),
            () => Finish(store.BeginUpload(path, Request(keep: null) with { MayCreate = false }), ""),
            () => store.Delete(path),
            () => store.CreateFolder(path),
            () => store.RemoveFolder(path),
            () => store.Rename(path, store, other, replace: true),
            () => store.SetModified(path, DateTime.UnixEpoch),
            () => Assert.All(store.List(path), entry => Assert.NotEqual("outside".Length, entry.Stamp.Length)),
        ];
        operations[operation]();
    }

    public sealed class OnThePortableDisk() : ConfinementTests(Disk.Portable);

    public sealed class OnTheBestDisk() : ConfinementTests(Disk.Best)
    {
        [Fact]
        public async Task A_link_swapped_in_at_any_moment_leads_no_operation_outside()
        {
            Assert.SkipUnless(Disk.NoticesLinks, "This system has no openat2.");
            Folder.Link("root/link", "../root-2");
            var (store, before, found, missed) = (Store, Snapshot("root-2"), 0, 0);
            using var done = new CancellationTokenSource();
            var swapping = Task.Factory.StartNew(() =>
            {
                while (!done.IsCancellationRequested)
                {
                    foreach (var name in (string[])["root/a", "root/link"])
                    {
                        Disk.Rename(Folder[name], Folder["root/swapped"], replace: false);
                        Disk.Rename(Folder["root/swapped"], Folder[name], replace: false);
                    }
                }
            }, TaskCreationOptions.LongRunning);

            try
            {
                await Wait.UntilAsync(() =>
                {
                    for (var i = 0; i < 1000; i++)
                    {
                        var fault = FaultOf(() => Assert.Equal("inside", TextOf(store.OpenRead(At("/swapped/f")))));
                        _ = fault is null ? found++ : missed++;
                        FaultOf(() => store.SetModified(At("/swapped/f"), DateTime.UnixEpoch));
                        FaultOf(() => store.CreateFolder(At("/swapped/new")));
                        FaultOf(() => store.RemoveFolder(At("/swapped/new")));
                        FaultOf(() => store.Delete(At("/swapped/a/f")));
                        FaultOf(() => store.BeginUpload(At("/swapped/upload"), Request()).Dispose());
                    }

                    return found >= 200 && missed >= 200;
                });
            }
            finally
            {
                await done.CancelAsync();
                await swapping;
            }

            Assert.Equal(before, Snapshot("root-2"));
        }

        [Fact]
        public void A_stamp_is_confirmed_until_its_file_changes_or_a_link_leads_to_it()
        {
            Assert.SkipUnless(Disk.Recall(Folder["root"]) is not null, "This system cannot open from memory alone.");
            var (store, path) = (Store, At("/a/f"));
            var first = store.Stat(path)!.Value;
            Assert.True(store.Confirms(path, first));

            Folder.Write("root/a/f", "rewritten");
            var second = store.Stat(path)!.Value;
            Assert.Equal((false, true), (store.Confirms(path, first), store.Confirms(path, second)));

            Directory.Move(Folder["root/a"], Folder["root-2/moved"]);
            Folder.Link("root/a", "../root-2/moved");
            Assert.Equal(second, store.Glance(path));
            Assert.False(store.Confirms(path, second));
        }

        [Fact]
        public void An_upload_ends_in_the_folder_where_it_began_though_a_link_has_taken_its_name()
        {
            Assert.SkipUnless(Disk.NoticesLinks, "This system has no openat2.");
            var upload = Store.BeginUpload(At("/a/f"), Request());
            Directory.Move(Folder["root/a"], Folder["root/b"]);
            Folder.Link("root/a", "../root-2");

            Finish(upload, "new");

            Assert.Equal(("new", "outside"), (Folder.Read("root/b/f"), Folder.Read("root-2/f")));
        }
    }
}
