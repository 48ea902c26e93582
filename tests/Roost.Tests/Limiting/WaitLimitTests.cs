using System.Net;
using System.Net.Sockets;
using System.Text;
using Microsoft.Extensions.Logging.Abstractions;
using Roost.Acme;
using Roost.Extensibility;
using Roost.Mail.Checks;
using Roost.Network;
using Roost.Scripting;
using Roost.Services;
using Roost.Tests.Mail;
using Roost.Tests.Web.Proxying;

namespace Roost.Tests.Limiting;

/// <summary>How long the server waits, on the simulated clock.</summary>
public sealed class WaitLimitTests : MailTest
{
    private static readonly DnsRecord Proof = new("_acme-challenge.a.example", "proof");

    [Theory]
    [InlineData("web", "https", 10)]
    [InlineData("ftp", "ftps", 30)]
    [InlineData("smtp", "smtps", 30)]
    [InlineData("pop3", "pop3s", 30)]
    [InlineData("shell", "telnets", 30)]
    public async Task A_handshake_that_never_begins(string protocol, string scheme, int seconds)
    {
        await StartAsync(more: $"[{protocol}.secure]\nlisten_tls = '127.0.0.1:0'\n{Tls}\n{(protocol == "web" ? "root = 'www'" : "")}");
        using var socket = await Server.ConnectAsync(scheme);

        await Clock.RunOutAsync(TimeSpan.FromSeconds(seconds), socket.HearAsync());
    }

