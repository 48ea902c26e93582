using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using Jint.Native;
using Roost.Accounts;
using Roost.Accounts.Sources;
using Roost.Admin;
using Roost.Configuration;
using Roost.Extensibility;
using Roost.Scripting;
using Roost.Setup;
using Roost.Tests.Mail;
using Roost.Tls;
using static Roost.Tests.Limiting.Edges;

namespace Roost.Tests.Limiting;

/// <summary>This folder has the figures of docs/limits.md that no test of their feature holds. Floods are in the tests of the real program.</summary>
public sealed class FixedLimitTests : MailTest
{
    private const string Dav = "paths = [{ match = '/dav', webdav = true }]\n[users.ann]\npassword = 'plain:secret'\nroot = 'home'\ncan = 'all'";

    [Fact]
    public async Task Paths_headers_and_ranges()
    {
        Folder.Write("www/a", new byte[1000]);
        await Server.StartSiteAsync();

        Assert.Equal((404, 414), await AtAndPastAsync(4096, length => Server.StatusAsync(Times(length / 2, "/a") + (length % 2 == 0 ? "" : "a"))));
        Assert.Equal((200, 431), await AtAndPastAsync(256, count => Server.StatusAsync("/a", [.. Enumerable.Repeat("X: a", count - 1)])));
        Assert.Equal((206, 200), await AtAndPastAsync(256, count =>
            Server.StatusAsync("/a", $"Range: bytes={string.Join(',', Enumerable.Range(0, count).Select(at => $"{3 * at}-{3 * at}"))}")));
    }

    [Fact]
    public async Task Http2_streams()
    {
        await Server.StartSiteAsync($"listen_tls = '127.0.0.1:0'\n{Tls}");
        await using var tls = new SslStream(new NetworkStream(await Server.ConnectAsync("https"), ownsSocket: true), false,
            (_, certificate, _, _) => certificate is not null);
        await tls.AuthenticateAsClientAsync(
            new SslClientAuthenticationOptions { TargetHost = "localhost", ApplicationProtocols = [SslApplicationProtocol.Http2] });

        await tls.WriteAsync("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\u0004\0\0\0\0\0"u8.ToArray());

        // The first of the server's settings is SETTINGS_MAX_CONCURRENT_STREAMS (RFC 9113, section 6.5.2).
        var frame = new byte[15];
        await tls.ReadExactlyAsync(frame).AsTask().WaitAsync(Wait.Patience);
        Assert.Equal([0, 3, 0, 0, 0, 100], frame[9..]);
    }

    [Fact]
    public async Task Includes()
    {
        var double20 = "<!--#set var=a value=x -->" + Times(20, "<!--#set var=a value=$a$a -->");
        await Server.StartSiteAsync("ssi = true");

        Assert.Equal((false, true), await AtAndPastAsync(10_000, count => SaysAsync("too many variables",
            string.Concat(Enumerable.Range(0, count).Select(number => $"<!--#set var=v{number} value=1 -->")))));
        Assert.Equal((false, true), await AtAndPastAsync(0, more => SaysAsync("too long", $"{double20}<!--#echo var=$a{Times(more, "$a")} -->")));
        Assert.Equal((false, true), await AtAndPastAsync(63, depth =>
            SaysAsync("too deeply", $"<!--#if expr='{Times(depth, "!")}a' --><!--#endif -->")));
        Assert.True(await SaysAsync("makes more than", double20 + Times(62, "<!--#echo encoding=none var=a -->")));
        Assert.Equal((false, true), await AtAndPastAsync(8192, length =>
            SaysAsync("longer than", $"<!--#if expr='{Times(length, "a")}' --><!--#endif -->")));

        async Task<bool> SaysAsync(string words, string page)
        {
            Folder.Write("www/a.shtml", page);
            return (await Server.TextAsync("/a.shtml")).Contains(words, StringComparison.Ordinal);
        }
    }

    [Fact]
    public async Task The_time_of_a_page_with_includes()
    {
        Folder.Write("www/a.cgi", "#!/bin/sh\ntouch running; until [ -e go ]; do sleep 0.05; done; printf 'Content-Type: text/plain\\n\\nslow'");
        Folder.Write("www/a.shtml", "<!--#exec cgi=a.cgi -->, <!--#echo var=DOCUMENT_NAME -->, <!--#if expr=a -->b<!--#endif -->");
        await Server.StartSiteAsync("ssi.error_text = 'late'\npaths = [{ match = '*.cgi', cgi = true }]");
        var page = Server.TextAsync("/a.shtml");
        await Wait.UntilAsync(() => File.Exists(Folder["www/running"]));

        Clock.Advance(TimeSpan.FromSeconds(61));
        Folder.Write("www/go", "");

        Assert.Equal("slow, late, late", await page);
    }

