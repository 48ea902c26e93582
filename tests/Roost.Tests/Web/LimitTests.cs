using System.Net.Security;
using System.Net.Sockets;
using System.Text.Json;

namespace Roost.Tests.Web;

public sealed class LimitTests : ServerTest
{
    public LimitTests() => Pages("/index.html");

    [Fact]
    public async Task Too_frequent_requests_get_429_until_the_time_has_passed()
    {
        await Server.StartSiteAsync(Rule("^/login", "to = '/'") + Block("/login", "limits.request_rate = '2/10s'"));

        Assert.Equal((200, 200), (await Server.StatusAsync("/login"), await Server.StatusAsync("/login")));
        var refused = await Server.GetAsync("/login");
        Assert.Equal((429, "5"), (refused.Status, refused["Retry-After"]));
        Assert.Equal((200, 200), (await Server.StatusAsync("/"), (await Server.AskAsync(new("/login") { From = "127.0.0.2" })).Status));
        Clock.Advance(TimeSpan.FromSeconds(5));
        Assert.Equal(200, await Server.StatusAsync("/login"));
    }

    [Theory]
    [InlineData("requests_per_client", 429, 200)]
    [InlineData("requests", 503, 503)]
    [InlineData("connections_per_client", 429, 200)]
    [InlineData("connections", 503, 503)]
    public async Task What_is_over_a_count_is_refused_until_a_place_is_free(string limit, int forSameClient, int forAnother)
    {
        Folder.Write("www/big.bin", new byte[64_000_000]);
        await Server.StartSiteAsync($"limits.{limit} = 1");
        using (var holder = await Server.OpenAsync())
        {
            await holder.SendAsync($"{new RawRequest("/big.bin")}");
            await holder.ReadHeadAsync();

            Assert.Equal((forSameClient, forAnother),
                (await Server.StatusAsync("/"), (await Server.AskAsync(new("/") { From = "127.0.0.2" })).Status));
        }

        await Wait.UntilAsync(async () => await Server.StatusAsync("/") == 200);
    }

    [Fact]
    public async Task The_server_turns_away_connections_that_it_has_no_room_for()
    {
        await Server.StartSiteAsync("[server]\nlimits.connections = 1");
        using var first = await Server.OpenAsync();
        Assert.Equal(200, (await first.AskAsync(new("/"))).Status);

        using var second = await Server.OpenAsync();

        Assert.Equal(503, (await second.ReadHeadAsync()).Status);
    }

    [Fact]
    public async Task Sizes_are_the_least_that_any_block_gives_and_may_exceed_the_defaults()
    {
        var padding = new string('x', 30_000);
        await Server.StartSiteAsync("limits = { body = '10 B', request_line = '40 KB', headers = '100 KB' }"
            + Block("/small", "limits = { body = '1 MB', request_line = '100 B', headers = '1 KB' }"));

        Assert.Equal(200, await Server.StatusAsync($"/?{padding}", $"A: {padding}", $"B: {padding}", $"C: {padding}"));
        Assert.Equal(414, await Server.StatusAsync($"/?{padding}{padding}"));
        Assert.Equal(414, await Server.StatusAsync($"/small?{padding[..100]}"));
        Assert.Equal(431, await Server.StatusAsync("/small", $"A: {padding[..1000]}"));
        Assert.Equal(413, (await Server.AskAsync(new("/small", "Content-Length: 11") { Method = "POST" })).Status);
    }

    [Theory]
    [InlineData("keep_alive_requests = 2", 2)]
    [InlineData("keep_alive = '0'", 1)]
    [InlineData("keep_alive = '2s'", 1)]
    public async Task A_connection_is_kept_for_so_many_requests_and_so_long(string limit, int requests)
    {
        await Server.StartSiteAsync($"limits.{limit}");
        using var http = await Server.OpenAsync();

        for (var i = 0; i < requests; i++)
        {
            Assert.Equal(200, (await http.AskAsync(new("/"))).Status);
        }

        Assert.Equal(0, await http.ReadToEndAsync());
    }

    [Fact]
    public async Task A_connection_that_is_quiet_for_less_than_its_limit_stays_open()
    {
        await Server.StartSiteAsync();
        using var fresh = await Server.OpenAsync();
        using var used = await Server.OpenAsync();
        await used.AskAsync(new("/"));

        // Connections are looked over once a second.
        await Task.Delay(TimeSpan.FromSeconds(3));

        Assert.Equal((200, 200), ((await fresh.AskAsync(new("/"))).Status, (await used.AskAsync(new("/"))).Status));
    }

