using System.Net;
using System.Text.RegularExpressions;
using Roost.Bans;

namespace Roost.Tests.Ftp;

/// <summary>Sessions under reloads, stops and bans, and what they leave in logs and statistics.</summary>
public sealed class LifeTests
{
    private const string StrictBans = "[bans]\nafter = 3\nexempt = []";

    [Fact]
    public async Task A_reload_applies_to_the_next_command_and_spares_the_running_transfer()
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        using var talk = await site.SignInAsync(tls: true);
        await using (var data = await talk.WrapAsync(await talk.BeginAsync("STOR f")))
        {
            await site.ReloadAsync(FtpSite.Toml(FtpSite.Tls).Replace("\"all\"", "\"read\"", StringComparison.Ordinal));
            await data.WriteAsync("x"u8.ToArray());
        }

        await talk.ExpectAsync(226);
        await talk.SayAsync("DELE f", 550);
        Assert.Equal("x", await talk.TextAsync("RETR f"));
    }

    [Theory]
    [InlineData("[users.ann]", "[users.bob]")]
    [InlineData("[users.ann]", "[users.bob]\naliases = ['ann']")]
    [InlineData("[users.ann]", "[users.ann]\nenabled = false")]
    [InlineData("[users.ann]", "[users.ann]\nclients = ['lan']")]
    [InlineData("[ftp.main]", "[ftp.main]\nusers = ['!ann', '*']")]
    [InlineData("[ftp.main]", "[ftp.main]\nclients = ['lan']")]
    [InlineData("[ftp.main]", "[ftp.main]\ntls = 'self-signed'\nrequire_tls = true")]
    public async Task A_session_that_could_not_begin_again_ends_at_its_next_command(string before, string after)
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        await site.ReloadAsync(FtpSite.Toml().Replace(before, after, StringComparison.Ordinal));
        await talk.SayAsync("PWD", 421);
        await talk.ExpectEndAsync();
    }

    [Theory]
    [InlineData("ftp.other", "passive = false")]
    [InlineData("web.other", "root = 'home'")]
    public async Task A_session_of_a_removed_service_goes_on_while_its_account_exists(string successor, string keys)
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        var other = FtpSite.Toml(keys).Replace("ftp.main", successor, StringComparison.Ordinal);
        await site.ReloadAsync(other);
        await talk.UploadAsync("STOR f", "x");
        await site.ReloadAsync(other + "enabled = false");
        await talk.SayAsync("PWD", 421);
    }

    [Fact]
    public async Task A_stop_finishes_the_transfer_and_says_goodbye()
    {
        await using var site = await FtpSite.StartAsync();
        using var idle = await site.SignInAsync();
        using var busy = await site.SignInAsync();
        using var data = await busy.BeginAsync("STOR f");
        site.Server.BeginStop(gradual: false);
        await idle.ExpectAsync(421);
        await data.SendAsync("x"u8.ToArray());
        data.Close();
        await busy.ExpectAsync(226);
        await busy.ExpectAsync(421);
        await busy.ExpectEndAsync();
        Assert.Equal("x", site.Files.Read("home/f"));
    }

    [Fact]
    public async Task A_ban_cuts_a_running_upload_and_nothing_of_it_appears()
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        using var data = await talk.BeginAsync("STOR f");
        await data.SendAsync("x"u8.ToArray());
        site.Server.Bans.Add(BanTarget.Parse("127.0.0.1"), duration: null, reason: null);
        await Wait.UntilAsync(() => site.Server.Status().Connections == 0);
        Assert.Empty(Directory.GetFiles(site.Files["home"]));
    }

    [Fact]
    public async Task Failed_logins_and_garbage_lead_to_a_ban_and_probing_does_not()
    {
        await using var site = await FtpSite.StartAsync(more: StrictBans);
        using var talk = await site.ConnectAsync();
        await talk.PlayAsync("CLNT x -> 500", "CSID a -> 500", "XSHA384 f -> 500", "AUTH TLS -> 502", "PWD -> 530");
        await talk.PlayAsync("USER ann -> 331", "PASS a -> 530", "$%& -> 500");
        Assert.False(site.Server.Bans.IsBanned(IPAddress.Loopback));
        await talk.PlayAsync("USER ann -> 331", "PASS b -> 530");
        Assert.True(site.Server.Bans.IsBanned(IPAddress.Loopback));
        await talk.ExpectAsync(421);
    }

    [Fact]
    public async Task Logins_transfers_and_changes_are_logged_and_counted()
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.ConnectAsync();
        await talk.PlayAsync("USER my-password -> 331", "PASS ann -> 530");
        await talk.SignInAsync();
        await talk.UploadAsync("STOR a", "123");
        await talk.DownloadAsync("RETR a");
        await talk.PlayAsync("SIZE a -> 213", "RNFR a -> 350", "RNTO b -> 250", "DELE a -> 550");
        Assert.Equal(
        [
            "- \"LOGIN - FTP\" 530 0", "ann \"LOGIN - FTP\" 230 0", "ann \"STOR /a FTP\" 226 0", "ann \"RETR /a FTP\" 226 3",
            "ann \"RNFR /a FTP\" 350 0", "ann \"RNTO /b FTP\" 250 0", "ann \"DELE /a FTP\" 550 0",
        ], (await site.LogAsync("ftp-main.log")).Select(line => Regex.Replace(line, @"^127\.0\.0\.1 - | \[.*\]| ""-"" ""-""$", "")));
        var counted = site.Statistics;
        Assert.Equal([1, 1, 1, 1, 3, 3],
            [counted.Logins, counted.FailedLogins, counted.Uploads, counted.Downloads, counted.BytesSent, counted.BytesReceived]);
    }

    [Fact]
    public async Task The_trace_has_every_line_and_no_password()
    {
        await using var site = await FtpSite.StartAsync("log = { trace = 'trace.log' }");
        using var talk = await site.SignInAsync();
        await talk.PlayAsync("pass secret -> 503", " PASS secret -> 500", "PASS\tsecret -> 500", $"PASS secret{new string('x', 9000)} -> 500");
        await talk.PlayAsync("PASSsecret -> 500", "SITE PSWDsecret -> 500");
        var trace = string.Join('\n', await site.LogAsync("trace.log"));
        Assert.Matches("(?s)< 220 .*> USER ann\n.*< 331 .*> PASS [*]+\n.*< 230 .*> TYPE I", trace);
        Assert.DoesNotContain("secret", trace, StringComparison.Ordinal);
    }
}
