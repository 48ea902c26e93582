namespace Roost.Tests.Web;

public sealed class AccessTests : ServerTest
{
    public static TheoryData<string> Restrictions =>
    [
        "users = \"ann\"", "clients = \"10.0.0.1\"", "status = 403", "download = false", "redirect_to_tls = true", "methods = \"POST\"",
        "signed_links = { secret = \"a long enough secret\" }",
    ];

    [Theory]
    [MemberData(nameof(Restrictions))]
    public async Task No_spelling_rewrite_index_fallback_or_include_gets_around(string restriction)
    {
        Folder.Write("www/private/index.html", "TREASURE");
        Folder.Write("www/page.shtml", """
            <!--#include virtual="/private/" --><!--#include file="private/index.html" --><!--#include virtual="/open/index.html" -->
            <!--#exec cgi="/private/index.html" -->
            """);
        Folder.Folder("www/indexed");
        await Server.StartSiteAsync("path_info = true\nssi = false\nlisting = true" + Rule("^/open/(.*)", "to = \"/private/$1\"\nsubrequests = true")
            + Block("/private", restriction) + Block("*.shtml", "ssi = true") + Block("/indexed", "index = \"../private/index.html\"")
            + Block("/app", "fallback = \"/private/index.html\""));

        string[] attempts =
        [
            "/private/", "/private/index.html", "//private/index.html", "/./private/index.html", "/x/../private/index.html", "/%70rivate/index.html",
            "/private%2findex.html", "/x/%2e%2e/private/", "/private/index.html/more", "/private/index.html/../index.html", "/private/.",
            "http://example.org/private/", "/open/index.html", "/open/", "/indexed/", "/app/x", "/page.shtml",
        ];
        foreach (var attempt in attempts)
        {
            Assert.DoesNotContain("TREASURE", (await Server.GetAsync(attempt)).Text, StringComparison.Ordinal);
        }
    }

    [Theory]
    [InlineData("users = 'ann'", 401)]
    [InlineData("ssi = true", 403)]
    [InlineData("cgi = true", 403)]
    [InlineData("expires = '1d'", 200)]
    public async Task A_precompressed_twin_is_as_closed_as_its_file(string settings, int status)
    {
        Pages("/a.json", "/a.json.gz", "/alone.json.gz");
        await Server.StartSiteAsync(Block("*.json", settings) + Accounts);

        Assert.Equal((status, 200), (await Server.StatusAsync("/a.json.gz"), await Server.StatusAsync("/alone.json.gz")));
    }

    [Theory]
    [InlineData("users = \"ann\"", 401)]
    [InlineData("clients = \"10.0.0.1\"", 403)]
    [InlineData("status = 410", 410)]
    [InlineData("methods = \"POST\"", 405)]
    [InlineData("hotlink.strict = true", 403)]
    public async Task A_rewrite_away_from_a_closed_path_leaves_it_closed(string restriction, int status)
    {
        Pages("/app.html");
        await Server.StartSiteAsync(Rule(".", "to = \"/app.html\"") + Block("/admin", restriction) + Accounts);

        Assert.Equal((status, 200), (await Server.StatusAsync("/admin/x"), await Server.StatusAsync("/other")));
    }

    [Theory]
    [InlineData("ann", "secret", 200)]
    [InlineData("ANN", "secret", 200)]
    [InlineData("ann", "wrong", 401)]
    [InlineData("nobody", "secret", 401)]
    [InlineData("anonymous", "any", 401)]
    [InlineData("jeff", "secret", 403)]
    [InlineData("guest", "secret", 403)]
    [InlineData("zoë", "pa:ßword", 200)]
    public async Task Users_are_admitted_by_name_and_nested_group(string name, string password, int status)
    {
        Pages("/a");
        await Server.StartSiteAsync("users = [\"!jeff\", \"@staff\", \"anonymous\", \"zoë\"]" + Accounts
            + "\n[users.anonymous]\nanonymous = true\n[users.\"zoë\"]\npassword = \"plain:pa:ßword\"");

        Assert.Equal(status, await Server.StatusAsync("/a", RawHttp.Basic(name, password)));
    }

    [Theory]
    [InlineData("X-None: 1")]
    [InlineData("Authorization: Basic !!!")]
    [InlineData("Authorization: Basic YW5u")]
    [InlineData("Authorization: Bearer x")]
    public async Task Without_a_password_the_realm_asks_for_one(string header)
    {
        await Server.StartSiteAsync("users = \"*\"\nrealm = 'The \"back\" room'" + Accounts);

        var reply = await Server.GetAsync("/", header);

        Assert.Equal((401, "Basic realm=\"The \\\"back\\\" room\", charset=\"UTF-8\""), (reply.Status, reply["WWW-Authenticate"]));
    }

