using System.Text.Json;

namespace Roost.Tests.Web;

public sealed class PageTests : ServerTest
{
    [Fact]
    public async Task A_local_error_page_keeps_the_status_and_learns_what_failed()
    {
        Folder.Write("www/error.shtml", "<!--#echo var=REDIRECT_STATUS --> <!--#echo var=REDIRECT_URL --> <!--#echo var=REDIRECT_QUERY_STRING -->");
        Pages("/closed.html");
        await Server.StartSiteAsync("errors = { default = '/error.shtml', 403 = '/closed.html' }\nexpires = '1d'"
            + Block("*.shtml", "ssi = true") + Block("/closed*", "status = 403") + Block("/private", "users = '*'") + Accounts);

        var missing = await Server.GetAsync("/%3Cb%3E?x=1");
        var closed = await Server.GetAsync("/closed/a", "Range: bytes=0-1", "If-None-Match: *");
        var login = await Server.GetAsync("/private");

        Assert.Equal((404, "404 /&lt;b&gt; x=1"), (missing.Status, missing.Text));
        Assert.Equal((403, "/closed.html", null, null), (closed.Status, closed.Text, closed["ETag"], closed["Cache-Control"]));
        Assert.Equal((401, "401 /private ", true), (login.Status, login.Text, login["WWW-Authenticate"] is not null));
    }

    [Theory]
    [InlineData("/none.html")]
    [InlineData("/private/page.html")]
    public async Task An_error_page_that_cannot_be_had_gives_way_to_the_plain_one(string page)
    {
        Pages("/private/page.html");
        await Server.StartSiteAsync($"errors.404 = '{page}'" + Block("/private", "users = '*'") + Accounts);

        var reply = await Server.GetAsync("/missing");

        Assert.Equal((404, true), (reply.Status, reply.Text.Contains("Not Found", StringComparison.Ordinal)));
    }

    [Fact]
    public async Task An_error_can_redirect_or_fill_a_template()
    {
        Folder.Write("error.liquid", "{{ status }} {{ reason }} {{ path }} {{ variables.REQUEST_METHOD }}");
        await Server.StartSiteAsync("errors = { 404 = 'template:error.liquid', default = 'https://help.example/' }" + Block("/p", "users = '*'"));

        var (missing, forbidden) = (await Server.GetAsync("/%3Cb%3E"), await Server.GetAsync("/"));

        Assert.Equal((404, "404 Not Found /&lt;b&gt; GET"), (missing.Status, missing.Text));
        Assert.Equal((302, "https://help.example/", 401), (forbidden.Status, forbidden["Location"], await Server.StatusAsync("/p")));
    }

    [Theory]
    [InlineData("", "files sub a2 a10 B")]
    [InlineData("&order=desc", "sub files B a10 a2")]
    [InlineData("&sort=size", "files sub B a2 a10")]
    [InlineData("&sort=date&order=desc", "sub files a2 B a10")]
    public async Task A_listing_is_sorted_and_shows_only_what_the_visitor_may_have(string query, string names)
    {
        Pages("/a2", "/a10", "/B", "/sub/x", "/.env", "/old.bak", "/private/x", "/gone");
        Folder.Folder("elsewhere");
        string[] oldestFirst = ["www/a10", "www/B", "www/a2", "elsewhere", "www/sub"];
        oldestFirst.Index().ToList().ForEach(file => Directory.SetLastWriteTimeUtc(Folder[file.Item], DateTime.UnixEpoch.AddDays(file.Index)));
        await Server.StartSiteAsync(
            "listing.hide = '*.bak'" + Block("/files", "root = 'elsewhere'") + Block("/private", "users = '*'") + Block("/gone", "status = 404"));

        using var json = JsonDocument.Parse(await Server.TextAsync($"/?x{query}", "Accept: application/json"));

        Assert.Equal(names, string.Join(' ', json.RootElement.EnumerateArray().Select(entry => entry.GetProperty("name"))));
    }

    [Fact]
    public async Task Names_in_a_listing_stay_text_and_their_links_lead_to_them()
    {
        string[] names = ["<img src=x onerror=\"a\">'&amp;", "javascript:alert(1)", "a%20b #?", "汉语\\"];
        Pages([.. names.Select(name => $"/<i>/{name}")]);
        await Server.StartSiteAsync("listing = true");

        var page = await Server.TextAsync("/%3Ci%3E/");
        using var json = JsonDocument.Parse(await Server.TextAsync("/%3Ci%3E/?format=json"));

        Assert.DoesNotMatch("<img|<i>|href=\"javascript:", page);
        Assert.Equal(names.Length, json.RootElement.GetArrayLength());
        foreach (var entry in json.RootElement.EnumerateArray())
        {
            Assert.Contains($"href=\"{entry.GetProperty("url")}\"", page, StringComparison.Ordinal);
            Assert.Equal($"/<i>/{entry.GetProperty("name")}", await Server.TextAsync($"/%3Ci%3E/{entry.GetProperty("url")}"));
        }
    }