    [Fact]
    public async Task Htaccess_sections_passes_and_restarts()
    {
        Pages("/a");
        await Server.StartSiteAsync("htaccess = true");

        Assert.Equal((200, 403), await AtAndPastAsync(32, depth => StatusAsync(Times(depth, "<IfVersion > 2>\n") + Times(depth, "</IfVersion>\n"))));
        Assert.Equal((404, 500), await AtAndPastAsync(10, passes => StatusAsync($"RewriteEngine On\nRewriteRule ^(a{{1,{passes}}})$ $1a [L]")));
        Assert.Equal((404, 500), await AtAndPastAsync(1000, restarts => StatusAsync($"RewriteEngine On\nRewriteRule ^(a{{1,{restarts}}})$ $1a [N]")));

        Task<int> StatusAsync(string rules)
        {
            Folder.Write("www/.htaccess", rules);
            return Server.StatusAsync("/a");
        }
    }

    [Fact]
    public async Task Webdav_names_properties_and_folders()
    {
        Folder.Write("home/a", "");
        await Server.StartSiteAsync(Dav);

        Assert.Equal((201, 400), await AtAndPastAsync(255, length => DavAsync("PUT", $"/{Times(length, "a")}", "")));
        Assert.Equal((207, 400), await AtAndPastAsync(256, count => DavAsync("PROPFIND", "/a",
            $"<propfind xmlns='DAV:'><prop>{string.Concat(Enumerable.Range(0, count).Select(number => $"<p{number}/>"))}</prop></propfind>")));
        Assert.Equal((204, 400), await AtAndPastAsync(256, lists => DavAsync("PUT", "/a", "", $"If: {Times(lists, "(Not <a>)")}")));
        Assert.Equal((201, 400), await AtAndPastAsync(63, depth =>
        {
            Folder.Folder($"home/{depth}{Times(depth, "/d")}");
            return DavAsync("COPY", $"/{depth}", "", $"Destination: /dav/copy{depth}");
        }));
        foreach (var (name, status) in new[] { ("first", "200 OK"), ("second", "507 ") })
        {
            var set = $"<propertyupdate xmlns='DAV:'><set><prop><{name} xmlns='u'>{Times(33_000, "a")}</{name}></prop></set></propertyupdate>";
            Assert.Contains(status, (await Server.AskAsync(new("/dav/a", Ann) { Method = "PROPPATCH", Body = set })).Text, StringComparison.Ordinal);
        }
    }

    [Fact]
    public async Task Webdav_locks_of_an_account_and_their_time()
    {
        const string Shared = "<lockinfo xmlns='DAV:'><lockscope><shared/></lockscope><locktype><write/></locktype></lockinfo>";
        Folder.Write("home/a", "");
        await Server.StartSiteAsync(Dav);
        using var http = await Server.OpenAsync();
        var request = new RawRequest("/dav/a", Ann, "Timeout: Infinite") { Method = "LOCK", Body = Shared };

        for (var count = 1; count <= 1001; count++)
        {
            Assert.Equal(count <= 1000 ? 200 : 507, (await http.AskAsync(request)).Status);
        }

        Clock.Advance(TimeSpan.FromHours(1));
        Assert.Equal(200, (await Server.AskAsync(request)).Status);
    }

    [Theory]
    [InlineData("max_time = '1s'", 1, 504)]
    [InlineData("concurrency = 1, queue_wait = '1s'", 2, 503)]
    public async Task The_run_of_a_script_and_the_wait_for_one(string limit, int clients, int status)
    {
        Folder.Write("www/a.cgi", "#!/bin/sh\nuntil [ -e go ]; do sleep 0.05; done; printf 'Content-Type: text/plain\\n\\n'");
        await Server.StartSiteAsync($"cgi = {{ {limit} }}");

        var requests = Enumerable.Range(0, clients).Select(_ => Server.StatusAsync("/a.cgi")).ToList();

        Assert.Equal(status, await await Task.WhenAny(requests));
        Folder.Write("www/go", "");
        await Task.WhenAll(requests);
    }

    [Fact]
    public async Task The_fields_and_signatures_of_a_message()
    {
        await StartAsync("checks.exempt = []");
        using var talk = await SmtpAsync();

        Assert.Equal(("250", "552"), await AtAndPastAsync(10_000, async fields =>
            (await OfferAsync(talk, "ann@example.org", Times(fields, "X: a\r\n") + "\r\n"))[..3]));
        await OfferAsync(talk, "ann@example.org",
            string.Concat(Enumerable.Range(0, 9).Select(number => $"DKIM-Signature: v=1; d=far.test; s=s{number}\r\n")) + Hello);
        Assert.Equal(5, Dns.Asked.Distinct().Count(name => name.Contains("._domainkey.", StringComparison.Ordinal)));
    }