    [Fact]
    public async Task Restrictions_add_up_and_public_lifts_only_earlier_users()
    {
        Pages("/a/b/x", "/open/x", "/open/again/x");
        await Server.StartSiteAsync("users = \"@staff\"\nclients = [\"!127.0.0.2\", \"*\"]" + Block("/a", "users = [\"jeff\", \"guest\"]")
            + Block("/a/b", "users = \"*\"\nclients = \"*\"") + Block("/open", "public = true") + Block("/open/again", "users = \"guest\"")
            + Accounts);

        Assert.Equal(200, await Server.StatusAsync("/a/b/x", RawHttp.Basic("jeff", "secret")));
        Assert.Equal(403, await Server.StatusAsync("/a/b/x", Ann));
        Assert.Equal(403, await Server.StatusAsync("/a/b/x", RawHttp.Basic("guest", "secret")));
        Assert.Equal((200, 401), (await Server.StatusAsync("/open/x"), await Server.StatusAsync("/open/again/x")));
        Assert.Equal(403, (await Server.AskAsync(new("/open/x") { From = "127.0.0.2" })).Status);
    }

    [Fact]
    public async Task An_idle_user_is_asked_to_sign_in_again_once()
    {
        Pages("/index.html");
        await Server.StartSiteAsync("users = \"*\"\nlogin_idle = \"10m\"" + Accounts);
        var statuses = new List<int>();

        foreach (var minutes in new[] { 0, 9, 9, 11, 0 })
        {
            Clock.Advance(TimeSpan.FromMinutes(minutes));
            statuses.Add(await Server.StatusAsync("/", Ann));
        }

        Assert.Equal([200, 200, 200, 401, 200], statuses);
    }

    [Fact]
    public async Task Plain_requests_go_to_tls_before_a_password_is_asked_for()
    {
        await Server.StartSiteAsync(Block("/private", "redirect_to_tls = true\nusers = \"*\"") + Accounts);

        var get = await Server.AskAsync(new("/private/a%20b?c=d") { Host = "example.org:8080" });
        var post = await Server.AskAsync(new("/private", "Content-Length: 0") { Method = "POST", Host = "[::1]" });

        Assert.Equal((301, "https://example.org/private/a%20b?c=d", null), (get.Status, get["Location"], get["WWW-Authenticate"]));
        Assert.Equal((308, "https://[::1]/private"), (post.Status, post["Location"]));
    }

    [Fact]
    public async Task Subfolders_can_be_closed_and_pages_run_without_being_read()
    {
        Pages("/flat/a", "/flat/sub/b", "/run/data.txt");
        Folder.Write("www/run/page.shtml", "<!--#echo var=\"REQUEST_METHOD\" -->");
        await Server.StartSiteAsync(
            "listing = true" + Block("/flat", "subfolders = false") + Block("/run", "download = false") + Block("*.shtml", "ssi = true"));

        Assert.Equal((200, 403, 403),
            (await Server.StatusAsync("/flat/a"), await Server.StatusAsync("/flat/sub/b"), await Server.StatusAsync("/flat/sub")));
        Assert.DoesNotContain("sub", await Server.TextAsync("/flat/?format=json"), StringComparison.Ordinal);
        Assert.Equal((403, 403), (await Server.StatusAsync("/run/data.txt"), await Server.StatusAsync("/run/")));
        Assert.Equal("GET", await Server.TextAsync("/run/page.shtml"));
    }

    [Fact]
    public async Task A_fixed_status_answers_and_can_be_lifted()
    {
        Pages("/a", "/b");
        await Server.StartSiteAsync("status = 503" + Block("/b", "status = 200") + Block("/ping", "status = 204"));

        Assert.Equal((503, 204), (await Server.StatusAsync("/a"), await Server.StatusAsync("/ping")));
        Assert.Equal("/b", await Server.TextAsync("/b"));
    }

    [Theory]
    [InlineData("", null, 200)]
    [InlineData("", "http://example.org:81/page", 200)]
    [InlineData("", "https://www.friend.example/", 200)]
    [InlineData("", "https://example.org.evil.example/", 403)]
    [InlineData("", "https://example.org@evil.example/", 403)]
    [InlineData("", "https://evil.example/example.org", 403)]
    [InlineData("", "nonsense", 403)]
    [InlineData("", "https://xn--é.example/", 403)]
    [InlineData(", strict = true", null, 403)]
    [InlineData(", redirect = \"/no.png\"", "https://evil.example/", 302)]
    [InlineData(", redirect = \"/a.png\"", "https://evil.example/", 200)]
    public async Task Other_sites_cannot_link_to_protected_files(string more, string? referrer, int status)
    {
        Pages("/a.png");
        await Server.StartSiteAsync(Block("*.png", $"hotlink = {{ allow = \"*.friend.example\"{more} }}"));

        Assert.Equal(status, await Server.StatusAsync("/a.png", referrer is null ? [] : [$"Referer: {referrer}"]));
    }
}
