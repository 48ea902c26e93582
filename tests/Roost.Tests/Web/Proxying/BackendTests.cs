using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;

namespace Roost.Tests.Web.Proxying;

public sealed class BackendTests : ProxyTest
{
    [Fact]
    public async Task One_that_is_down_gives_502()
    {
        using var down = new RawBackend(listens: false);
        await Server.StartSiteAsync($"proxy = \"{down.Url}\"");

        Assert.Equal(502, await Server.StatusAsync("/a"));
        await LoggedAsync($"web.main: /a: {down.Url} cannot be reached. Connection refused");

        down.Listen();
        Assert.Equal(200, await Server.StatusAsync("/a"));
    }

    [Theory]
    [InlineData("220 mail.example.org\r\n\r\n", "sent a reply that is not valid")]
    [InlineData("HTTP/1.1 200 OK\r\nX-Bad: a\x01z\r\n\r\n", "sent a reply that is not valid")]
    [InlineData("HTTP/1.1 101 Switching\r\nUpgrade: h2c\r\n\r\n", "sent a reply that is not valid")]
    [InlineData("HTTP/1.1 200 OK\r\nX-Half: ", "broke off")]
    [InlineData("HTTP/1.1 200 OK\r\ncontent-length: 5\r\nX-Theirs: 1\r\n\r\n", "broke off")]
    public async Task One_that_talks_nonsense_gives_502(string answer, string problem)
    {
        Backend.Answer = _ => answer;
        await Server.StartSiteAsync(Proxy());

        var reply = await Server.GetAsync("/");

        Assert.Equal((502, null), (reply.Status, reply["X-Theirs"]));
        await LoggedAsync($"{Backend.Url} {problem}");
    }

    [Fact]
    public async Task One_that_is_slow_gives_504()
    {
        Backend.Answer = _ => "";
        await Server.StartSiteAsync(Proxy("timeout = \"5s\""));

        var status = Server.StatusAsync("/");
        await Wait.UntilAsync(() => !Backend.Heads.IsEmpty);
        Clock.Advance(TimeSpan.FromSeconds(5));

        Assert.Equal(504, await status);
        await LoggedAsync($"{Backend.Url} was silent for 5s");
    }

    [Fact]
    public async Task A_handshake_that_never_ends_gives_504()
    {
        Backend.Answer = _ => "";
        await Server.StartSiteAsync($"proxy = {{ to = \"https://127.0.0.1:{Backend.Port}\", connect_timeout = \"200ms\" }}");

        Assert.Equal(504, await Server.StatusAsync("/"));
        await LoggedAsync("Connecting takes too long");
    }

    [Fact]
    public async Task A_reply_that_breaks_off_never_looks_whole()
    {
        Backend.Answer = _ => "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n";
        await Server.StartSiteAsync(Proxy());

        await Assert.ThrowsAnyAsync<IOException>(() => Server.GetAsync("/"));
        await LoggedAsync("broke off");
    }

