using System.IO.Compression;
using System.Text;

namespace Roost.Tests.Web.Proxying;

public sealed class HeaderTests : ProxyTest
{
    [Fact]
    public async Task The_back_end_learns_who_asked_and_nothing_that_the_client_made_up()
    {
        await Server.StartSiteAsync(Proxy("request_headers = { X-Key = \"1\", Cookie = \"\" }"));

        var head = await Server.TextAsync("/", "X-Forwarded-For: forged", "X_Forwarded_For: forged", "Forwarded: for=forged", "X-Real-IP: forged",
            "X-Forwarded-User: forged", "X-Key: forged", "X_Key: forged", "Cookie: forged", "Proxy: forged", "X-Hop: forged",
            "Connection: X-Hop, X-Forwarded-For", "Upgrade: forged", "Authorization: Bearer theirs");

        string[] expected =
        [
            "Authorization: Bearer theirs", $"Host: 127.0.0.1:{Backend.Port}", "X-Forwarded-For: 127.0.0.1", "X-Forwarded-Host: example.org",
            "X-Forwarded-Proto: http", "X-Key: 1",
        ];
        Assert.Equal(expected, head.Trim().Split('\n').Skip(1).Order(StringComparer.Ordinal));
    }

    [Fact]
    public async Task Max_forwards_counts_down_and_ends_here_at_zero()
    {
        await Server.StartSiteAsync(Proxy());

        Assert.Equal((204, 501, 0), ((await AskAsync("OPTIONS", 0)).Status, (await AskAsync("TRACE", 0)).Status, Backend.Connections));
        Assert.Contains("\nMax-Forwards: 2\n", (await AskAsync("OPTIONS", 3)).Text, StringComparison.Ordinal);

        Task<RawReply> AskAsync(string method, int hops) => Server.AskAsync(new("/", $"Max-Forwards: {hops}") { Method = method });
    }

    [Fact]
    public async Task What_a_trusted_proxy_says_is_passed_on()
    {
        await Server.StartSiteAsync(Proxy("preserve_host = true") + "[server]\ntrusted_proxies = \"local\"");

        var head = await Server.TextAsync("/", "X-Forwarded-For: 10.9.9.9, 192.0.2.7", "X-Forwarded-Proto: https");

        Assert.Matches("\nHost: example.org\n(?s:.*)X-Forwarded-For: 192.0.2.7\n(?s:.*)X-Forwarded-Proto: https\n", head);
    }

