using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.RegularExpressions;

namespace Roost.Interop.Tests.Faults;

/// <summary>The real program with every kind of service, and with far less memory than the tests send it.</summary>
public abstract class EveryServiceTest : InstallationTest
{
    protected const int HeapLimit = 64 * 1024 * 1024;
    protected const string TrustedProxy = "127.0.0.9";

    private static readonly string Large = new('x', 100_000);

    private EndPoint? _backEnd;

    /// <summary>Gives the proxy's back end, which the test disposes.</summary>
    protected async Task<IDisposable> StartEverythingAsync()
    {
        Tool.Find("php-cgi");
        var backEnd = new TcpListener(IPAddress.Loopback, 0);
        backEnd.Start();
        _backEnd = backEnd.LocalEndpoint;
        _ = Task.Run(() => PlayBackEndAsync(backEnd));
        Folder.Folder("home");
        Folder.Write("www/index.html", "hello");
        Folder.Write("www/large.txt", Large);
        Folder.Write("www/a.php", "<?php echo 'from', 'php';");
        Folder.Write("www/a.shtml", "from<!--#include file=index.html -->");
        Folder.Write("www/app/.htaccess", "RewriteEngine On\nRewriteRule ^pretty$ /index.html");
        Script("a.cgi", @"printf 'Content-Type: text/plain\n\nfromcgi'");
        Configure(version: 0);
        Host.ServerKeys = $"trusted_proxies = '{TrustedProxy}'";
        Roost.Environment["DOTNET_GCHeapHardLimit"] = $"0x{HeapLimit:X}";
        await Roost.StartAsync("include = ['conf.d/*.toml']\n"
            + Host.Toml(ToPeer, "root = 'home'\ncan = 'all'\npaths = [{ match = '/db', root = 'db:jeff' }]"));
        return backEnd;
    }

    protected void Script(string name, string text) => Folder.Write($"www/{name}", $"#!/bin/sh\n{text}\n");

    /// <summary>Each version has other headers, and every fourth another pool of PHP.</summary>
    protected void Configure(int version) => File.Move(overwrite: true, destFileName: Folder["conf.d/all.toml"], sourceFileName: Folder.Write(
        "conf.d/next", $$"""
        users.admin = { password = "plain:secret", admin = true }
        console = { listen = "127.0.0.1:0", listen_tls = "127.0.0.1:0", tls = "self-signed" }
        shell.main = { listen = "127.0.0.1:0", listen_tls = "127.0.0.1:0", tls = "self-signed", connections = 1000 }
        ftp.main = { listen = "127.0.0.1:0", listen_tls = "127.0.0.1:0", tls = "self-signed" }
        [web.main]
        listen = "127.0.0.1:0"
        listen_tls = "127.0.0.1:0"
        tls = "self-signed"
        root = "www"
        headers.X-Version = "{{version}}"
        htaccess = true
        paths = [
            { match = "/dav", webdav = true },
            { match = "/back", proxy = "http://{{_backEnd}}" },
            { match = "*.shtml", ssi = true },
            { match = "*.cgi", cgi = true },
            { match = "*.php", php = { max = 2, environment.POOL = "{{version / 4}}" } },
        ]
        """));

    protected string UrlOf(string service, string scheme) =>
        Regex.Match(Roost.Output, $@"^{service} +({scheme}://\S+)$", RegexOptions.Multiline).Groups[1].Value;

    protected async Task<Socket> ConnectAsync(string service, string scheme, string from = "127.0.0.1")
    {
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        socket.Bind(new IPEndPoint(IPAddress.Parse(from), 0));
        await socket.ConnectAsync(IPAddress.Loopback, new Uri(UrlOf(service, scheme)).Port);
        return socket;
    }

