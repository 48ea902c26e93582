using Roost.Ftp.Commands;

namespace Roost.Tests.Ftp;

public sealed class SiteCommandTests
{
    private const string Boss = "[users.boss]\npassword = 'plain:secret'\nadmin = true\n[users.guest]\nanonymous = true";

    [Fact]
    public async Task Each_needs_a_login_and_is_listed_and_explained()
    {
        await using var site = await FtpSite.StartAsync("exec = { hi = ['echo'] }");
        using var stranger = await site.ConnectAsync();
        using var talk = await site.SignInAsync();
        var help = await talk.SayAsync("SITE HELP", 214);
        foreach (var (verb, command) in SiteTable.ByVerb)
        {
            await stranger.SayAsync(verb, 530);
            Assert.Contains(command.Usage, help);
            Assert.EndsWith(command.Help, await talk.SayAsync($"HELP {verb}", 214));
        }

        await talk.PlayAsync("SITE -> 500", "SITE NOPE -> 500", "site  version -> 200", "SITE SYNC -> 200", "SITE CHMOD -> 501");
        await talk.PlayAsync("SITE IDLE 29 -> 501", "SITE IDLE 901 -> 501", "SITE IDLE 60 -> 200");
        Assert.Contains(" 60 seconds", await talk.SayAsync("SITE IDLE", 200));
        Assert.Equal("200 RWD", await talk.SayAsync("SITE PERM", 200));
    }

    [Fact]
    public async Task A_read_only_service_changes_nothing()
    {
        await using var site = await FtpSite.StartAsync("read_only = true");
        site.Files.Write("home/f", "x");
        using var talk = await site.SignInAsync();
        await talk.PlayAsync("DELE f -> 550", "MKD d -> 550", "RNFR f -> 550", "SITE CHMOD 600 f -> 550", "SITE UTIME 202001020304 f -> 550");
        await talk.RefusedAsync("STOR g", 550);
        Assert.Equal(("200 R--", "213 0"), (await talk.SayAsync("SITE PERM", 200), await talk.SayAsync("AVBL", 213)));
        Assert.Equal("x", await talk.TextAsync("RETR f"));
    }

    [Fact]
    public async Task Quotas_warn_refuse_and_are_told()
    {
        await using var site = await FtpSite.StartAsync(more: "quota = { soft = '10 B', hard = '100 B' }");
        using var talk = await site.SignInAsync();
        await talk.SayAsync("ALLO 9223372036854775807", 200);
        await talk.RefusedAsync("STOR f", 552);
        await talk.SayAsync("ALLO 101", 200);
        await talk.RefusedAsync("STOR f", 552);
        using (var data = await talk.BeginAsync("STOR f"))
        {
            await data.SendAsync(new byte[40]);
        }

        Assert.StartsWith("226-Warning: you have stored 40 bytes", await talk.ExpectAsync(226));
        Assert.Equal("213 60", await talk.SayAsync("AVBL", 213));
        Assert.Contains("Used: 40 bytes\n Soft limit: 10 bytes\n Hard limit: 100 bytes", await talk.SayAsync("SITE QUOTA", 200));
        await talk.SayAsync("USER ann", 331);
        Assert.StartsWith("230-Warning", await talk.SayAsync("PASS secret", 230));
    }

    [Fact]
    public async Task A_session_begins_in_the_start_folder_and_CWD_tries_aliases_and_then_the_search_path()
    {
        await using var site = await FtpSite.StartAsync(
            "aliases = { a = '/far', b = '/far', c = '/shut' }\nsearch_path = ['/shut', '/pub']",
            "start = '/in'\n[[users.ann.paths]]\nmatch = '/shut'\ncan = 'none'");
        Array.ForEach(["in/a", "far", "shut/c", "pub/b", "pub/c"], folder => site.Files.Folder($"home/{folder}"));
        using var talk = await site.SignInAsync();
        foreach (var (name, folder) in new[] { ("a", "/in/a"), ("b", "/far"), ("c", "/pub/c") })
        {
            Assert.StartsWith($"250 \"{folder}\"", await talk.SayAsync($"CWD {name}", 250));
        }

        await talk.PlayAsync("CWD d -> 550", "CWD ./b -> 550");
        Assert.Equal("214-The aliases are:\n a /far\n b /far\n214 End.", await talk.SayAsync("SITE ALIAS", 214));
        Assert.Equal("214-CWD also looks in:\n /pub\n214 End.", await talk.SayAsync("SITE CDPATH", 214));
    }

    [Theory]
    [InlineData("'name'", "a b c")]
    [InlineData("'largest'", "b a c")]
    [InlineData("'newest'", "c a b")]
    [InlineData("{ folders_first = true }", "c a b")]
    public async Task Listings_have_the_configured_order(string listing, string names)
    {
        await using var site = await FtpSite.StartAsync($"listing = {listing}");
        File.SetLastWriteTimeUtc(site.Files.Write("home/a", "1"), DateTime.UnixEpoch.AddDays(2));
        File.SetLastWriteTimeUtc(site.Files.Write("home/b", "22"), DateTime.UnixEpoch.AddDays(1));
        site.Files.Folder("home/c");
        using var talk = await site.SignInAsync();
        Assert.Equal(names.Split(' '), await talk.LinesAsync("NLST"));
    }

