namespace Roost.Tests.Web.Proxying;

public sealed class PathTests : ProxyTest
{
    [Theory]
    [InlineData("/a%2fb")]
    [InlineData("/a%252Fb")]
    [InlineData("/%41%e9//b;c=d\\e/?x=%2f&y=[|]&z=%zz")]
    [InlineData("/.env?")]
    [InlineData("/a..b/...")]
    public async Task A_target_arrives_byte_for_byte(string rest)
    {
        await Server.StartSiteAsync(Block("/api", Proxy()) + Block("/photos", Proxy("path = \"/txp\"")));

        Assert.Equal($"/api{rest}", await PassedAsync($"/api{rest}"));
        Assert.Equal($"/txp{rest}", await PassedAsync($"/photos{rest}"));
    }

    [Theory]
    [InlineData("/txp", "/photos", "/txp")]
    [InlineData("/txp", "/photos/?a", "/txp/?a")]
    [InlineData("/txp", "/%70hotos/a", "/txp/a")]
    [InlineData("/txp", "//photos%2fa", "/txp/a")]
    [InlineData("/txp", "/photos/../photos/a/%2e%2e/b", "/txp/b")]
    [InlineData("/txp", "/photos/a#b", "/txp/a%23b")]
    [InlineData("/", "/photos?a", "/?a")]
    [InlineData("/", "/photos//host/a", "/host/a")]
    public async Task A_prefix_is_mapped_however_it_is_spelled(string path, string target, string expected)
    {
        await Server.StartSiteAsync(Block("/photos", Proxy($"path = \"{path}\"")));

        Assert.Equal(expected, await PassedAsync(target));
    }

    [Theory]
    [InlineData("/photos/..;/secret", 400)]
    [InlineData("/photos/%2e%2e;x/secret", 400)]
    [InlineData("/photos/..\\secret", 400)]
    [InlineData("/photos/..%5csecret", 400)]
    [InlineData("/photos/%252e%252e/secret", 400)]
    [InlineData("/photos/..%2fsecret", 404)]
    public async Task No_spelling_leaves_a_mapped_prefix(string target, int status)
    {
        await Server.StartSiteAsync(Block("/photos", Proxy("path = \"/txp\"")));

        Assert.Equal(status, await Server.StatusAsync(target));
        Assert.Empty(Backend.Heads);
    }

    [Theory]
    [InlineData("/admin")]
    [InlineData("/ADMIN/users")]
    [InlineData("/admin;x/users")]
    [InlineData("/admin\\users")]
    [InlineData("/%2561dmin")]
    [InlineData("//host/admin")]
    [InlineData("/admin/users;.css")]
    [InlineData("/admin/open%2fx")]
    [InlineData("/admin//open")]
    [InlineData("/admin%3f.css")]
    public async Task A_spelling_that_could_mean_a_closed_path_needs_what_that_path_needs(string target)
    {
        await Server.StartSiteAsync(
            Proxy() + Block("/admin", "users = \"ann\"") + Block("*.css", "public = true") + Block("/admin/open", "public = true") + Accounts);

        Assert.Equal(401, await Server.StatusAsync(target));
        Assert.Empty(Backend.Heads);
        Assert.Equal(target, await PassedAsync(target, Ann));
    }

    [Fact]
    public async Task A_later_block_ends_or_adjusts_the_proxy()
    {
        Pages("/static/a.txt", "/b.css", "/static/index.jsp");
        await Server.StartSiteAsync(Proxy("path = \"/in\"") + "index = \"index.jsp\""
            + Block("/static", "root = \"www/static\"") + Block("*.css", "proxy = false") + Block("*.jsp", Proxy())
            + Block("/tuned", "proxy = { request_headers = { X-Tuned = \"yes\" } }"));

        Assert.Equal("/static/a.txt", await Server.TextAsync("/static/a.txt"));
        Assert.Equal("/b.css", await Server.TextAsync("/b.css"));
        Assert.Equal("/static/index.jsp", await PassedAsync("/static/index.jsp"));
        Assert.Equal(403, await Server.StatusAsync("/static/"));
        Assert.Matches("^GET /in/tuned (?s:.*)X-Tuned: yes", await Server.TextAsync("/tuned"));
    }

    [Fact]
    public async Task The_rules_of_a_path_hold_before_anything_is_passed_on()
    {
        await Server.StartSiteAsync(Proxy() + Block("/gone", "status = 410") + Block("/lan", "clients = \"lan\"")
            + Block("/read", "methods = \"GET\"") + Block("/signed", "signed_links = { secret = \"a long enough secret\" }"));

        Assert.Equal(410, await Server.StatusAsync("/gone"));
        Assert.Equal(410, await Server.StatusAsync("/Gone;x"));
        Assert.Equal(403, await Server.StatusAsync("/lan"));
        Assert.Equal(403, await Server.StatusAsync("/signed/a"));
        Assert.Equal(405, (await Server.AskAsync(new RawRequest("/read") { Method = "DELETE" })).Status);
        Assert.Empty(Backend.Heads);
    }