    [Fact]
    public async Task The_handshake_of_a_data_connection_has_its_own_time()
    {
        await StartAsync(ann: "root = 'home'\ncan = 'all'", more: $"[ftp.main]\nlisten = '127.0.0.1:0'\n{Tls}");
        using var talk = await DialAsync("ftp");
        await talk.ExpectAsync(220);
        await talk.ProtectAsync();
        await talk.SignInAsync();
        var port = await talk.PassiveAsync();
        await talk.SayAsync("STOR f", 150);
        await Clock.UntilAllowedAsync(TimeSpan.FromSeconds(30));
        Clock.Advance(TimeSpan.FromSeconds(29));
        using var data = await Talk.DialAsync(port);
        var reply = talk.ReadAsync();

        await Clock.RunOutAsync(TimeSpan.FromSeconds(30), reply);

        Assert.StartsWith("425", await reply, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_download_that_trickles()
    {
        Folder.Write("home/f", new byte[8 * Edges.MiB]);
        await StartAsync(ann: "root = 'home'", more: "[ftp.main]\nlisten = '127.0.0.1:0'");
        using var talk = await DialAsync("ftp");
        await talk.ExpectAsync(220);
        await talk.SignInAsync();
        using var data = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { ReceiveBufferSize = 64 * Edges.KiB };
        await data.ConnectAsync(await talk.PassiveAsync());
        await talk.SayAsync("RETR f", 150);
        await Wait.UntilAsync(() => data.Available > 0);
        var reply = talk.ReadAsync();

        Clock.Advance(TimeSpan.FromMinutes(4));
        await new NetworkStream(data).ReadExactlyAsync(new byte[512 * Edges.KiB]);
        await Clock.RunOutAsync(TimeSpan.FromMinutes(1), reply);

        Assert.StartsWith("426", await reply, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Connecting_to_a_fastcgi_server()
    {
        // Linux leaves a client unanswered while the backlog is full.
        using var busy = new TcpListener(IPAddress.Loopback, 0);
        busy.Start(backlog: 0);
        using var first = await Talk.DialAsync((IPEndPoint)busy.LocalEndpoint);
        Pages("/a.php");
        await Server.StartSiteAsync($"php = '{busy.LocalEndpoint}'");
        var status = Server.StatusAsync("/a.php");

        await Clock.RunOutAsync(TimeSpan.FromSeconds(10), status);

        Assert.Equal(504, await status);
    }

    [Fact]
    public async Task A_webhook()
    {
        using var silent = new RawBackend { Answer = _ => "" };
        await Server.StartSiteAsync($"[server]\nhooks = {{ on = 'start', url = '{silent.Url}', secret = 'key', retries = 0 }}");
        await Wait.UntilAsync(() => !silent.Heads.IsEmpty);
        var logged = Wait.UntilAsync(() => Server.Errors.Contains("no answer came in time", StringComparison.Ordinal));

        await Clock.RunOutAsync(TimeSpan.FromSeconds(30), logged);

        await logged;
    }

    [Fact]
    public async Task A_proxy_header()
    {
        await Server.StartSiteAsync("[server]\ntrusted_proxies = '127.0.0.2'");
        using var socket = await Server.ConnectAsync(from: "127.0.0.2");
        await socket.SendAsync("PROXY TCP4"u8.ToArray());

        await Clock.RunOutAsync(TimeSpan.FromSeconds(30), socket.HearAsync());
    }

    [Theory]
    [InlineData(60, "jeff\r\nsecret\r\nstatus\r\nexit\r\n", "process id")]
    [InlineData(61, "", "No login in time.")]
    public async Task Signing_in_to_the_shell(int seconds, string typed, string printed)
    {
        await StartAsync(more: "[shell.main]\nlisten = '127.0.0.1:0'");
        using var socket = await Server.ConnectAsync("telnet");
        var screen = new byte[4096];
        await Wait.UntilAsync(() => socket.Available > 0 && screen.AsSpan(0, socket.Receive(screen, SocketFlags.Peek)).IndexOf("login: "u8) >= 0);

        Clock.Advance(TimeSpan.FromSeconds(seconds));
        await socket.SendAsync(Encoding.ASCII.GetBytes(typed));

        Assert.Contains(printed, await socket.HearAsync(), StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_command_at_the_control_socket()
    {
        await Server.StartSiteAsync();
        using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        await socket.ConnectAsync(new UnixDomainSocketEndPoint(Directory.GetFiles(Folder["data"], "*.sock").Single()));

        await Clock.RunOutAsync(TimeSpan.FromSeconds(10), socket.HearAsync());
    }

    [Fact]
    public async Task An_exec_cmd()
    {
        Folder.Write("www/a.shtml", "<!--#exec cmd='touch running; sleep 600' -->");
        await Server.StartSiteAsync("ssi.exec_cmd = true");
        var page = Server.TextAsync("/a.shtml");
        await Wait.UntilAsync(() => File.Exists(Folder["www/running"]));

        await Clock.RunOutAsync(TimeSpan.FromSeconds(30), page);

        Assert.Contains("more than 30 seconds", await page, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_handler_of_a_plug_in()
    {
        var plugin = new Extensions("the test");
        plugin.On(EventKind.BeforeMkdir, _ => new TaskCompletionSource().Task);
        await using var background = new Background();
        var asking = new HookSet([plugin], NullLogger.Instance, background, Clock).AskAsync(EventKind.BeforeMkdir, new Situation()).AsTask();

        await Clock.RunOutAsync(TimeSpan.FromSeconds(30), asking);

        Assert.Equal(Denial.Failure, (await asking).Denial);
    }

    [Theory]
    [InlineData(4999, "Found")]
    [InlineData(5000, "NoAnswer")]
    public async Task A_dns_lookup(int milliseconds, string status)
    {
        using var slow = new TestDns { Failing = { "a.test" }, OnNewName = () => Clock.Advance(TimeSpan.FromMilliseconds(milliseconds)) };

        Assert.Equal(status, $"{(await Names(slow, Dns.Text("a.test", "here")).TextsAsync("a.test")).Status}");
    }

    [Theory]
    [InlineData(2499, "Pass")]
    [InlineData(2500, "TempError")]
    public async Task An_spf_check_whose_first_four_lookups_are_slow(int millisecondsForEach, string result)
    {
        Array.ForEach(["a.test", "b.test", "c.test"], host => Dns.Host(host, "127.0.0.2"));
        Dns.Text("far.test", "v=spf1 a:a.test a:b.test a:c.test a:d.test -all").Host("d.test", "127.0.0.1");
        Dns.OnNewName = () => Clock.Advance(TimeSpan.FromMilliseconds(Dns.Asked.Contains("c.test") ? 0 : millisecondsForEach));

        Assert.Equal(result, $"{(await Spf.CheckAsync(Names(Dns), IPAddress.Loopback, "far.test", sender: null)).Result}");
    }

    [Fact]
    public async Task A_dns_update()
    {
        using var silent = new TcpListener(IPAddress.Loopback, 0);
        silent.Start();
        await Server.StartSiteAsync($"[acme.dns]\nserver = '{silent.LocalEndpoint}'\nkey_name = 'key'\nsecret = 'c2VjcmV0'");
        var change = Server.Server.Snapshot.Acme.Records!.ChangeAsync(Proof, add: true, CancellationToken.None);

        await Clock.RunOutAsync(TimeSpan.FromSeconds(15), change);

        Assert.Contains("does not answer", (await Assert.ThrowsAsync<ProofException>(() => change)).Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task The_program_for_dns_records_and_its_output()
    {
        await Server.StartSiteAsync("[acme.dns]\ncommand = ['sh', '-c', '[ $2 = proof ] && sleep 600; head -c $2 /dev/zero']");
        var records = Server.Server.Snapshot.Acme.Records!;
        var change = records.ChangeAsync(Proof, add: true, CancellationToken.None);

        await Clock.RunOutAsync(TimeSpan.FromMinutes(2), change);

        Assert.Contains("more than 120 seconds", (await Assert.ThrowsAsync<ProofException>(() => change)).Message, StringComparison.Ordinal);
        Assert.Equal((false, true), await Edges.AtAndPastAsync(Edges.MiB, async size =>
            await Record.ExceptionAsync(() => records.ChangeAsync(Proof with { Text = $"{size}" }, true, CancellationToken.None)) is ProofException));
    }

    /// <summary>HttpClient keeps its time by the real clock, so only the figure that it is given can be seen.</summary>
    [Fact]
    public async Task An_answer_to_an_own_request()
    {
        using var peer = new RawBackend { Answer = head => RawBackend.Reply(new string('a', Edges.MiB + (head.Contains("/past") ? 1 : 0))) };
        using var http = OutgoingHttp.Create();

        Assert.Equal(TimeSpan.FromSeconds(30), http.Timeout);
        (await http.GetAsync($"{peer.Url}/at")).Dispose();
        Assert.True(OutgoingHttp.IsFailure(await Assert.ThrowsAsync<HttpRequestException>(() => http.GetAsync($"{peer.Url}/past"))));
    }

    private NameService Names(params TestDns[] servers) => new([.. servers.Select(server => NameServer.Parse($"{server.Address}"))]) { Time = Clock };
}