    /// <summary>Does some work by each protocol, and checks what comes of it. That is 100 requests, transfers and messages.</summary>
    protected async Task UseEverythingAsync()
    {
        var (http, https, ftp) = (UrlOf("web.main", "http"), UrlOf("web.main", "https"), UrlOf("ftp.main", "ftp"));
        string[] pages = ["/{,app/pretty,a.shtml,a.php,back/a,large.txt}?[1-5]", "/a.cgi?[1-2]"];
        string[] bodies = ["hello", "hello", "fromhello", "fromphp", "fromback", Large];
        var expected = string.Concat(bodies.SelectMany(body => Enumerable.Repeat(body, 5))) + "fromcgifromcgi";
        await ExpectAsync(expected, ["-H", "Connection: close", .. pages.Select(page => http + page)]);
        await ExpectAsync(expected, ["--compressed", .. pages.Select(page => https + page)]);

        // Not with curl, which sleeps for up to a second whenever the answer to its EPSV comes at once.
        await LftpAsync("set ftp:ssl-force yes; put large.txt -o f1 large.txt -o f2 large.txt -o f3 index.html -o db/f");
        Assert.Equal(Large + Large + Large + "hello", await LftpAsync("set ftp:ssl-allow no; set ftp:use-mode-z no; cat f1 f2 f3 db/f"));
        await ExpectAsync("", ["-T", Folder["www/index.html"], $"{http}/dav/d[1-4]"]);
        Assert.Contains("/dav/d4<", (await CurlAsync("", "-X", "PROPFIND", "-H", "Depth: 1", $"{http}/dav/?[1-4]")).Succeeded());
        await ExpectAsync("", ["-X", "DELETE", $"{http}/dav/{{d1,d2,d3,d4,f1,f2,f3,db/f}}"]);

        await ExpectAsync("", ["--ssl-reqd", "-T", Folder.Write("letter", "Subject: a\r\n\r\nletter\r\n"), "--mail-from", "jeff@example.org",
            "--mail-rcpt", "jeff@example.org", "--mail-rcpt", "bob@far.test", $"{Roost.Url("smtp")}/client.test"]);
        Assert.EndsWith("letter\r\n", (await CurlAsync("", "-k", $"{Roost.Url("pop3s")}/1")).Succeeded());
        await ExpectAsync("", ["-I", "-X", "DELE", $"{Roost.Url("pop3")}/1"]);
        await Peer.MessageAsync();
        Peer.Messages.Clear();

        await AskConsoleAsync("status");
        using var shell = await ConnectAsync("shell.main", "telnet");
        await shell.SendAsync("admin\r\nsecret\r\nstatus\r\nexit\r\n"u8.ToArray());
        Assert.Contains("process id", await shell.HearAsync());

        async Task<string> LftpAsync(string commands) => (await new Tool("lftp") { Folder = Folder["www"] }.RunAsync(
            ["--norc", "-c", $"set cmd:fail-exit yes; set ssl:verify-certificate no; open -u jeff,secret {ftp}; {commands}"])).Succeeded();

        static async Task ExpectAsync(string output, string[] arguments) =>
            Assert.True(output == (await CurlAsync("", ["-k", .. arguments])).Succeeded(), $"Wrong output of curl {string.Join(' ', arguments)}");
    }

    protected async Task<string> AskConsoleAsync(string path, params string[] options) =>
        (await CurlAsync("", ["-u", "admin:secret", .. options, $"{UrlOf("console", "http")}/api/v1/{path}"])).Succeeded();

    // It ends with an exception when the listener is closed.
    private static async Task PlayBackEndAsync(TcpListener listener)
    {
        while (true)
        {
            _ = AnswerAsync(await listener.AcceptSocketAsync());
        }

        static async Task AnswerAsync(Socket socket)
        {
            using var requests = new StreamReader(new NetworkStream(socket, ownsSocket: true));
            for (var padding = ""; await requests.ReadLineAsync() is { } line;)
            {
                padding = line.Contains("/padded", StringComparison.Ordinal) ? Large : padding;
                var reply = line == "" ? $"HTTP/1.1 200 OK\r\nX: {padding}\r\nContent-Length: 8\r\n\r\nfromback" : "";
                await socket.SendAsync(Encoding.ASCII.GetBytes(reply));
            }
        }
    }
}