    [Fact]
    public async Task The_time_to_sign_in_to_pop3_is_not_prolonged_by_chatter()
    {
        await StartAsync();
        using var talk = await DialAsync("pop3");
        await talk.ReadLineAsync();
        Clock.Advance(TimeSpan.FromSeconds(179));
        await talk.SendAsync("USER ann");
        Assert.StartsWith("+OK", await talk.ReadLineAsync());

        var end = talk.ExpectEndAsync();
        var began = Clock.GetUtcNow();

        await Wait.UntilAsync(() =>
        {
            Clock.Advance(TimeSpan.FromSeconds(Clock.GetUtcNow() - began < TimeSpan.FromMinutes(2) ? 1 : 0));
            return end.IsCompleted;
        });
        await end;
    }

    [Fact]
    public async Task A_reply_that_is_not_read()
    {
        Folder.Write("mail/ann/new/1.a.host", Times(500_000, "A message that is more than both sockets hold.\r\n"));
        await StartAsync(pop3: "limits.idle = '1d'");
        using var talk = await DialAsync("pop3");
        await talk.SendAsync("USER ann\r\nPASS secret\r\nRETR 1");
        await Wait.UntilAsync(() => talk.Socket.Available > 1000);
        var began = Clock.GetUtcNow();

        await Wait.UntilAsync(() =>
        {
            Clock.Advance(TimeSpan.FromSeconds(20));
            return Server.Server.Status().Connections == 0;
        });

        Assert.InRange(Clock.GetUtcNow() - began, TimeSpan.FromMinutes(1), TimeSpan.FromHours(20));
    }

    [Theory]
    [InlineData(true, 10)]
    [InlineData(false, 200)]
    public async Task Attempts_of_the_queue_at_a_time(bool hasRelay, int most)
    {
        var domains = Enumerable.Range(0, most + 20).Select(number => $"d{number}.test").ToList();
        domains.ForEach(domain => Dns.Host(domain, "127.0.0.1"));
        Peer.Answers["CONNECT"] = MailPeer.Silence;
        await StartAsync(hasRelay ? $"relay = '127.0.0.1:{Peer.Port}'" : "");

        // In batches, as the DNS server would lose some of so many lookups at once.
        foreach (var (index, batch) in domains.Chunk(20).Index())
        {
            await SendAsync(string.Join(' ', batch.Select(domain => $"bob@{domain}")));
            await Wait.UntilAsync(() => Peer.Connections >= Math.Min(most, (index * 20) + batch.Length));
        }

        await SendAsync("jeff@example.org");
        Assert.Equal(most, Peer.Connections);
    }

    [Fact]
    public async Task A_password()
    {
        await Server.StartSiteAsync($"users = '*'\n[users.1024]\npassword = 'plain:{Times(1024, "a")}'"
            + $"\n[users.1025]\npassword = 'plain:{Times(1025, "a")}'");

        Assert.Equal((404, 401), await AtAndPastAsync(1024, length => Server.StatusAsync("/a", RawHttp.Basic($"{length}", Times(length, "a")))));
    }

    [Fact]
    public async Task The_answer_of_an_account_source()
    {
        using var source = new SilentSource();
        var host = new Extensions("the test");
        host.AddAccountSource("silent", source);
        var text = TestServer.Site("[sources.a]\nplugin = 'silent'");
        var accounts = (await ConfigurationLoader.InspectAsync(ConfigurationSource.FromText(text, Folder.Path) with { Host = host }))
            .Snapshot!.Commons.Accounts;
        using var checker = new PasswordChecker(Clock, new FairQueue(threads: 1));

        var login = checker.CheckAsync(accounts, "ann", "secret", IPAddress.Loopback).AsTask();
        Clock.Advance(TimeSpan.FromSeconds(14));
        Assert.False(login.IsCompleted);
        Clock.Advance(TimeSpan.FromSeconds(1));

        Assert.Equal(new Login(null, IsBusy: true), await login.WaitAsync(Wait.Patience));
    }

