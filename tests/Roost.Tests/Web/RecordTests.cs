using System.Net;
using Roost.Admin;

namespace Roost.Tests.Web;

/// <summary>What requests leave in the log, the statistics and the ban tracker.</summary>
public sealed class RecordTests : ServerTest
{
    private const string Stranger = "127.0.0.2";
    private const string Watchful = "\n[bans]\nexempt = '127.0.0.1'\n";

    [Fact]
    public async Task The_log_has_a_combined_line_in_which_a_clients_text_stays_text()
    {
        Pages("/a b");
        await Server.StartSiteAsync("users = '*'" + Accounts);

        await Server.GetAsync("/a%20b?x=1", Ann, "Referer: http://r/", "User-Agent: \" 200 \xE9");

        Assert.Matches("""^127\.0\.0\.1 - ann \[[^\]]+\] "GET /a%20b\?x=1 HTTP/1\.1" 200 4 "http://r/" "\\x22 200 \\xE9"$""",
            Assert.Single(await Server.ReadLogAsync("web-main.log", 1)));
    }

    [Fact]
    public async Task A_block_can_have_another_log_or_none()
    {
        Pages("/api/a");
        await Server.StartSiteAsync(
            "log.format = '$path'" + Block("/api", "log = { file = 'api.log', format = '$file' }") + Block("/health", "log = false"));

        foreach (var path in new[] { "/health", "/api/a", "/other" })
        {
            await Server.GetAsync(path);
        }

        Assert.Equal(["/other"], await Server.ReadLogAsync("web-main.log", 1));
        Assert.Equal([Folder["www/api/a"]], await Server.ReadLogAsync("api.log", 1));
    }

    [Fact]
    public async Task Statistics_count_each_kind_of_reply_last_over_a_restart_and_can_be_reset()
    {
        Folder.Write("www/a.html", new string('a', 1000));
        Pages("/a.png");
        await Server.StartSiteAsync("hosts = 'example.org'");
        var page = await Server.GetAsync("/a.html", "Accept-Encoding: gzip");
        await Server.GetAsync("/a.png");
        await Server.GetAsync("/a.png", "If-None-Match: *");
        await Server.AskAsync(new("/") { Host = "unknown.example" });

        await Server.RestartAsync();

        var management = new Management(Server.Source);
        var (all, site) = await management.RunAsync(new GetStatistics(null, Reset: false)) is [var first, var second] ? (first, second) : default;
        Assert.Equal((4, 1), (all.Requests, all.Errors));
        Assert.Equal((3, 1, 1, 1, 1), (site.Requests, site.Html, site.Images, site.NotModified, site.Compressed));
        Assert.Equal((page.Body.Length + 6, 1000), (site.BytesSent, site.BytesBeforeCompression));
        Assert.Equal(0, (await management.RunAsync(new GetStatistics("web.main", Reset: true)))[0].Requests);
    }

    [Fact]
    public async Task A_browser_is_not_banned_for_missing_images_or_for_being_asked_to_sign_in()
    {
        await Server.StartSiteAsync(Block("/private", "users = '*'") + Accounts + Watchful);
        using var http = await Server.OpenAsync(Stranger);

        for (var i = 0; i < 50; i++)
        {
            Assert.Equal((404, 401), ((await http.AskAsync(new($"/{i}.png"))).Status, (await http.AskAsync(new("/private"))).Status));
        }

        Assert.Empty(Server.Server.Bans.List());
    }

    [Theory]
    [InlineData("GET /private HTTP/1.1\r\nHost: a\r\nAuthorization: Basic YW5uOng=\r\n\r\n")]
    [InlineData("GET /page HTTP/1.1\r\nHost: a\r\nAuthorization: Basic YW5uOng=\r\n\r\n")]
    [InlineData("NONSENSE\r\n\r\n")]
    public async Task Guessing_and_nonsense_bring_a_ban_that_lasts_over_a_restart_and_then_ends(string request)
    {
        Folder.Write("www/page", "<!--#include virtual=/private -->");
        await Server.StartSiteAsync("ssi = true" + Block("/private", "users = '*'") + Accounts + Watchful);
        for (var i = 0; i < 20; i++)
        {
            using var http = await Server.OpenAsync(Stranger);
            await http.SendAsync(request);
            await http.ReadHeadAsync();
        }

        await Wait.UntilAsync(() => Server.Server.Bans.IsBanned(IPAddress.Parse(Stranger)));
        await Server.RestartAsync();

        using var banned = await Server.OpenAsync(Stranger);
        Assert.Equal((0, 404), (await banned.ReadToEndAsync(), await Server.StatusAsync("/x")));
        Clock.Advance(TimeSpan.FromMinutes(16));
        Assert.Equal(404, (await Server.AskAsync(new("/x") { From = Stranger })).Status);
    }

    [Fact]
    public async Task A_ban_by_hand_closes_open_connections_and_can_be_lifted()
    {
        await Server.StartSiteAsync();
        var management = new Management(Server.Source);
        using var http = await Server.OpenAsync(Stranger);
        await http.AskAsync(new("/"));

        await management.RunAsync(new AddBan(Stranger, "1h", "Test"));

        Assert.Equal(0, await http.ReadToEndAsync());
        Assert.Equal(Stranger, Assert.Single(await management.RunAsync(new ListBans())).Address);
        await management.RunAsync(new RemoveBan(Stranger));
        Assert.Equal(404, (await Server.AskAsync(new("/x") { From = Stranger })).Status);
    }
}
