using System.Text;
using Roost.Files;
using Roost.Files.Disks;

namespace Roost.Tests.Files;

public abstract class UploadTests : DiskTest
{
    private static readonly string Start = new('a', UploadPart.WorthKeeping);

    private UploadTests(Disk disk)
        : base(disk)
    {
    }

    private string[] OnDisk => [.. Directory.GetFiles(Folder["root"], "*", SearchOption.AllDirectories).Select(path => Path.GetFileName(path))];

    [Fact]
    public void A_file_appears_only_when_it_is_whole_and_can_be_read_at_once()
    {
        using var upload = Begin("/f", "half");
        Assert.Null(Store.Stat(At("/f")));
        Assert.Empty(Names(Store));

        upload.Write(" and half"u8);
        upload.Commit();

        Assert.Equal("half and half", TextOf(Store.OpenRead(At("/f"))));
        Assert.Equal(["f"], OnDisk);
    }

    [Fact]
    public void A_broken_replacement_leaves_the_old_file_and_nothing_else()
    {
        Folder.Write("root/f", "old");
        Begin("/f", Start).Dispose();

        Assert.Equal("old", Folder.Read("root/f"));
        Assert.Equal(["f"], OnDisk);
    }

    [Fact]
    public void A_replacement_keeps_permissions_and_links_and_a_reader_keeps_the_old_version()
    {
        const UnixFileMode Mode = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;
        File.SetUnixFileMode(Folder.Write("root/a/f", "old"), Mode | UnixFileMode.SetUser);
        Folder.Link("root/l", "a/f");
        var reader = Store.OpenRead(At("/l"));

        Finish(Store.BeginUpload(At("/l"), Request()), "newer");

        Assert.Equal(("old", "newer", Mode), (TextOf(reader), Folder.Read("root/a/f"), File.GetUnixFileMode(Folder["root/a/f"])));
        Assert.Equal("a/f", new FileInfo(Folder["root/l"]).LinkTarget);
    }

    [Theory]
    [InlineData(null, "12345+")]
    [InlineData(5L, "12345+")]
    [InlineData(2L, "12+")]
    public void An_existing_file_is_continued_from_the_given_position(long? keep, string expected)
    {
        Folder.Write("root/f", "12345");
        Finish(Store.BeginUpload(At("/f"), Request(keep)), "+");

        Assert.Equal(expected, Folder.Read("root/f"));
        Assert.Equal(FileFault.BadOffset, FaultOf(() => Store.BeginUpload(At("/f"), Request(keep: 7))));
    }

    [Fact]
    public void No_name_reaches_a_part_not_even_a_link_to_it()
    {
        Begin("/f", Start).Dispose();
        var part = At(Assert.Single(OnDisk));
        Folder.Link("root/l", part.Name);
        Folder.Write("root/g", "x");

        Assert.Equal(["g"], Names(Store));
        Assert.All([part, At("/l")], path => Assert.Equal(FileFault.NotFound, FaultOf(() => Store.OpenRead(path).Dispose())));
        Assert.Equal(FileFault.NotFound, FaultOf(() => Store.Delete(part)));
        Assert.Equal(FileFault.BadName, FaultOf(() => Store.BeginUpload(part, Request())));
        Assert.Equal(FileFault.BadName, FaultOf(() => Store.Rename(At("/g"), Store, part, replace: true)));
    }

    [Fact]
    public void A_broken_upload_is_resumed_by_its_owner_and_by_nobody_else()
    {
        Begin("/f", Start + "lost").Dispose();

        Assert.Null(Store.StatPart(At("/f"), "bob"));
        Assert.Equal(FileFault.BadOffset, FaultOf(() => Store.BeginUpload(At("/f"), Request(Start.Length, "bob"))));
        Assert.Equal(Start.Length + 4, Store.StatPart(At("/f"), "ann")?.Length);
        Finish(Store.BeginUpload(At("/f"), Request(Start.Length)), "!");

        Assert.Equal(Start + "!", Folder.Read("root/f"));
        Assert.Equal(["f"], OnDisk);
    }

