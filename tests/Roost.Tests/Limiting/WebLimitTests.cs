using System.IO.Compression;
using System.Text;
using Roost.Tests.Web.Proxying;
using static Roost.Tests.Limiting.Edges;

namespace Roost.Tests.Limiting;

/// <summary>Sizes and counts of requests, rules, pages and WebDAV.</summary>
public sealed class WebLimitTests : ServerTest
{
    private const string Dav = "paths = [{ match = '/dav', webdav = true }]\n[users.ann]\npassword = 'plain:secret'\nroot = 'home'\n";

    public WebLimitTests() => Pages("/a");

    [Fact]
    public async Task A_request_line_and_headers()
    {
        await Server.StartSiteAsync();

        Assert.Equal((200, 414), await AtAndPastAsync(16 * KiB, length => Server.StatusAsync("/a?".PadRight(length - "GET  HTTP/1.1".Length, 'a'))));
        Assert.Equal((200, 431), await AtAndPastAsync(64 * KiB, size =>
            Server.StatusAsync("/a", "X: ".PadRight(size - "Host: example.org\r\n\r\n".Length, 'a'))));
    }

    [Fact]
    public async Task A_proxy_header()
    {
        await Server.StartSiteAsync("[server]\ntrusted_proxies = '127.0.0.2'");

        Assert.Equal((true, false), await AtAndPastAsync(107, length => IsServedAsync("PROXY UNKNOWN ".PadRight(length - 2, 'a') + "\r\n")));

        // The length of a binary one has 16 bits, so none is longer.
        Assert.True(await IsServedAsync("\r\n\r\n\0\r\nQUIT\n\u0020\0\u00ff\u00ff" + new string('\0', ushort.MaxValue)));

        async Task<bool> IsServedAsync(string header)
        {
            using var socket = await Server.ConnectAsync(from: "127.0.0.2");
            await socket.SendAsync(Encoding.Latin1.GetBytes($"{header}{new RawRequest("/a", "Connection: close")}"));
            return (await socket.HearAsync()).StartsWith("HTTP/1.1 200", StringComparison.Ordinal);
        }
    }

    [Fact]
    public async Task Restarts_of_the_rewrites()
    {
        await Server.StartSiteAsync(Rule("^/a(a+)$", "to = '/$1'\nthen = 'restart'"));

        Assert.Equal((200, 500), await AtAndPastAsync(20, restarts => Server.StatusAsync($"/a{Times(restarts, "a")}")));
    }

    [Fact]
    public async Task What_htaccess_holds_and_makes()
    {
        var half = $"RewriteEngine On\nRewriteRule . - [E=a:{Times(KiB, "a")}]\nRewriteRule . - [E=a:{Times(512, "%{ENV:a}")}]\n";
        await Server.StartSiteAsync("htaccess = true");

        Assert.Equal((200, 403), await AtAndPastAsync(MiB, async size => (await AskAsync(new string('#', size))).Status));
        Assert.Equal((200, 500), await AtAndPastAsync(0, async more =>
            (await AskAsync($"{half}RewriteCond %{{ENV:a}}%{{ENV:a}}{Times(more, "a")} =b\nRewriteRule . -")).Status));
        Assert.Equal((200, 500), await AtAndPastAsync(0, async more =>
            (await AskAsync($"{half}RewriteRule . - [E=b:%{{ENV:a}}{Times(more, "a")}]")).Status));

        // Each value takes one more than its length.
        Assert.Equal(("b", null), await AtAndPastAsync((256 * KiB) - 3, async size => (await AskAsync(
            $"Header set X {Times(size, "a")}\nHeader set Y b\nHeader unset X"))["Y"]));

        Task<RawReply> AskAsync(string rules)
        {
            Folder.Write("www/.htaccess", rules);
            return Server.GetAsync("/a");
        }
    }