    [Fact]
    public async Task Times_and_modes_are_set_and_only_LIST_follows_the_zone()
    {
        await using var site = await FtpSite.StartAsync("listing = { time_zone = 'Asia/Tokyo' }");
        var file = site.Files.Write("home/a b", "x");
        using var talk = await site.SignInAsync();
        await talk.SayAsync("SITE UTIME 202001022000 a b", 200);
        Assert.Equal("213 20200102200000", await talk.SayAsync("MDTM a b", 213));
        Assert.EndsWith("Jan  3  2020 a b", Assert.Single(await talk.LinesAsync("LIST")));
        await talk.SayAsync("SITE UTIME a b 20010101000000 20020202020202 20030101000000 UTC", 200);
        Assert.Equal("213 20020202020202", await talk.SayAsync("MDTM a b", 213));
        await talk.PlayAsync("SITE UTIME soon a b -> 501", "SITE CHMOD 8 a b -> 501", "SITE CHMOD 644 none -> 550", "SITE CHMOD 4750 a b -> 200");
        Assert.True(OperatingSystem.IsWindows() || File.GetUnixFileMode(file) == (UnixFileMode)0b111_101_000);
    }

    [Fact]
    public async Task A_read_only_service_changes_no_password()
    {
        await using var site = await FtpSite.StartAsync("read_only = true");
        using var talk = await site.SignInAsync();
        await talk.PlayAsync("SITE PSWD secret other -> 550", "USER ann -> 331", "PASS secret -> 230");
    }

    [Fact]
    public async Task A_password_changes_only_with_the_old_one_and_reaches_no_log()
    {
        await using var site = await FtpSite.StartAsync("log = { trace = 'trace.log' }");
        using var talk = await site.SignInAsync();
        await talk.PlayAsync("SITE PSWD secret -> 501", "SITE PSWD guess horse-battery -> 550", "site  pswd secret \"horse battery\" -> 200");
        await talk.PlayAsync("USER ann -> 331", "PASS horse battery -> 230", "SITE PSWD secret x -> 550", "SITE PSWD secret x -> 421");
        var logs = string.Join('\n', [.. await site.LogAsync("trace.log"), .. await site.LogAsync("ftp-main.log")]);
        Assert.Contains("SITE PSWD ****", logs);
        Assert.DoesNotMatch("secret|guess|horse", logs);
    }

    [Fact]
    public async Task Only_administrators_see_and_end_the_sessions_of_others()
    {
        await using var site = await FtpSite.StartAsync(more: Boss);
        using var ann = await site.SignInAsync();
        using var boss = await site.SignInAsync("boss");
        var own = Assert.Single((await ann.SayAsync("SITE WHO", 200)).Split('\n')[1..^1]);
        await ann.PlayAsync("SITE MNGR LIST -> 550", "SITE MNGR KILL 2 -> 550", "SITE MNGR EXIT -> 550");
        Assert.Contains(own, await boss.SayAsync("SITE WHO", 200));
        Assert.Contains(own, await boss.SayAsync("SITE MNGR LIST", 200));
        await boss.PlayAsync("SITE MNGR KILL 99 -> 550", "SITE MNGR X -> 501", $"SITE MNGR KILL {own.Split(' ')[1]} -> 200");
        await ann.ExpectAsync(421);
        Assert.DoesNotContain(" ann ", await boss.SayAsync("SITE WHO", 200));
    }

    [Theory]
    [InlineData("EXIT")]
    [InlineData("GXIT")]
    public async Task An_administrator_stops_the_server(string how)
    {
        await using var site = await FtpSite.StartAsync(more: Boss);
        using var boss = await site.SignInAsync("boss");
        await boss.SayAsync($"SITE MNGR {how}", 200);
        await (how == "EXIT" ? boss.ExpectAsync(421) : boss.PlayAsync("NOOP -> 200", "QUIT -> 221"));
        await site.Server.Stopped.WaitAsync(Wait.Patience);
    }

    [Fact]
    public async Task EXEC_runs_only_what_is_listed_and_through_no_shell()
    {
        await using var site = await FtpSite.StartAsync(more: Boss);
        using var talk = await site.SignInAsync();
        await talk.SayAsync("SITE EXEC echo", 502);
        await site.ReloadAsync(FtpSite.Toml("""
            exec.say = { command = ["echo", "said"], arguments = '[^-].*' }
            exec.me = ["printenv", "REMOTE_USER"]
            exec.theirs = { command = "true", users = "boss" }
            exec.bad = ["sh", "-c", "echo out; exit 3"]
            exec.slow = { command = ["sleep", "60"], timeout = "1s" }
            exec.long = { command = ["seq", "100000"] }
            """, Boss));
        Assert.StartsWith("200-said $HOME; a  b\n", await talk.SayAsync("SITE EXEC say $HOME; \"a  b\"", 200));
        Assert.StartsWith("200-ann\n", await talk.SayAsync("SITE EXEC me", 200));
        await talk.PlayAsync("SITE EXEC say -n -> 501", "SITE EXEC me PATH -> 501", "SITE EXEC echo -> 550", "SITE EXEC theirs -> 550");
        await talk.SayAsync("SITE EXEC long", 451);
        Assert.Equal("451-out\n451 The program failed with status 3.", await talk.SayAsync("SITE EXEC bad", 451));
        Assert.Equal("451 The program took too long.", await talk.SayAsync("SITE EXEC slow", 451));
        using var guest = await site.SignInAsync("guest");
        await guest.SayAsync("SITE EXEC me", 550);
    }
}
