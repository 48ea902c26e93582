using System.IO.Compression;
using System.Security.Cryptography;

namespace Roost.Tests.Web;

/// <summary>Rights, quotas and safety. That the protocol is right is tested with litmus.</summary>
public sealed class DavTests : ServerTest
{
    private const string LockInfo = "<lockinfo xmlns='DAV:'><lockscope><exclusive/></lockscope><locktype><write/></locktype></lockinfo>";
    private const string SetColour = "<propertyupdate xmlns='DAV:'><set><prop><colour xmlns='urn:x'>red</colour></prop></set></propertyupdate>";

    private static readonly string Bob = RawHttp.Basic("bob", "secret");

    public DavTests() => Array.ForEach(["home/ann/a.txt", "home/ann/d/b.txt", "shared/s.txt"], path => Folder.Write(path, path));

    [Fact]
    public async Task An_account_is_always_asked_for_and_sees_only_its_own_tree()
    {
        await StartAsync(site: "public = true");

        Assert.Equal(401, await Server.StatusAsync("/dav/a.txt"));
        Assert.Equal(("home/ann/a.txt", 404), (await Server.TextAsync("/dav/a.txt", Ann), await Server.StatusAsync("/dav/a.txt", Bob)));
        Assert.Equal(404, await Server.StatusAsync("/dav/%2e%2e/home/ann/a.txt", Bob));
        Assert.Equal(502, (await AskAsync("COPY", "/dav/a.txt", "Destination: /dav/../a.txt")).Status);
    }

    [Fact]
    public async Task An_uploaded_page_never_runs_in_the_sites_origin()
    {
        Folder.Write("www/page.shtml", "<!--#include virtual=/dav/x.html -->");
        await StartAsync(site: Block("*.shtml", "ssi.error_text = '-'"));
        await PutAsync("/dav/x.html", "<script>alert(1)</script>");

        var reply = await Server.GetAsync("/dav/x.html", Ann);

        Assert.Equal(("sandbox", "nosniff"), (reply["Content-Security-Policy"], reply["X-Content-Type-Options"]));
        Assert.Equal("-", await Server.TextAsync("/page.shtml", Ann));
    }

    [Theory]
    [InlineData("[[groups.all.paths]]\nmatch = '/d/b.txt'\ncan = 'list'", "")]
    [InlineData("[[groups.all.paths]]\nmatch = '/d/b.txt'\ncan = 'none'", "")]
    [InlineData("", "[[web.main.paths]]\nmatch = '/dav/d/b.txt'\nclients = '10.0.0.1'")]
    public async Task What_cannot_be_downloaded_cannot_be_copied_moved_or_zipped_out(string account, string site)
    {
        await StartAsync(account, site);

        await AskAsync("COPY", "/dav/d/b.txt", "Destination: /dav/one");
        await AskAsync("COPY", "/dav/d/", "Destination: /dav/two/");
        await AskAsync("MOVE", "/dav/d/", "Destination: /dav/three/");
        using var zip = new ZipArchive(new MemoryStream((await Server.GetAsync("/dav/?zip", Ann)).Body));

        Assert.Equal(["a.txt", "shared/s.txt"], zip.Entries.Where(entry => entry.Length > 0).Select(entry => entry.FullName).Order());
        Assert.Equal(2, Directory.GetFiles(Folder["home/ann"], "*", SearchOption.AllDirectories).Length);
    }

    [Fact]
    public async Task A_put_to_a_folders_name_makes_no_file()
    {
        await StartAsync();

        Assert.Equal((405, false), ((await PutAsync("/dav/new/", "x")).Status, Path.Exists(Folder["home/ann/new"])));
    }

    [Fact]
    public async Task A_move_that_is_refused_has_removed_nothing()
    {
        await StartAsync("[[groups.all.paths]]\nmatch = '/a.txt'\ncan = 'read'");

        Assert.Equal(403, (await AskAsync("MOVE", "/dav/a.txt", "Destination: /dav/d")).Status);
        Assert.Equal(403, (await AskAsync("MOVE", "/dav/d/b.txt", "Destination: /dav/d")).Status);
        Assert.Equal(403, (await AskAsync("DELETE", "/dav/shared/")).Status);
        Assert.True(File.Exists(Folder["home/ann/d/b.txt"]) && File.Exists(Folder["shared/s.txt"]));
    }

    [Fact]
    public async Task The_quota_refuses_with_507_and_is_reported()
    {
        await StartAsync("quota = '1 KB'");

        var refused = await PutAsync("/dav/big", new string('x', 1000));
        var report = await Server.AskAsync(new("/dav/", Ann, "Depth: 0")
        {
            Method = "PROPFIND",
            Body = "<propfind xmlns='DAV:'><prop><quota-used-bytes/><quota-available-bytes/></prop></propfind>",
        });

        Assert.Equal((507, true), (refused.Status, refused.Text.Contains("quota", StringComparison.Ordinal)));
        Assert.Matches(">42</D:quota-used-bytes>.*>958</D:quota-available-bytes>", report.Text);
    }