    [Fact]
    public async Task A_hundred_thousand_entries_are_listed_in_every_form()
    {
        const int Count = 100_000;
        Folder.Write("list.liquid", "{% for entry in entries %}{{ entry.name }}\n{% endfor %}");
        Folder.Write("line.shtml", "<!--#echo var=DIRLIST_FILE_NAME -->\n");
        Enumerable.Range(0, Count).ToList()
            .ForEach(number => File.OpenHandle(Folder[$"www/entry{number}"], FileMode.Create, FileAccess.Write).Dispose());
        await Server.StartSiteAsync("listing = true" + Block("/liquid", "root = 'www'\nlisting.template = 'list.liquid'")
            + Block("/ssi", "root = 'www'\nlisting.line = 'line.shtml'"));

        foreach (var target in new[] { "/", "/?format=json", "/liquid/", "/ssi/" })
        {
            Assert.Equal(Count, (await Server.TextAsync(target)).Split('\n').Count(line => line.Contains("entry", StringComparison.Ordinal)));
        }
    }

    [Fact]
    public async Task A_listing_can_come_from_a_liquid_template()
    {
        Pages("/d/<a>.png", "/d/sub/x");
        Folder.Write("list.liquid",
            "{{ path }}{% for e in entries %} {{ e.name }},{{ e.url }},{{ e.size }},{{ e.type }},{{ e.is_folder }}{% endfor %}");
        await Server.StartSiteAsync("listing.template = 'list.liquid'");

        Assert.Equal("/d/ sub,sub/,0,,true &lt;a&gt;.png,%3Ca%3E.png,10,image/png,false", await Server.TextAsync("/d/"));
    }

    [Fact]
    public async Task A_listing_can_come_from_abyss_templates()
    {
        Pages("/d/a.png", "/d/sub/x");
        Folder.Write("head", "<!--#echo var=DIRLIST_FILES_COUNT -->:");
        Folder.Write("line",
            string.Concat("INDEX NAME URL SIZE TYPE MIME_SUB_TYPE".Split(' ').Select(name => $" <!-- #echo var=DIRLIST_FILE_{name} -->")) + ";");
        Folder.Write("foot", "<!--#echo var=DOCUMENT_URI -->");
        await Server.StartSiteAsync("listing = { header = 'head', line = 'line', footer = 'foot', type = 'text/plain' }");

        var reply = await Server.GetAsync("/d/");

        Assert.Equal("3: 1 .. ../ - parentdir Directory; 2 sub sub/ - dir Directory; 3 a.png a.png 8 file png;/d/", reply.Text);
        Assert.Equal("text/plain", reply["Content-Type"]);
    }

    [Theory]
    [InlineData("?5,5", "http://example.org/maps/rect.html")]
    [InlineData("?55,50", "http://example.org/circle?a=1")]
    [InlineData("?59,59", "http://example.org/maps/default.html")]
    [InlineData("?110,5", "https://other.example/poly")]
    [InlineData("?101,90", "http://example.org/maps/default.html")]
    [InlineData("?202,201", "http://example.org/point")]
    [InlineData("", "http://example.org/maps/default.html")]
    public async Task An_image_map_leads_to_the_shape_that_was_clicked(string click, string location)
    {
        Folder.Write("www/maps/a.map", """
            # A comment
            default default.html
            rect rect.html 0,0 10,10

            circle /circle?a=1 50,50 60,50
            poly https://other.example/poly 100,0 200,0 200,100
            point ../point 200,200
            """);
        await Server.StartSiteAsync(Block("*.map", "image_map = true"));

        var reply = await Server.GetAsync($"/maps/a.map{click}");

        Assert.Equal((302, location), (reply.Status, reply["Location"]));
    }

    [Theory]
    [InlineData("Status: 418 Tea\r\nX-A: 1\r\nContent-Length: 99\r\n\r\nbody", 418)]
    [InlineData("HTTP/1.0 201 Created\nX-A: 1\nTransfer-Encoding: chunked\n\nbody", 201)]
    [InlineData("Location: /x\nX-A: 1\n\nbody", 302)]
    public async Task A_file_can_be_sent_with_its_own_headers(string content, int status)
    {
        Folder.Write("www/a.asis", content);
        Folder.Write("www/bad.asis", "no headers\n\nbody");
        await Server.StartSiteAsync(Block("*.asis", "as_is = true"));

        var reply = await Server.GetAsync("/a.asis");

        Assert.Equal((status, "1", "body"), (reply.Status, reply["X-A"], reply.Text));
        Assert.Equal(500, await Server.StatusAsync("/bad.asis"));
    }
}
