using System.Net;

namespace Roost.Tests.Web;

public sealed class SiteTests : ServerTest
{
    [Theory]
    [InlineData("a.example.org", "exact")]
    [InlineData("A.Example.ORG.:8080", "exact")]
    [InlineData("b.example.org", "short")]
    [InlineData("x.b.example.org", "long")]
    [InlineData("xn--bcher-kva.example", "international")]
    [InlineData("[::1]:80", "exact")]
    [InlineData("example.org", "nameless")]
    public async Task A_site_is_chosen_by_exact_name_then_longest_pattern_then_none(string host, string site)
    {
        await Server.StartAsync(Named("nameless", "[]") + Named("short", "'*.example.org'") + Named("long", "'*.b.example.org'")
            + Named("exact", "['a.example.org', '::1']") + Named("international", "'Bücher.example'")
            + Named("off", "'example.org'\nenabled = false"));

        Assert.Equal(site, (await Server.AskAsync(new("/") { Host = host })).Text);
    }

    [Fact]
    public async Task A_name_that_no_site_has_gets_nothing_of_any_site()
    {
        await Server.StartAsync(Named("one", "'one.example'"));

        Assert.Equal(404, await Server.StatusAsync("/"));
    }

    [Fact]
    public async Task Sites_are_told_apart_by_address_over_ipv4_and_ipv6()
    {
        await Server.StartAsync(Named("four", "[]") + Named("six", "[]").Replace("127.0.0.1", "[::1]", StringComparison.Ordinal));
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false });

        Assert.Equal("four", await client.GetStringAsync(Server.Url(service: "web.four")));
        Assert.Equal("six", await client.GetStringAsync(Server.Url(service: "web.six")));
    }

    [Theory]
    [InlineData("", 2)]
    [InlineData("http2 = false", 1)]
    [InlineData("[[web.main.paths]]\nmatch = '/old'\nhttp2 = false", 2)]
    public async Task Http2_is_spoken_over_tls_unless_the_site_turns_it_off(string settings, int version)
    {
        Pages("/index.html");
        await Server.StartSiteAsync($"listen_tls = '127.0.0.1:0'\ntls = 'self-signed'\n{settings}");
        using var client = TrustingClient.Create();
        client.DefaultRequestVersion = HttpVersion.Version20;

        using var reply = await client.GetAsync(Server.Url("https"));

        Assert.Equal((HttpStatusCode.OK, version), (reply.StatusCode, reply.Version.Major));
    }

    [Theory]
    [InlineData("hook = 'a.js'", "error: There is no setting `hook`")]
    [InlineData("listng = true", "Did you mean `listing`?")]
    [InlineData("listen_tls = ':8443'", "needs a certificate")]
    [InlineData("headers = { Content-Length = '1' }", "belongs to the protocol")]
    [InlineData("headers = { A = \"1\\r\\nB: 2\" }", "line break")]
    [InlineData("errors = { 200 = '/a' }", "not the status of an error")]
    [InlineData("errors = { 401 = 'https://a.example/' }", "401 cannot redirect")]
    [InlineData("errors.404 = 'template:none.liquid'", "none.liquid")]
    [InlineData("listing.template = 'bad.liquid'", "not valid Liquid")]
    [InlineData("status = 301", "needs a place to lead to")]
    [InlineData("signed_links = true", "need a `secret`")]
    [InlineData("limits.pipes = 'none'", "There is no pipe")]
    [InlineData("users = '@none'", "There is no group")]
    [InlineData("clients = '!10.0.0.1'", "warning: This `clients` list admits nobody")]
    [InlineData("[[web.main.paths]]\nmatch = '/a%20b'", "warning: `/a%20b` will probably never match")]
    [InlineData("[[web.main.paths]]\nmatch = 'a'", "can match no path")]
    [InlineData("[[web.main.paths]]\nmatch = '/a'\nroot = 'none'", "does not exist")]
    [InlineData("[[web.main.paths]]\nmatch = '/a'\nroot = 'logs'", "never served")]
    [InlineData("[web.other]\nlisten = '127.0.0.1:0'\nroot = 'www'", "both answer to any name")]
    [InlineData("[web.other]\nroot = 'www'", "has no address")]
    [InlineData("[web.other]\nlisten = 'example.org:80'", "is not an address")]
    [InlineData("[web.other]\nlisten = ':8021'\n[ftp.main]\nlisten = '127.0.0.1:8021'", "Port 8021 is taken by web.other")]
    [InlineData("[web.other]\nlisten = ':8080'\nroot = 'www'\nusers = '*'", "warning: Passwords are asked for over plain HTTP")]
    public async Task Check_reports_what_cannot_work_or_is_probably_a_mistake(string settings, string message)
    {
        Folder.Write("bad.liquid", "{% if %}");
        Folder.Folder("logs");

        Assert.Contains(message, await CheckAsync(TestServer.Site(settings)), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("listen = '127.0.0.1:80'")]
    [InlineData("listen = ':80'\nclients = ['lan', 'local']")]
    [InlineData("listen = ':80'\nlisten_tls = ':443'\ntls = 'self-signed'\nredirect_to_tls = true")]
    public async Task Passwords_that_stay_near_or_under_tls_bring_no_warning_and_checking_writes_nothing(string settings)
    {
        Assert.Equal("", await CheckAsync($"[web.main]\nroot = 'www'\nusers = '*'\n{settings}"));
        Assert.Equal(["roost.toml", "www"], Directory.GetFileSystemEntries(Folder.Path).Select(Path.GetFileName).Order());
    }

    private string Named(string name, string hosts)
    {
        Folder.Write($"{name}/index.html", name);
        return $"[web.{name}]\nlisten = '127.0.0.1:0'\nroot = '{name}'\nhosts = {hosts}\n";
    }
}