    [Fact]
    public async Task Rewrites_and_fallbacks_lead_to_the_back_end()
    {
        await Server.StartSiteAsync("fallback = \"/api/front\"" + Rule("^/old/(.*)", "to = \"/api/$1?v=1\"") + Block("/api", Proxy()));

        Assert.Equal("/api/a%20b?v=1&x=%2f", await PassedAsync("/old/a%20b?x=%2f"));
        Assert.Equal("/api/front?x", await PassedAsync("/missing?x"));
    }

    [Fact]
    public async Task A_folder_that_is_proxied_with_its_slash_is_not_listed()
    {
        Pages("/api/a.txt");
        await Server.StartSiteAsync("listing = true" + Rule("^/old$", "to = \"/api\"") + Block("/api/*", Proxy()));

        Assert.Equal("/api/", await PassedAsync("/old"));
    }

    [Fact]
    public async Task A_script_can_redirect_to_the_back_end_which_gets_no_body()
    {
        File.SetUnixFileMode(Folder.Write("www/a.cgi", "#!/bin/sh\nprintf 'Location: /api/next\\n\\n'"), (UnixFileMode)0b111_000_000);
        await Server.StartSiteAsync(Block("*.cgi", "cgi = true") + Block("/api", Proxy()));
        using var http = await Server.OpenAsync();

        await http.SendAsync($"{new RawRequest("/a.cgi", "Content-Length: 2") { Method = "POST" }}ab");

        Assert.Equal(200, (await http.ReadHeadAsync()).Status);
        Assert.StartsWith("GET /api/next ", Backend.Heads.Single(), StringComparison.Ordinal);
        Assert.DoesNotContain("Content-", Backend.Heads.Single(), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Includes_and_error_pages_may_be_proxied()
    {
        Backend.Answer = head =>
            RawBackend.Reply(head.Split('\n')[0], head.Contains("/bad", StringComparison.Ordinal) ? 500 : 200, "Set-Cookie: a=b");
        Folder.Write("www/a.shtml", "[<!--#include virtual=\"/api/part?a\" -->]");
        await Server.StartSiteAsync("errors = { 404 = \"/api/404\", 410 = \"/api/bad\" }"
            + Block("*.shtml", "ssi = true") + Block("/api", Proxy()) + Block("/gone", "status = 410"));

        var missing = await Server.GetAsync("/missing", "If-None-Match: \"a\"", "Range: bytes=0-1");
        var gone = await Server.GetAsync("/gone");

        Assert.Equal("[GET /api/part?a HTTP/1.1]", await Server.TextAsync("/a.shtml", "Accept-Encoding: identity"));
        Assert.Equal((404, "GET /api/404 HTTP/1.1", null), (missing.Status, missing.Text, missing["Set-Cookie"]));
        Assert.Equal((410, true), (gone.Status, gone.Text.Contains("has been removed", StringComparison.Ordinal)));
        Assert.DoesNotMatch("If-None-Match|Range|Accept-Encoding", string.Concat(Backend.Heads));
    }

    [Theory]
    [InlineData("proxy = \"127.0.0.1:3000\"", "is not the address of a back end")]
    [InlineData("proxy = \"http://127.0.0.1:3000/txp\"", "path = \"/txp\"")]
    [InlineData("proxy = true", "has no back end")]
    [InlineData("proxy = []", "has no back end")]
    [InlineData("proxy = { to = \"http://localhost\", verify = false }", "No back end speaks TLS")]
    [InlineData("proxy = { to = \"https://localhost\", trust = \"roost.toml\" }", "It holds no certificate")]
    [InlineData("proxy = \"http://localhost\"\n[[web.main.paths]]\nmatch = \"/a\"\nproxy.health = \"/up\"", "belongs to the back ends")]
    [InlineData("[[web.main.paths]]\nmatch = \"*.jsp\"\nproxy = { to = \"http://localhost\", path = \"/a\" }", "is a pattern")]
    [InlineData("app = true", "The command names no program")]
    [InlineData("app = [\"no-such-program\"]", "is not installed")]
    [InlineData("app = [\"sh\"]\nproxy = \"http://localhost\"", "not to both")]
    [InlineData("app = { command = \"sh\", idle_stop = \"1m\" }", "Add on_demand = true")]
    public async Task Check_names_the_mistake(string settings, string problem) =>
        Assert.Contains(problem, await CheckAsync(TestServer.Site(settings)), StringComparison.Ordinal);

    [Fact]
    public async Task Checking_contacts_nothing()
    {
        Assert.Equal("", await CheckAsync(TestServer.Site(Proxy("health = \"/up\""))));

        await Server.StartSiteAsync(Proxy());
        Assert.Equal("/first", await PassedAsync("/first"));
        Assert.Equal(1, Backend.Connections);
    }
}