    [Theory]
    [InlineData("")]
    [InlineData("GET / HTTP/1.1\r\nHo")]
    [InlineData("GET /big.bin HTTP/1.1\r\nHost: a\r\n\r\n")]
    public async Task A_client_that_does_not_finish_its_request_or_read_the_reply_is_dropped(string sent)
    {
        Folder.Write("www/big.bin", new byte[64_000_000]);
        await Server.StartSiteAsync("limits.idle = '1s'");
        using var http = await Server.OpenAsync();

        await http.SendAsync(sent);

        await Wait.UntilAsync(() => Server.Server.Status().Connections == 1);
        await Wait.UntilAsync(() => Server.Server.Status().Connections == 0);
        Assert.InRange(await http.ReadToEndAsync(), 0, 63_000_000);
    }

    [Fact]
    public async Task A_client_that_reads_none_of_many_replies_without_a_body_is_dropped()
    {
        await Server.StartSiteAsync($"limits.idle = '1s'\nheaders = {{ X-Long = '{new string('x', 8000)}' }}");
        using var http = await Server.OpenAsync();
        await http.AskAsync(new("/"));

        await http.SendAsync(string.Concat(Enumerable.Repeat($"{new RawRequest("/") { Method = "HEAD" }}", 2000)));

        await Wait.UntilAsync(() => Server.Server.Status().Connections == 0);
        Assert.InRange(await http.ReadToEndAsync(), 0, 15_000_000);
    }

    [Fact]
    public async Task An_HTTP2_client_that_grants_a_wide_window_and_reads_nothing_is_dropped()
    {
        Folder.Write("www/big", new byte[64_000_000]);
        await Server.StartSiteAsync("listen_tls = '127.0.0.1:0'\ntls = 'self-signed'\nlimits.idle = '1s'\nlog.format = '$status $sent'");
        await using var tls = new SslStream(new NetworkStream(await Server.ConnectAsync("https"), ownsSocket: true));
        await tls.AuthenticateAsClientAsync(new SslClientAuthenticationOptions
        {
            TargetHost = "a",
            ApplicationProtocols = [SslApplicationProtocol.Http2],
            RemoteCertificateValidationCallback = (_, certificate, _, _) => certificate is not null,
        });

        // RFC 9113, section 6: SETTINGS and WINDOW_UPDATE for a gigabyte, then the HEADERS of GET https://a/big.
        await tls.WriteAsync((byte[])
        [
            .. "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"u8,
            0, 0, 6, 4, 0, 0, 0, 0, 0, 0, 4, 0x40, 0, 0, 0,
            0, 0, 4, 8, 0, 0, 0, 0, 0, 0x40, 0, 0, 0,
            0, 0, 11, 1, 5, 0, 0, 0, 1, 0x82, 0x87, 4, 4, .. "/big"u8, 1, 1, .. "a"u8,
        ]);

        Assert.Matches(@"^200 \d{1,7}$", Assert.Single(await Server.ReadLogAsync("web-main.log", 1)));
        await Wait.UntilAsync(() => Server.Server.Status().Connections == 0);
    }

    [Theory]
    [InlineData("[server]\nlimits.rate = '100 KB/s'")]
    [InlineData("limits.rate_per_client = '100 KB/s'")]
    [InlineData("limits.rate = '1 MB/s'\n[[web.main.paths]]\nmatch = '*.bin'\nlimits.pipes = 'slow'\n[pipes.slow]\nrate = '100 KB/s'")]
    [InlineData("users = '*'\n[users.ann]\npassword = 'plain:secret'\nlimits.rate = '100 KB/s'")]
    public async Task A_download_takes_as_long_as_its_narrowest_limit_demands(string settings)
    {
        Folder.Write("www/a.bin", new byte[100_000]);
        await Server.StartSiteAsync($"log.format = 'json'\n{settings}");

        var download = Server.GetAsync("/a.bin", Ann);
        while (await Task.WhenAny(download, Task.Delay(1)) != download)
        {
            Clock.Advance(TimeSpan.FromMilliseconds(10));
        }

        using var line = JsonDocument.Parse((await Server.ReadLogAsync("web-main.log", 1))[0]);
        Assert.Equal(100_000, (await download).Body.Length);
        Assert.InRange(line.RootElement.GetProperty("duration").GetDouble(), 0.9, double.MaxValue);
    }
}
