using Roost.Files;
using Roost.Files.Databases;
using Roost.Files.Disks;

namespace Roost.Tests.Files;

/// <summary>What every store does alike.</summary>
public abstract class StoreContract() : DiskTest(Disk.Best)
{
    private const int Chunk = Contents.ChunkSize;

    private protected IFileStore Subject => field ??= StoreAt("root");

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(Chunk - 1)]
    [InlineData(Chunk)]
    [InlineData((3 * Chunk) + 7)]
    public void A_file_comes_back_whole_and_in_ranges(int length)
    {
        var bytes = Noise(length);
        using (var upload = Subject.BeginUpload(At("/f"), Request()))
        {
            bytes.Chunk(100_000).ToList().ForEach(piece => upload.Write(piece));
            Assert.Null(Subject.Stat(At("/f")));
            upload.Commit();
        }

        using var file = Subject.OpenRead(At("/f"));
        var middle = new byte[length / 2];
        file.ReadExactly(middle, length / 3);
        Assert.Equal(bytes, BytesAt("/f"));
        Assert.Equal(bytes[(length / 3)..][..middle.Length], middle);
        Assert.Equal(FileFault.Changed, FaultOf(() => file.ReadExactly(new byte[1], length)));
    }

    [Fact]
    public void A_replacement_is_whole_or_nothing_and_a_reader_keeps_its_version()
    {
        Put("/f", "old");
        var reader = Subject.OpenRead(At("/f"));
        BreakOff("/f", Noise(2 * Chunk));
        Assert.Equal(reader.Stamp, Subject.Stat(At("/f")));

        Put("/f", "new");

        Assert.NotEqual(reader.Stamp.Identity, Subject.Stat(At("/f"))!.Value.Identity);
        Assert.Equal(("new", "old"), (TextOf(Subject.OpenRead(At("/f"))), TextOf(reader)));
    }

    [Theory]
    [InlineData(100)]
    [InlineData(Chunk)]
    [InlineData((2 * Chunk) + 5)]
    public void Only_its_owner_resumes_a_broken_upload(int from)
    {
        var bytes = Noise(3 * Chunk);
        BreakOff("/f", bytes[..((2 * Chunk) + 5)]);
        Assert.Empty(Names(Subject));
        Assert.Equal(((2 * Chunk) + 5, null), (Subject.StatPart(At("/f"), "ann")!.Value.Length, Subject.StatPart(At("/f"), "bob")));
        Assert.Equal(FileFault.BadOffset, FaultOf(() => Subject.BeginUpload(At("/f"), Request(from, "bob"))));

        using var upload = Subject.BeginUpload(At("/f"), Request(from));
        upload.Write(bytes.AsSpan(from));
        upload.Commit();

        Assert.Equal(bytes, BytesAt("/f"));
        Assert.Equal((Chunk - 5, 3 * Chunk), (upload.Footprint, Subject.Measure(At("/"))));
    }

    [Fact]
    public void Of_two_who_append_at_once_the_second_is_told()
    {
        Put("/f", "a");
        var (first, second) = (Subject.BeginUpload(At("/f"), Request(keep: null)), Subject.BeginUpload(At("/f"), Request(keep: null, "bob")));

        Finish(first, "b");

        Assert.Equal(FileFault.Changed, FaultOf(() => Finish(second, "c")));
        Assert.Equal("ab", TextOf(Subject.OpenRead(At("/f"))));
    }

    [Fact]
    public void A_file_that_appears_meanwhile_is_not_replaced_without_the_right()
    {
        var upload = Subject.BeginUpload(At("/f"), Request(owner: "bob") with { MayReplace = false });
        Put("/f", "first");

        Assert.Equal(FileFault.Exists, FaultOf(() => Finish(upload, "second")));
        Assert.Equal("first", TextOf(Subject.OpenRead(At("/f"))));
    }

    [Fact]
    public void Mistakes_have_the_same_names()
    {
        Subject.CreateFolder(At("/d"));
        Put("/d/f", "");
        Put("/g", "");

        Assert.Equal(FileFault.NotFound, FaultOf(() => Subject.OpenRead(At("/none"))));
        Assert.Equal(FileFault.NotFound, FaultOf(() => Put("/none/f", "")));
        Assert.Equal(FileFault.NotFound, FaultOf(() => Subject.Delete(At("/none"))));
        Assert.Equal(FileFault.IsFolder, FaultOf(() => Subject.OpenRead(At("/d"))));
        Assert.Equal(FileFault.IsFolder, FaultOf(() => Put("/d", "")));
        Assert.Equal(FileFault.IsFolder, FaultOf(() => Subject.Delete(At("/d"))));
        Assert.Equal(FileFault.NotFolder, FaultOf(() => Names(Subject, "/g")));
        Assert.Equal(FileFault.Exists, FaultOf(() => Subject.CreateFolder(At("/g"))));
        Assert.Equal(FileFault.Exists, FaultOf(() => Subject.Rename(At("/g"), Subject, At("/d/f"), replace: false)));
        Assert.Equal(FileFault.NotEmpty, FaultOf(() => Subject.RemoveFolder(At("/d"))));
        Assert.Equal(FileFault.Denied, FaultOf(() => Subject.Rename(At("/d"), Subject, At("/d/below"), replace: false)));
        Assert.Equal(FileFault.BadName, FaultOf(() => Put("/a\nb", "")));
        Assert.Equal(FileFault.BadName, FaultOf(() => Subject.CreateFolder(At("/" + new string('x', 256)))));
    }

    [Fact]
    public void Files_and_folders_move_also_to_another_root()
    {
        var (other, date) = (StoreAt("other"), new DateTime(2001, 2, 3, 4, 5, 6, DateTimeKind.Utc));
        Subject.CreateFolder(At("/d"));
        Put("/d/it's 汉%_", "old");
        Put("/new", "new");
        Subject.SetModified(At("/new"), date);

        Subject.Rename(At("/new"), Subject, At("/d/it's 汉%_"), replace: true);
        Subject.Rename(At("/d"), other, At("/e"), replace: false);

        Assert.Empty(Names(Subject));
        Assert.Equal(("new", date), (TextOf(other.OpenRead(At("/e/it's 汉%_"))), other.List(At("/e")).Single().Stamp.Modified));
        Assert.Equal(["it's 汉%_"], Names(StoreAt("other/e")));
    }

    [Fact]
    public void A_long_folder_is_listed_whole()
    {
        string[] names = [.. Enumerable.Range(0, 1001).Select(number => $"{"aA_é"[number % 4]}{number}").Order(StringComparer.Ordinal)];
        Array.ForEach(names, name => Subject.CreateFolder(At("/" + name)));

        Assert.Equal(names, Names(Subject));
    }

    [Fact]
    public void Unfinished_uploads_are_measured_until_they_go()
    {
        Subject.CreateFolder(At("/d"));
        BreakOff("/d/f", Noise(Chunk));
        BreakOff("/g", Noise(Chunk));
        using (var upload = Subject.BeginUpload(At("/h"), Request()))
        {
            upload.Write(Noise(10));
            Assert.Equal((2 * Chunk) + 10, Subject.Measure(At("/")));
        }

        Subject.RemoveFolder(At("/d"));
        Assert.Equal(Chunk, Subject.Measure(At("/")));

        Time.Advance(TimeSpan.FromHours(25));
        Subject.Sweep(CancellationToken.None);
        Assert.Equal(0, Subject.Measure(At("/")));
    }

    private protected static byte[] Noise(int length)
    {
        var bytes = new byte[length];
        new Random(length).NextBytes(bytes);
        return bytes;
    }

    private protected abstract IFileStore StoreAt(string root);

    private protected void Put(string path, string text) => Finish(Subject.BeginUpload(At(path), Request()), text);

    private void BreakOff(string path, byte[] bytes)
    {
        using var upload = Subject.BeginUpload(At(path), Request());
        upload.Write(bytes);
    }

    private byte[] BytesAt(string path)
    {
        using var file = Subject.OpenRead(At(path));
        var bytes = new byte[file.Stamp.Length];
        file.ReadExactly(bytes, 0);
        return bytes;
    }
}

public sealed class DiskStoreTests : StoreContract
{
    private protected override IFileStore StoreAt(string root)
    {
        Folder.Folder(root);
        return Open(root);
    }
}