    [Fact]
    public void An_upload_is_resumed_even_before_its_broken_connection_is_noticed()
    {
        using (Begin("/f", Start))
        {
            Finish(Store.BeginUpload(At("/f"), Request(Start.Length)), "!");
        }

        Assert.Equal(Start + "!", Folder.Read("root/f"));
        Assert.Equal(["f"], OnDisk);
    }

    [Fact]
    public void A_short_broken_upload_is_not_kept()
    {
        Begin("/f", "short").Dispose();
        Assert.Empty(OnDisk);
    }

    [Fact]
    public void Two_uploads_of_one_name_never_mix()
    {
        var (first, second) = (Begin("/f", "aaaa"), Begin("/f", "b"));

        Finish(first, "a");
        Assert.Equal("aaaaa", Folder.Read("root/f"));
        Finish(second, "b");
        Assert.Equal("bb", Folder.Read("root/f"));
    }

    [Fact]
    public void Who_may_not_replace_cannot_do_so_by_finishing_second()
    {
        var slow = Store.BeginUpload(At("/f"), Request(owner: "bob") with { MayReplace = false });
        Finish(Store.BeginUpload(At("/f"), Request()), "first");

        Assert.Equal(FileFault.Exists, FaultOf(() => Finish(slow, "second")));
        Assert.Equal("first", Folder.Read("root/f"));
        Assert.Equal(["f"], OnDisk);
    }

    [Theory]
    [InlineData("old")]
    [InlineData("")]
    [InlineData(null)]
    public void Of_two_who_append_at_once_the_second_is_told_and_undoes_nothing(string? existing)
    {
        if (existing is not null)
        {
            Folder.Write("root/f", existing);
        }

        var slow = Store.BeginUpload(At("/f"), Request(keep: null, "bob"));
        Finish(Store.BeginUpload(At("/f"), Request(keep: null)), "+first");

        Assert.Equal(FileFault.Changed, FaultOf(() => Finish(slow, "+second")));
        Assert.Equal(existing + "+first", Folder.Read("root/f"));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void After_a_day_a_part_is_removed_by_a_sweep_or_a_listing_unless_it_is_being_written(bool sweeps)
    {
        Folder.Folder("root/a");
        Begin("/a/broken", Start).Dispose();
        using var slow = Begin("/a/slow", Start);
        Action tidy = sweeps ? () => Store.Sweep(CancellationToken.None) : () => Names(Store, "/a");

        Time.Advance(TimeSpan.FromHours(23));
        tidy();
        Assert.Equal(2, OnDisk.Length);

        Time.Advance(TimeSpan.FromHours(2));
        Assert.Null(Store.StatPart(At("/a/broken"), "ann"));
        tidy();
        slow.Commit();
        Assert.Equal(["slow"], OnDisk);
    }

    [Fact]
    public void A_root_that_nobody_has_made_yet_has_nothing_to_sweep() => Assert.Null(FaultOf(() => Open("later").Sweep(CancellationToken.None)));

    [Fact]
    public void A_folder_with_only_broken_uploads_in_it_can_be_removed()
    {
        Store.CreateFolder(At("/a"));
        Begin("/a/f", Start).Dispose();

        Store.RemoveFolder(At("/a"));

        Assert.Empty(Directory.GetFileSystemEntries(Folder["root"]));
    }

    [Fact]
    public void A_reader_tells_a_file_that_grows_from_one_that_is_rewritten()
    {
        var path = Folder.Write("root/f", Start);
        using var file = Store.OpenRead(At("/f"));

        File.AppendAllText(path, "more");
        Assert.False(file.WasRewritten());
        File.WriteAllText(path, "b" + Start + "more");
        Assert.True(file.WasRewritten());
        File.WriteAllText(path, "short");
        Assert.Equal(FileFault.Changed, FaultOf(() => file.ReadExactly(new byte[10], 0)));
    }

    private IUpload Begin(string path, string text)
    {
        var upload = Store.BeginUpload(At(path), Request());
        upload.Write(Encoding.UTF8.GetBytes(text));
        return upload;
    }

    public sealed class OnThePortableDisk() : UploadTests(Disk.Portable);

    public sealed class OnTheBestDisk() : UploadTests(Disk.Best);
}