    [Fact]
    public async Task An_upload_that_breaks_off_leaves_the_old_file_and_nothing_else()
    {
        await StartAsync();
        using (var http = await Server.OpenAsync())
        {
            await http.SendAsync($"{new RawRequest("/dav/a.txt", Ann, "Content-Length: 1000000") { Method = "PUT" }}{new string('x', 500_000)}");
            await Wait.UntilAsync(() => Directory.GetFiles(Folder["home/ann"]).Length == 2);
        }

        await Wait.UntilAsync(() => Directory.GetFiles(Folder["home/ann"]).Length == 1);
        Assert.Equal("home/ann/a.txt", Folder.Read("home/ann/a.txt"));
    }

    [Fact]
    public async Task A_lock_holds_against_other_accounts_even_with_its_token_until_it_ends()
    {
        await StartAsync();
        var token = (await Server.AskAsync(new("/dav/shared/s.txt", Ann, "Timeout: Second-60") { Method = "LOCK", Body = LockInfo }))["Lock-Token"];
        var bobs = new RawRequest("/dav/shared/s.txt", Bob, $"If: ({token})") { Method = "PUT", Body = "bob's" };

        Assert.Equal(423, (await Server.AskAsync(bobs)).Status);
        Assert.Equal(403, (await Server.AskAsync(new("/dav/shared/s.txt", Bob, $"Lock-Token: {token}") { Method = "UNLOCK" })).Status);
        Clock.Advance(TimeSpan.FromSeconds(61));
        Assert.Equal(204, (await Server.AskAsync(bobs with { Headers = [Bob] })).Status);
    }

    [Theory]
    [InlineData("MOVE", "/dav/d", 201)]
    [InlineData("COPY", "/dav/d", 201)]
    [InlineData("MOVE", "/dav/d/b.txt", 423)]
    public async Task Replacing_ends_the_locks_below_the_destination_and_keeps_its_own(string method, string destination, int status)
    {
        Folder.Write("home/ann/e/c.txt", "c");
        await StartAsync();
        var token = (await Server.AskAsync(new("/dav/d/b.txt", Ann) { Method = "LOCK", Body = LockInfo }))["Lock-Token"];

        Assert.Equal(204, (await AskAsync(method, "/dav/e", $"Destination: {destination}", $"If: </dav/d/b.txt> ({token})")).Status);
        Assert.Equal(status, (await PutAsync("/dav/d/b.txt", "new")).Status);
    }

