namespace Roost.Tests.Ftp;

public sealed class FileTests
{
    private static readonly DateTime Past = new(2020, 2, 3, 4, 5, 6, DateTimeKind.Utc);

    [Theory]
    [InlineData("MKD", "CWD", "PWD", "CDUP", "RMD")]
    [InlineData("XMKD", "XCWD", "XPWD", "XCUP", "XRMD")]
    public async Task Folders_are_made_entered_left_and_removed(string make, string enter, string where, string leave, string remove)
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        Assert.StartsWith("257 \"/ a \"\"b\"\" \" ", await talk.SayAsync($"{make}  a \"b\" ", 257), StringComparison.Ordinal);
        Assert.True(Directory.Exists(site.Files["home/ a \"b\" "]));
        await talk.PlayAsync($"{make} c -> 257", $"{make} c -> 550", $"{enter} c -> 250", $"{make} d -> 257", $"{enter} none -> 550");
        Assert.StartsWith("257 \"/c\" ", await talk.SayAsync(where, 257), StringComparison.Ordinal);
        await talk.PlayAsync($"{leave} -> 250", $"{leave} -> 250", $"{remove} c -> 550", $"{remove} c/d -> 250", $"{remove} c -> 250");
        Assert.False(Directory.Exists(site.Files["home/c"]));
    }

    [Fact]
    public async Task No_path_leads_out_of_the_root()
    {
        await using var site = await FtpSite.StartAsync();
        site.Files.Link("home/link", site.Files.Write("outside", "x"));
        using var talk = await site.SignInAsync();
        foreach (var path in new[] { "../outside", "/../outside", "link", site.Files["outside"] })
        {
            await talk.RefusedAsync($"RETR {path}", 550);
            await talk.PlayAsync($"SIZE {path} -> 550", $"MLST {path} -> 550", $"DELE {path} -> 550");
        }
    }

    [Fact]
    public async Task RNTO_must_follow_RNFR_directly()
    {
        await using var site = await FtpSite.StartAsync();
        site.Files.Write("home/a", "x");
        using var talk = await site.SignInAsync();
        await talk.PlayAsync("RNTO b -> 503", "RNFR none -> 550", "RNTO b -> 503", "RNFR a -> 350", "PWD -> 257", "RNTO b -> 503");
        await talk.PlayAsync("RNFR a -> 350", "RNTO b -> 250", "RNTO c -> 503", "CWD b -> 550");
        Assert.Equal("x", site.Files.Read("home/b"));
        await talk.PlayAsync("DELE b -> 250", "DELE b -> 550");
    }

    [Fact]
    public async Task A_reader_changes_nothing()
    {
        await using var site = await FtpSite.StartAsync(more: "[users.bob]\npassword = 'plain:secret'\nroot = 'home'");
        site.Files.Write("home/d/f", "x");
        using var talk = await site.SignInAsync("bob");
        await talk.PlayAsync("DELE d/f -> 550", "RMD d -> 550", "MKD e -> 550", "RNFR d -> 550", "MFMT 20200101000000 d/f -> 550", "EPSV -> 229");
        await talk.PlayAsync("STOR g -> 550", "APPE d/f -> 550", "STOU -> 550");
        Assert.Contains(";perm=r;", await talk.SayAsync("MLST d/f", 250), StringComparison.Ordinal);
    }

    [Fact]
    public async Task SIZE_answers_after_TYPE_A_too()
    {
        await using var site = await FtpSite.StartAsync();
        site.Files.Write("home/f", "a\nb\n");
        using var talk = await site.SignInAsync();
        await talk.PlayAsync("TYPE A -> 200", "SIZE / -> 550", "SIZE none -> 550");
        Assert.Equal("213 4", await talk.SayAsync("SIZE f", 213));
    }

    [Fact]
    public async Task MFMT_sets_the_time_that_MDTM_gives()
    {
        await using var site = await FtpSite.StartAsync();
        var file = site.Files.Write("home/a b", "");
        using var talk = await site.SignInAsync();
        Assert.Equal("213 Modify=20200203040506; a b", await talk.SayAsync("MFMT 20200203040506 a b", 213));
        Assert.Equal(Past, File.GetLastWriteTimeUtc(file));
        Assert.Equal("213 20200203040506", await talk.SayAsync("MDTM a b", 213));
        await talk.PlayAsync("MFMT 20200203040506.25 a b -> 213", "MFMT 20201303040506 a b -> 501", "MFMT 20200203040506 -> 501", "MDTM x -> 550");
        Assert.Equal(Past.AddMilliseconds(250), File.GetLastWriteTimeUtc(file));
    }

    [Theory]
    [InlineData("LIST -a", "dir")]
    [InlineData("LIST -la", "dir")]
    [InlineData("LIST -al /dir", "f")]
    [InlineData("LIST -l -t dir/", "f")]
    [InlineData("LIST dir/f", "f")]
    [InlineData("LIST -dash", "inner")]
    [InlineData("LIST -a -dash", "inner")]
    public async Task Flags_of_ls_before_the_path_are_passed_over(string command, string last)
    {
        await using var site = await FtpSite.StartAsync();
        Array.ForEach(["home/dir/f", "home/-la", "home/-dash/inner"], file => site.Files.Write(file, ""));
        using var talk = await site.SignInAsync();
        Assert.EndsWith($" {last}", (await talk.LinesAsync(command))[^1], StringComparison.Ordinal);
    }

    [Fact]
    public async Task LIST_and_STAT_look_like_ls()
    {
        await using var site = await FtpSite.StartAsync();
        File.SetLastWriteTimeUtc(site.Files.Write("home/.old file", "12345"), Past);
        site.Files.Folder("home/new");
        using var talk = await site.SignInAsync();
        var lines = await talk.LinesAsync("LIST");
        Assert.Equal("-rw-r--r--   1 ftp      ftp                 5 Feb  3  2020 .old file", lines[0]);
        Assert.Matches(@"^drwxr-xr-x   1 ftp      ftp +0 \w{3} [ \d]\d \d\d:\d\d new$", lines[1]);
        Assert.Equal($"212-Status of /:\n {lines[0]}\n {lines[1]}\n212 End.", await talk.SayAsync("STAT /", 212));
        Assert.Contains(lines[0], await talk.SayAsync("STAT .old file", 213), StringComparison.Ordinal);
    }

    [Fact]
    public async Task NLST_of_an_empty_folder_sends_nothing_and_of_a_missing_one_is_refused()
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        Assert.Empty(await talk.DownloadAsync("NLST"));
        await talk.RefusedAsync("NLST missing", 550);
        await talk.RefusedAsync("NLST missing/*", 550);
        await talk.RefusedAsync("NLST [", 550);
    }

    [Theory]
    [InlineData("dir/*.txt", "dir/a b.txt", "dir/c[1].txt")]
    [InlineData("/dir/?.bin", "/dir/d.bin")]
    [InlineData("dir/c[1].txt", "dir/c[1].txt")]
    [InlineData("dir", "dir/a b.txt", "dir/c[1].txt", "dir/d.bin")]
    public async Task NLST_gives_names_that_work_unchanged_in_RETR(string argument, params string[] names)
    {
        await using var site = await FtpSite.StartAsync();
        Array.ForEach(["a b.txt", "c[1].txt", "d.bin"], name => site.Files.Write($"home/dir/{name}", name));
        using var talk = await site.SignInAsync();
        Assert.Equal(names, await talk.LinesAsync($"NLST {argument}"));
        foreach (var name in names)
        {
            Assert.Equal(Path.GetFileName(name), await talk.TextAsync($"RETR {name}"));
        }
    }

    [Fact]
    public async Task No_blank_appears_in_facts_though_a_group_has_one()
    {
        await using var site = await FtpSite.StartAsync(more: """
            [groups."Domain Users"]
            root = "home"
            can = "all"
            [users."b c"]
            password = "plain:secret"
            groups = ["Domain Users"]
            """);
        File.SetLastWriteTimeUtc(site.Files.Write("home/a; b", "123"), Past);
        site.Files.Folder("home/d");
        using var talk = await site.SignInAsync("b c");
        Assert.Collection(await talk.LinesAsync("MLSD"),
            line => Assert.Matches("^type=file;size=3;modify=20200203040506;perm=adfrw;unique=[0-9a-f]+; a; b$", line),
            line => Assert.Matches(@"^type=dir;modify=\d{14};perm=cdeflmp;unique=[0-9a-f]+; d$", line));
        await talk.RefusedAsync("MLSD a; b", 501);
    }

    [Fact]
    public async Task OPTS_chooses_the_facts()
    {
        await using var site = await FtpSite.StartAsync();
        site.Files.Write("home/f", "123");
        using var talk = await site.SignInAsync();
        Assert.Equal("200 MLST OPTS type;size;", await talk.SayAsync("OPTS MLST Size;UNIX.mode;type;", 200));
        Assert.Equal("250-Facts:\n type=file;size=3; /f\n250 End.", await talk.SayAsync("MLST f", 250));
        Assert.Contains(" MLST type*;size*;modify;perm;unique;\n", await talk.SayAsync("FEAT", 211), StringComparison.Ordinal);
        await talk.SayAsync("OPTS MLST", 200);
        Assert.Equal([" f"], await talk.LinesAsync("MLSD"));
    }

    [Fact]
    public async Task A_huge_folder_is_listed_whole_but_not_by_STAT()
    {
        await using var site = await FtpSite.StartAsync();
        var names = Enumerable.Range(0, 12_000).Select(number => $"file {number}").Order(StringComparer.Ordinal).ToList();
        names.ForEach(name => site.Files.Write($"home/{name}", ""));
        using var talk = await site.SignInAsync();
        Assert.Equal(names, (await talk.LinesAsync("MLSD")).Select(line => line.Split(' ', 2)[1]).Order(StringComparer.Ordinal));
        await talk.SayAsync("STAT .", 450);
    }
}