    [Fact]
    public async Task An_accepted_password_stays_with_Roost_unless_it_is_asked_for()
    {
        await Server.StartSiteAsync(Proxy() + "users = \"ann\"" + Block("/shared", "proxy.pass_password = true") + Accounts);

        var head = await Server.TextAsync("/", Ann);

        Assert.DoesNotContain("Authorization", head, StringComparison.Ordinal);
        Assert.Contains("X-Forwarded-User: ann\n", head, StringComparison.Ordinal);
        Assert.Contains(Ann, await Server.TextAsync("/shared", Ann), StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_user_of_a_password_file_is_neither_vouched_for_nor_exposed()
    {
        Folder.Write("www/own/.htpasswd", $"ann:{BCrypt.Net.BCrypt.HashPassword("secret", workFactor: 4)}\n");
        Folder.Write("www/own/.htaccess", $"AuthType Basic\nAuthName own\nAuthUserFile {Folder["www/own/.htpasswd"]}\nRequire valid-user\n");
        await Server.StartSiteAsync("htaccess = true" + Rule("^/own/", "to = \"/api\"") + Block("/api", Proxy()));

        Assert.Equal(401, await Server.StatusAsync("/own/a"));
        Assert.DoesNotMatch("Authorization|X-Forwarded-User", await Server.TextAsync("/own/a", Ann));
        Assert.Single(Backend.Heads);
    }

    [Fact]
    public async Task Any_byte_passes_in_both_directions()
    {
        Backend.Answer = _ => RawBackend.Reply("", 200, "X-Name: caf\xe9", "Location: /caf\xc3\xa9", "Set-Cookie: a=\xe9", "Set-Cookie: b=2",
            "Connection: X-Hop", "X-Hop: 1");
        await Server.StartSiteAsync(Proxy() + "headers = { X-Site = \"main\" }");

        var reply = await Server.GetAsync("/", "X-Name: caf\xe9");

        Assert.Contains("X-Name: caf\xe9\n", Backend.Heads.Single(), StringComparison.Ordinal);
        Assert.Equal(("caf\xe9", "/caf\xc3\xa9", "main", null), (reply["X-Name"], reply["Location"], reply["X-Site"], reply["X-Hop"]));
        Assert.Equal(["a=\xe9", "b=2"], reply.Headers["Set-Cookie"]);
    }

    [Theory]
    [InlineData("Location", "BACKEND/txp/a%2f?b=/txp", "http://example.org/photos/a%2f?b=/txp")]
    [InlineData("Location", "BACKEND/other", "http://example.org/other")]
    [InlineData("Location", "/txp?a", "/photos?a")]
    [InlineData("Location", "/txpx", "/txpx")]
    [InlineData("Location", "next", "next")]
    [InlineData("Location", "https://other.example/txp/a", "https://other.example/txp/a")]
    [InlineData("Content-Location", "/txp/a", "/photos/a")]
    [InlineData("Set-Cookie", "path=/txp; Path=/txp/a; Domain=127.0.0.1; Secure", "path=/txp; Path=/photos/a; Secure")]
    [InlineData("Set-Cookie", "a=b; path=/; domain=example.org", "a=b; path=/; domain=example.org")]
    public async Task Links_and_cookies_become_those_of_the_site(string name, string given, string expected)
    {
        given = given.Replace("BACKEND", Backend.Url, StringComparison.Ordinal);
        Backend.Answer = _ => RawBackend.Reply("", 302, $"{name}: {given}");
        await Server.StartSiteAsync(
            Block("/photos", Proxy("path = \"/txp\"")) + Block("/photos/raw", "proxy = { fix_location = false, fix_cookies = false }"));

        Assert.Equal(expected, (await Server.GetAsync("/photos/a"))[name]);
        Assert.Equal(given, (await Server.GetAsync("/photos/raw"))[name]);
    }

    [Fact]
    public async Task An_ordinary_reply_is_compressed_and_counted()
    {
        var text = new string('a', 5000);
        Backend.Answer = _ =>
            RawBackend.Reply(text, 200, "Content-Type: text/plain", "ETag: \"1\"", "Accept-Ranges: bytes", "Cache-Control: no-store");
        await Server.StartSiteAsync(Proxy() + "expires = \"1d\"");

        var reply = await Server.GetAsync("/", "Accept-Encoding: gzip");

        using var plain = new StreamReader(new GZipStream(new MemoryStream(reply.Body), CompressionMode.Decompress), Encoding.ASCII);
        Assert.Equal(text, await plain.ReadToEndAsync());
        Assert.Equal(("W/\"1\"", "Accept-Encoding", null), (reply["ETag"], reply["Vary"], reply["Accept-Ranges"]));
        Assert.Equal(("no-store", null), (reply["Cache-Control"], reply["Expires"]));
        Assert.Contains($" 200 {reply.Body.Length} ", (await Server.ReadLogAsync("web-main.log", 1))[0], StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(200, "Content-Encoding: br", "br")]
    [InlineData(200, "Cache-Control: no-transform", null)]
    [InlineData(206, "Content-Range: bytes 0-999/2000", null)]
    public async Task Some_replies_must_stay_as_they_are(int status, string header, string? coding)
    {
        Backend.Answer = _ => RawBackend.Reply(new string('a', 1000), status, "Content-Type: text/plain", header);
        await Server.StartSiteAsync(Proxy());

        var reply = await Server.GetAsync("/", "Accept-Encoding: gzip");

        Assert.Equal((status, coding, 1000), (reply.Status, reply["Content-Encoding"], reply.Body.Length));
    }

    [Theory]
    [InlineData("HEAD", 200, "7")]
    [InlineData("GET", 304, "7")]
    [InlineData("GET", 204, null)]
    public async Task A_reply_without_a_body_keeps_the_connection(string method, int status, string? length)
    {
        Backend.Answer = _ => $"HTTP/1.1 {status} X\r\nContent-Length: 7\r\n\r\n";
        await Server.StartSiteAsync(Proxy());
        using var http = await Server.OpenAsync();

        foreach (var path in new[] { "/first", "/second" })
        {
            var reply = await http.AskAsync(new RawRequest(path) { Method = method });
            Assert.Equal((status, length), (reply.Status, reply["Content-Length"]));
        }
    }

    [Fact]
    public async Task A_status_that_the_back_end_chose_bans_nobody()
    {
        Backend.Answer = _ => RawBackend.Reply("", 400);
        await Server.StartSiteAsync(Proxy() + "[bans]\nafter = 2\nexempt = []");

        for (var i = 0; i < 10; i++)
        {
            Assert.Equal(400, await Server.StatusAsync("/"));
        }
    }
}