    [Fact]
    public async Task A_Unix_socket_gets_the_clients_host()
    {
        using var local = new RawBackend(new UnixDomainSocketEndPoint(Folder["app.sock"]));
        await Server.StartSiteAsync("proxy = \"unix:app.sock\"");

        Assert.Contains("Host: example.org\n", await Server.TextAsync("/"), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("", 502)]
    [InlineData(", trust = \"ca.pem\"", 200)]
    [InlineData(", trust = \"ca.pem\", preserve_host = true, http2 = true", 200)]
    [InlineData(", trust = \"ca.pem\", tls_name = \"other.example\"", 502)]
    [InlineData(", verify = false", 200)]
    public async Task A_certificate_is_verified(string settings, int status)
    {
        var pem = Folder.Write("ca.pem", Pki.Localhost().WholePem);
        using var certificate = X509Certificate2.CreateFromPemFile(pem);
        await using var secure = await LiveBackend.StartAsync(context => context.Response.WriteAsync("hi"), listen => listen.UseHttps(certificate));
        await Server.StartSiteAsync($"proxy = {{ to = \"{secure.Url}\"{settings} }}");

        Assert.Equal(status, await Server.StatusAsync("/"));
    }

    [Fact]
    public async Task Back_ends_take_turns_and_one_that_is_down_costs_no_request()
    {
        using RawBackend second = new(), down = new(listens: false);
        await Server.StartSiteAsync($"proxy = [\"{Backend.Url}\", \"{down.Url}\", \"{second.Url}\"]");

        Assert.Equal(200, (await Server.AskAsync(new RawRequest("/") { Method = "POST" })).Status);
        await AskAsync(9);
        Assert.Equal((5, 5), (Backend.Heads.Count, second.Heads.Count));

        down.Listen();
        Clock.Advance(TimeSpan.FromSeconds(10));
        await AskAsync(3);
        Assert.Single(down.Heads);
    }

    [Fact]
    public async Task A_request_that_has_left_is_never_sent_again()
    {
        using var second = new RawBackend();
        Backend.Answer = second.Answer = _ => "nonsense\r\n";
        await Server.StartSiteAsync($"proxy = [\"{Backend.Url}\", \"{second.Url}\"]");

        Assert.Equal(502, await Server.StatusAsync("/"));
        Assert.Equal(1, Backend.Heads.Count + second.Heads.Count);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(RawBackend.Reset)]
    public async Task A_POST_is_not_repeated_when_its_connection_closes(string? end)
    {
        Backend.Answer = _ => end;
        await Server.StartSiteAsync(Proxy());

        Assert.Equal(502, (await Server.AskAsync(new RawRequest("/") { Method = "POST" })).Status);
        Assert.Single(Backend.Heads);
    }

    [Theory]
    [InlineData(null, 3, 200)]
    [InlineData(null, 4, 502)]
    [InlineData(RawBackend.Reset, 3, 200)]
    [InlineData(RawBackend.Reset, 4, 502)]
    public async Task A_GET_is_repeated_three_times_when_its_connection_closes(string? end, int closings, int status)
    {
        Backend.Answer = _ => Backend.Heads.Count <= closings ? end : RawBackend.Reply("");
        await Server.StartSiteAsync(Proxy());

        Assert.Equal((status, 4), (await Server.StatusAsync("/"), Backend.Heads.Count));
    }

    [Fact]
    public async Task An_upload_that_is_reset_is_not_repeated_and_the_log_says_why()
    {
        Backend.Answer = _ => RawBackend.Reset;
        await Server.StartSiteAsync(Proxy());
        using var http = await Server.OpenAsync();

        await http.SendAsync("PUT / HTTP/1.1\r\nHost: example.org\r\nContent-Length: 50000000\r\n\r\n");

        // The reset is noticed by the next write.
        await Wait.UntilAsync(async () =>
        {
            await http.SendAsync(new string('x', 10_000));
            return Server.Errors.Contains($"{Backend.Url} ", StringComparison.Ordinal);
        });
        Assert.Contains($"{Backend.Url} broke off", Server.Errors, StringComparison.Ordinal);
        Assert.Single(Backend.Heads);
    }

    [Fact]
    public async Task One_without_HTTP2_is_not_taken_for_down()
    {
        using var certificate = X509Certificate2.CreateFromPemFile(Folder.Write("ca.pem", Pki.Localhost().WholePem));
        await using var old = await LiveBackend.StartAsync(
            _ => Task.CompletedTask, listen => listen.UseHttps(certificate).Protocols = HttpProtocols.Http1);
        await Server.StartSiteAsync($"proxy = {{ to = \"{old.Url}\", trust = \"ca.pem\" }}" + Block("/new", "proxy.http2 = true"));

        Assert.Equal((502, 200), (await Server.StatusAsync("/new"), await Server.StatusAsync("/")));
        await LoggedAsync($"{old.Url} does not speak HTTP/2.");
    }

    [Fact]
    public async Task By_client_keeps_a_client_with_one_back_end()
    {
        using var second = new RawBackend();
        await Server.StartSiteAsync($"proxy = {{ to = [\"{Backend.Url}\", \"{second.Url}\"], balance = \"by-client\" }}");

        await AskAsync(6);

        Assert.Equal([0, 6], new[] { Backend.Heads.Count, second.Heads.Count }.Order());
    }

    [Fact]
    public async Task Least_busy_passes_over_one_that_is_working()
    {
        using var second = new RawBackend();
        Backend.Answer = second.Answer = head => head.Contains("/slow", StringComparison.Ordinal) ? "" : RawBackend.Reply("");
        await Server.StartSiteAsync($"proxy = {{ to = [\"{Backend.Url}\", \"{second.Url}\"], balance = \"least-busy\" }}");
        using var slow = await Server.OpenAsync();
        await slow.SendAsync($"{new RawRequest("/slow")}");
        await Wait.UntilAsync(() => Backend.Heads.Count + second.Heads.Count == 1);

        await AskAsync(4);

        Assert.Equal([1, 4], new[] { Backend.Heads.Count, second.Heads.Count }.Order());
    }

    [Fact]
    public async Task Health_and_connections_survive_a_reload()
    {
        using var sick = new RawBackend { Answer = _ => RawBackend.Reply("", 503) };
        var site = TestServer.Site($"proxy = {{ to = [\"{Backend.Url}\", \"{sick.Url}\"], health = {{ path = \"/up\", failures = 1 }} }}");
        await Server.StartAsync(site);
        await LoggedAsync($"{sick.Url} fails its health check, and is passed over. It answers 503.");
        await AskAsync(2);
        var connections = Backend.Connections;

        Assert.True((await Server.ReloadAsync(site + "listing = true")).IsLive);
        await AskAsync(4);
        Assert.Equal((connections, 1), (Backend.Connections, sick.Heads.Count));

        sick.Answer = _ => RawBackend.Reply("well");
        await Wait.UntilAsync(async () =>
        {
            Clock.Advance(TimeSpan.FromSeconds(1));
            return await Server.TextAsync("/") == "well";
        });
    }

    private async Task AskAsync(int times)
    {
        // On one connection, so that each request has ended before the next begins.
        using var http = await Server.OpenAsync();
        for (var i = 0; i < times; i++)
        {
            Assert.Equal(200, (await http.AskAsync(new RawRequest("/"))).Status);
        }
    }
}