    [Fact]
    public async Task Properties_follow_their_folder_last_over_a_restart_and_go_with_their_file()
    {
        await StartAsync();
        await Server.AskAsync(new("/dav/d/b.txt", Ann) { Method = "PROPPATCH", Body = SetColour });
        await AskAsync("MOVE", "/dav/d", "Destination: /dav/%F0%9F%98%80");
        await AskAsync("MOVE", "/dav/%F0%9F%98%80", "Destination: /dav/e");
        await Server.RestartAsync();

        Assert.Contains(">red</colour>", (await AskAsync("PROPFIND", "/dav/e/", "Depth: 1")).Text, StringComparison.Ordinal);
        await AskAsync("DELETE", "/dav/e/b.txt");
        await PutAsync("/dav/e/b.txt", "new");
        Assert.DoesNotContain("colour", (await AskAsync("PROPFIND", "/dav/e/b.txt")).Text, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_copy_does_not_inherit_the_properties_of_the_file_that_it_replaces()
    {
        await StartAsync();
        await Server.AskAsync(new("/dav/d/b.txt", Ann) { Method = "PROPPATCH", Body = SetColour });

        Assert.Equal(204, (await AskAsync("COPY", "/dav/a.txt", "Destination: /dav/d/b.txt")).Status);

        Assert.DoesNotContain("colour", (await AskAsync("PROPFIND", "/dav/d/b.txt")).Text, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(2300, 207)]
    [InlineData(2600, 400)]
    public async Task A_property_has_a_name_that_fits_an_index_of_PostgreSQL(int length, int status)
    {
        await StartAsync();

        var reply = await Server.AskAsync(new("/dav/a.txt", Ann) { Method = "PROPPATCH", Body = SetColour.Replace("colour", new('c', length)) });

        Assert.Equal(status, reply.Status);
    }

    [Theory]
    [InlineData("<!DOCTYPE a [<!ENTITY b 'c'>]><propfind xmlns='DAV:'><allprop/></propfind>", 1, 400)]
    [InlineData("<a>", 50_000, 400)]
    [InlineData(" ", 300_000, 413)]
    public async Task Xml_is_bounded(string text, int times, int status)
    {
        await StartAsync();

        var reply = await Server.AskAsync(
            new("/dav/", Ann, "Depth: 0") { Method = "PROPFIND", Body = string.Concat(Enumerable.Repeat(text, times)) });

        Assert.Equal(status, reply.Status);
    }

    [Theory]
    [InlineData("application/json", "secret", "", 204)]
    [InlineData("application/json", "wrong", "", 403)]
    [InlineData("text/plain", "secret", "", 405)]
    [InlineData("application/json", "secret", "change_password = false", 403)]
    public async Task A_user_who_types_the_password_can_change_it(string type, string current, string account, int status)
    {
        await StartAsync(account);

        var reply = await Server.AskAsync(
            new("/dav/?password", Ann, $"Content-Type: {type}") { Method = "POST", Body = $$"""{"current":"{{current}}","next":"other"}""" });

        Assert.Equal((status, status == 204 ? 401 : 200), (reply.Status, await Server.StatusAsync("/dav/a.txt", Ann)));
    }

    [Fact]
    public async Task A_listings_zip_holds_what_the_visitor_could_fetch()
    {
        Pages("/d/a", "/d/sub/b", "/d/.env", "/d/private/c", "/d/indexed/index.html", "/d/indexed/unlisted", "/d/denied/e");
        Folder.Write("www/d/page.shtml", "<!--#set var=secret value=1 -->");
        Folder.Write("www/d/denied/.htaccess", "Require all denied");
        Folder.Link("www/d/sub/up", "..");
        await Server.StartSiteAsync("listing.zip = true\nhtaccess = true" + Block("/d/private", "users = '*'") + Block("*/up", "status = 404")
            + Block("*.shtml", "ssi = true"));

        using var zip = new ZipArchive(new MemoryStream((await Server.GetAsync("/d/?zip")).Body));

        Assert.Equal(["d/a", "d/sub/", "d/sub/b"], zip.Entries.Select(entry => entry.FullName).Order());
    }

    [Fact]
    public async Task A_copy_that_cannot_fit_leaves_the_destination_as_it_was()
    {
        Folder.Write("home/ann/big/a", new byte[200_000]);
        await StartAsync("quota = '300 KB'");

        Assert.Equal(507, (await AskAsync("COPY", "/dav/big/", "Destination: /dav/d/")).Status);

        Assert.Equal("home/ann/d/b.txt", Folder.Read("home/ann/d/b.txt"));
    }

    [Fact]
    public async Task Transfers_count_for_their_user()
    {
        await StartAsync();

        await PutAsync("/dav/new", "12345");
        await Server.GetAsync("/dav/", Ann);
        await Server.GetAsync("/dav/new", Ann);

        await Wait.UntilAsync(() =>
            Server.Server.Statistics.Read("user.ann") is { Uploads: 1, BytesReceived: 5, Downloads: 1, BytesSent: 5 });
    }

    [Theory]
    [InlineData("/dav/?zip", "[[groups.all.paths]]\nmatch = '/d'\nlimits.rate = '20 KB/s'", "")]
    [InlineData("/?zip", "", "[[web.main.paths]]\nmatch = '*.bin'\nlimits.rate = '20 KB/s'\n[web.main.listing]\nzip = true")]
    public async Task A_zip_is_no_way_around_a_bandwidth_limit(string target, string account, string site)
    {
        Array.ForEach(["home/ann/d/a.bin", "www/d/a.bin"], path => Folder.Write(path, RandomNumberGenerator.GetBytes(40_000)));
        await StartAsync(account, site);

        var download = Server.GetAsync(target, Ann);

        // The clock stands, so only a download without a limit can end.
        Assert.NotSame(download, await Task.WhenAny(download, Task.Delay(500)));
        await Wait.UntilAsync(() =>
        {
            Clock.Advance(TimeSpan.FromSeconds(1));
            return download.IsCompleted;
        });
        Assert.InRange((await download).Body.Length, 40_000, 50_000);
    }

    private Task<RawReply> AskAsync(string method, string target, params string[] headers) =>
        Server.AskAsync(new(target, [Ann, .. headers]) { Method = method });

    private Task<RawReply> PutAsync(string target, string body) => Server.AskAsync(new(target, Ann) { Method = "PUT", Body = body });

    private Task StartAsync(string account = "", string site = "") => Server.StartSiteAsync(Block("/dav", $"webdav = true\n{site}") + $$"""
        [users.ann]
        password = "plain:secret"
        groups = "all"
        [users.bob]
        password = "plain:secret"
        groups = "all"
        [groups.all]
        root = "home/{user}"
        can = "all"
        {{account}}
        [[groups.all.paths]]
        match = "/shared"
        root = "shared"
        """);
}