    [Fact]
    public async Task Sign_ins_to_the_console()
    {
        await Server.StartAsync("console.listen = '127.0.0.1:0'\nusers.ann = { password = 'plain:secret', admin = true }");
        using var http = await Server.OpenAsync();
        var request = new RawRequest("/api/v1/session", "Content-Type: application/json")
        {
            Host = "localhost",
            Method = "POST",
            Body = """{ "user": "ann", "password": "secret" }""",
        };
        List<RawReply> sessions = [];

        while (sessions.Count < 1001)
        {
            sessions.Add(await http.AskAsync(request));
        }

        Assert.Equal((401, 200), await AtAndPastAsync(0, async index => (await http.AskAsync(new("/api/v1/status",
            $"Cookie: {sessions[index]["Set-Cookie"]!.Split(';')[0]}",
            $"X-Roost-Token: {System.Text.Json.Nodes.JsonNode.Parse(sessions[index].Text)!["token"]}")
        { Host = "localhost" })).Status));
    }

    [Fact]
    public void Calls_of_a_script_at_a_time()
    {
        var pool = new SandboxPool(new ScriptLimits(Wait.Patience, 1L << 30), _ => JsValue.Undefined);
        var running = 0;

        Assert.Contains("64 times already", Assert.ThrowsAny<Exception>(() => Call()).Message, StringComparison.Ordinal);
        Assert.Equal(64, running);

        int Call() => pool.Run(_ => ++running + Call());
    }

    [Fact]
    public void What_an_event_is_given()
    {
        var e = new HookEvent(EventKind.Request, new Situation());

        e.SetHeader("X", Times(8192, "a"));
        Assert.Throws<ArgumentException>(() => e.SetHeader("X", Times(8193, "a")));
        Enumerable.Range(1, 99).ToList().ForEach(_ => e.SetHeader("X", "a"));
        Assert.Throws<ArgumentException>(() => e.SetHeader("X", "a"));
        e.Refuse(Times(401, "a"));
        Assert.Equal(400, e.Denial!.Text.Length);
    }

    [Fact]
    public void A_file_with_certificates()
    {
        Assert.Equal(1 << 20, CertificateFiles.Read(Folder.Write("at.pem", new byte[1 << 20])).Length);
        Assert.Throws<SettingException>(() => CertificateFiles.Read(Folder.Write("past.pem", new byte[(1 << 20) + 1])));
    }

    [Fact]
    public async Task Lines_of_a_log_and_what_a_filter_searches()
    {
        Folder.Write("logs/web-main.log", "old needle\n" + Times(1 << 20, "fifteen letters\n") + "new needle\n");
        await Server.StartSiteAsync();

        Assert.Equal(10_000, (await RunAsync(new ReadLog("web-main.log", Limit: 10_001))).Lines.Count);
        Assert.Equal(["new needle"], (await RunAsync(new ReadLog("web-main.log", Filter: "needle"))).Lines);
    }

    [Fact]
    public async Task Accounts_that_a_source_remembers()
    {
        await Server.StartSiteAsync(Dav);
        var ann = Server.Server.Snapshot.Commons.Accounts.Find("ann")!;
        var source = new AccountSource("any", new PluggedSource(null), _ => ann);

        Assert.All(Enumerable.Range(0, 100_001), number => Assert.Same(ann, source.AccountOf(new SourceUser($"u{number}"))));
        Assert.Equal(100_000, source.Seen.Count());
    }

    [Fact]
    public async Task The_configuration()
    {
        Assert.Equal((false, true), await AtAndPastAsync(1024, length => SaysAsync("longer than", Block($"/{Times(length - 1, "a")}", ""))));
        Assert.Equal((false, true), await AtAndPastAsync(4096, length => SaysAsync("longer than", $"when = '{Times(length, "1")}'")));
        Assert.Equal((false, true), await AtAndPastAsync(8, async depth =>
        {
            Enumerable.Range(1, depth).ToList().ForEach(level => Folder.Write($"{level}.toml", level < depth ? $"include = '{level + 1}.toml'" : ""));
            return (await CheckAsync("include = '1.toml'")).Contains("nested more than 8", StringComparison.Ordinal);
        }));
        Assert.True(await SaysAsync("larger than", new string('#', 16 * 1024 * 1024)));

        async Task<bool> SaysAsync(string words, string site) => (await CheckAsync(TestServer.Site(site))).Contains(words, StringComparison.Ordinal);
    }

    private async Task<int> DavAsync(string method, string path, string body, params string[] headers) =>
        (await Server.AskAsync(new($"/dav{path}", [Ann, .. method == "PROPFIND" ? ["Depth: 0"] : headers]) { Method = method, Body = body })).Status;

    private sealed class SilentSource : IAccountSource, IDisposable
    {
        private readonly TaskCompletionSource<string?> _answer = new();

        public string? Find(string name) => _answer.Task.Result;

        public bool Verify(string name, string password) => true;

        public void Dispose() => _answer.SetResult(null);
    }
}