    [Fact]
    public async Task The_sizes_of_includes()
    {
        await Server.StartSiteAsync("ssi.exec_cmd = true");
        var mebibyte = "<!--#set var=a value=x -->" + Times(20, "<!--#set var=a value=$a$a -->");

        Assert.Equal((200, 500), await AtAndPastAsync(16_000_000, async size => (await PageAsync(new string('a', size))).Status));
        Assert.Equal((true, false), await AtAndPastAsync(16_000_000, async size =>
        {
            Folder.Write("www/part", new byte[size]);
            return (await PageAsync("<!--#include file=part -->")).Body.Length == size;
        }));
        Assert.Equal((true, false), await AtAndPastAsync(16_000_000, async size =>
            (await PageAsync($"<!--#exec cmd='head -c {size} /dev/zero' -->")).Body.Length == size));
        Assert.Equal((false, true), await AtAndPastAsync(1000, async count =>
            (await PageAsync(Times(count, "<!--#fsize file=a -->"))).Text.Contains("too much", StringComparison.Ordinal)));
        Assert.Equal((false, true), await AtAndPastAsync(0, async more => (await PageAsync(
            mebibyte + string.Concat(Enumerable.Range(1, 15).Select(number => $"<!--#set var=v{number} value=$a -->"))
            + $"<!--#set var=b value='{Times(more, "b")}' -->")).Text.Contains("too many variables", StringComparison.Ordinal)));

        Task<RawReply> PageAsync(string page)
        {
            Folder.Write("www/a.shtml", page);
            return Server.GetAsync("/a.shtml");
        }
    }

    [Fact]
    public async Task The_headers_and_redirects_of_a_script()
    {
        Folder.Write("www/head.cgi", "#!/bin/sh\ncat head");
        Folder.Write("www/hop.cgi", "#!/bin/sh\n[ $QUERY_STRING = 1 ] && to=/a || to=/hop.cgi?$((QUERY_STRING - 1))\nprintf \"Location: $to\\n\\n\"");
        await Server.StartSiteAsync("paths = [{ match = '*.cgi', cgi = true }]");

        Assert.Equal((200, 502), await AtAndPastAsync(64 * KiB, size =>
        {
            Folder.Write("www/head", "Content-Type: text/plain\nX: ".PadRight(size - 2, 'a') + "\n\n");
            return Server.StatusAsync("/head.cgi");
        }));
        Assert.Equal((200, 500), await AtAndPastAsync(20, hops => Server.StatusAsync($"/hop.cgi?{hops}")));
    }

    [Fact]
    public async Task The_headers_of_a_back_end()
    {
        using var backend = new RawBackend();
        await Server.StartSiteAsync($"proxy = '{backend.Url}'");

        Assert.Equal((200, 502), await AtAndPastAsync(64 * KiB, size =>
        {
            backend.Answer = _ => "HTTP/1.1 200 OK\r\nContent-Length: 0\r\nX: ".PadRight(size - 4, 'a') + "\r\n\r\n";
            return Server.StatusAsync("/");
        }));
    }

    [Fact]
    public async Task The_xml_of_webdav_and_the_owner_of_a_lock()
    {
        Folder.Write("home/a", "");
        await Server.StartSiteAsync(Dav + "can = 'all'");

        Assert.Equal((207, 413), await AtAndPastAsync(256 * KiB, size =>
            StatusAsync("PROPFIND", "<propfind xmlns='DAV:'><allprop/></propfind>".PadRight(size))));
        Assert.Equal((207, 400), await AtAndPastAsync(64, depth =>
            StatusAsync("PROPFIND", $"<propfind xmlns='DAV:'><allprop/>{Times(depth, "<a>")}{Times(depth, "</a>")}</propfind>")));
        Assert.Equal((200, 400), await AtAndPastAsync(1024, length => StatusAsync("LOCK",
            "<lockinfo xmlns='DAV:'><lockscope><shared/></lockscope><locktype><write/></locktype>"
            + $"{"<owner xmlns='DAV:'>".PadRight(length - "</owner>".Length, 'a')}</owner></lockinfo>")));

        async Task<int> StatusAsync(string method, string body) =>
            (await Server.AskAsync(new("/dav/a", Ann, "Depth: 0") { Method = method, Body = body })).Status;
    }

    [Fact]
    public async Task The_failures_that_a_reply_names()
    {
        Enumerable.Range(0, 1001).ToList().ForEach(number => Folder.Write($"home/d/{number}.keep", ""));
        await Server.StartSiteAsync(Dav + "can = 'all'\npaths = [{ match = '*.keep', can = 'list' }]");

        var reply = await Server.AskAsync(new("/dav/d/", Ann) { Method = "DELETE" });

        Assert.Equal((207, 1000), (reply.Status, reply.Text.Split(".keep<").Length - 1));
    }

    [Fact]
    public async Task The_levels_of_a_zip()
    {
        Folder.Folder($"www/z{Times(70, "/d")}");
        await Server.StartSiteAsync("listing.zip = true");

        await using var zip = new ZipArchive(new MemoryStream((await Server.GetAsync("/z/?zip")).Body));

        Assert.Equal($"z/{Times(64, "d/")}", zip.Entries.MaxBy(entry => entry.FullName.Length)!.FullName);
    }
}
