using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Roost.Interop.Tests.Mail;

/// <summary>Mail between servers.</summary>
public sealed class ExchangeTests : MailHostTest
{
    private const string Verifier = """
        import dkim, sys
        key = sys.argv[1].encode()
        print(*(dkim.verify(open(name, "rb").read(), dnsfunc=lambda name, timeout: key) for name in sys.argv[2:]))
        """;

    private const string Signer = """
        import dkim, sys
        key, algorithm, *forms = (word.encode() for word in sys.argv[1:])
        message = sys.stdin.buffer.read()
        field = dkim.sign(message, b"s", b"far.test", open(key, "rb").read(), canonicalize=forms, signature_algorithm=algorithm)
        sys.stdout.buffer.write(field + message)
        """;

    private static readonly string[] Bodies =
    [
        "Subject:  blanks \t\n  folded\nTo: a@far.test\nTo: b@far.test\n\n.\n trailing \t\n\n\n",
        "Subject: no body\n",
        "Subject: Grüße\nContent-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 8bit\n\nGrüße\n",
        "Content-Type: multipart/mixed; boundary=b\nX-Between: 1\nMIME-Version: 1.0\n\nbefore\n"
            + "--b \nContent-type:text/plain\n\nx\n--b\nnever closed\n",
        "Content-Type: message/rfc822\n\nSubject:inner\nno header\n",
        $"Content-Transfer-Encoding: base64\n\n{new string('A', 300_000)}\n",
    ];

    [Fact]
    public async Task Two_servers_exchange_mail_and_a_bounce_by_MX_over_TLS_and_every_check_passes()
    {
        await using var other = new MailHost(Dns, "example.net");
        var port = SparePorts.Take();
        (Host.SmtpAddress, other.SmtpAddress) = ($"127.0.0.1:{port}", $"127.0.0.2:{port}");
        Dns.Mx("example.org", 10, "mail.example.org").Host("mail.example.org", "127.0.0.1")
            .Mx("example.net", 10, "mail.example.net").Host("mail.example.net", "127.0.0.2");
        var settings = $"mx_port = {port}\nchecks = {{ exempt = [], refuse = ['dkim', 'dmarc'] }}";
        await Task.WhenAll(Host.StartAsync(settings), other.StartAsync(settings));
        await Task.WhenAll(Host.PublishAsync(), other.PublishAsync());

        await Host.SendAsync("jeff@example.net");
        await other.SendAsync("jeff@example.org", "Subject: Back\n\n");
        await Host.SendAsync("nobody@example.net");

        var there = await other.Folder.MailAsync("jeff");
        Assert.Matches("(?s)spf=pass.*dkim=pass.*dmarc=pass.*from mail.example.org .*with ESMTPS id", there);
        Assert.EndsWith(MailHost.Hello.ReplaceLineEndings("\r\n"), there);
        Assert.Matches("(?s)dkim=pass header.d=example.net.*dmarc=pass.*Subject: Back", await Folder.MailAsync("jeff"));
        Assert.Contains("Diagnostic-Code: smtp; 550 5.1.1", await Folder.MailAsync("ann"));
        var id = Regex.Match(there, "ESMTPA id ([0-9A-F]+)").Groups[1].Value;
        Assert.Matches($"(?s){id} accepted from=<ann@example.org>.*{id} delivered to=<jeff@example.net> tls=yes",
            await Host.LoggedAsync($"{id} done"));
    }

    [Theory]
    [InlineData("smtp", "starttls")]
    [InlineData("smtps", "implicit")]
    public async Task A_relay_gets_the_login_only_once_its_certificate_is_trusted(string scheme, string tls)
    {
        await using var relay = new MailHost(Dns, "example.net");
        await relay.StartAsync(more: "mail.send_as = '*@example.org'");
        Folder.Write("relay.pem", await relay.CommandAsync("cert export authority"));
        var settings = $"[mail.relay]\naddress = 'localhost:{relay.Roost.Port(scheme)}'\nuser = 'jeff'\npassword = 'secret'\ntls = '{tls}'\n";
        await Host.StartAsync(settings);

        await Host.SendAsync("ann@example.net");
        await Host.LoggedAsync("deferred to=<ann@example.net> status=4.7.5");
        Folder.Write("roost.toml", Host.Toml(settings + "trust = 'relay.pem'"));
        await Host.CommandAsync("reload");
        await Host.CommandAsync("queue retry");

        Assert.Contains("by mail.example.net (Roost) with ESMTPSA", await relay.Folder.MailAsync("ann"));
    }

    [Fact]
    public async Task An_independent_verifier_accepts_the_signatures()
    {
        await Host.StartAsync(ToPeer);
        var key = JsonNode.Parse(await Host.CommandAsync("mail dns --json"))!.AsArray().Single(record => (string?)record!["purpose"] == "DKIM")!;
        var files = new List<string>();

        foreach (var body in Bodies)
        {
            await Host.SendAsync("bob@far.test", $"From: ann@example.org\n{body}");
            files.Add(Folder.Write($"{files.Count}.eml", Encoding.Latin1.GetBytes((await Peer.MessageAsync(files.Count + 1)).Text)));
        }

        files.Add(Folder.Write("changed.eml", Folder.Read("0.eml").Replace("blanks", "blinks")));
        var verdicts = await Tool.RunAsync("/usr/bin/python3", ["-c", Verifier, (string)key["value"]!, .. files]);
        Assert.Equal($"{string.Concat(Bodies.Select(_ => "True "))}False\n", verdicts.Succeeded());
    }

    [Theory]
    [InlineData("rsa", "simple", "simple")]
    [InlineData("rsa", "relaxed", "relaxed")]
    [InlineData("ed25519", "relaxed", "simple")]
    public async Task The_signatures_of_an_independent_signer_pass(string kind, string forHeader, string forBody)
    {
        await RunAsync("dknewkey", $"--ktype {kind} s");
        Dns.Text("s._domainkey.far.test", Folder.Read("s.dns"));
        await Host.StartAsync("checks.exempt = []");

        foreach (var body in Bodies)
        {
            var signed = await new Tool("/usr/bin/python3") { Input = $"From: bob@far.test\n{body}".ReplaceLineEndings("\r\n") }
                .RunAsync(["-c", Signer, Folder["s.key"], $"{kind}-sha256", forHeader, forBody]);
            await RunAsync("curl", $"-sS -T- --mail-from bob@far.test --mail-rcpt jeff@example.org {Roost.Url("smtp")}/far.test", signed.Succeeded());
        }

        Assert.Equal(Bodies.Select(_ => "dkim=pass"), Folder.Inbox("jeff").Select(message => Regex.Match(message, "dkim=[a-z]+").Value));
    }

    [Fact]
    public async Task What_was_accepted_outlasts_a_crash_and_is_tried_again_by_the_clock()
    {
        Peer.Answers["CONNECT"] = MailPeer.Silence;
        await Host.StartAsync(ToPeer + "queue.retry = '1s'");
        for (var number = 0; number < 6; number++)
        {
            await Host.SendAsync($"{number}@far.test");
        }

        await Host.CrashAsync();
        Peer.Answers["CONNECT"] = "421 Busy";
        await Roost.LaunchAsync("run");
        await Host.LoggedAsync("deferred to=<5@far.test>");
        Peer.Answers.Clear();

        await Wait.UntilAsync(async () => await Host.CommandAsync("queue list") == "The queue is empty.\n");
        Assert.Equal("012345", string.Concat(Peer.Messages.Select(message => message.Recipients.Single()[0]).Order()));
    }

    [Theory]
    [InlineData("jeff@example.org", "mail/jeff/tmp", "mail/jeff/new", "")]
    [InlineData("bob@far.test", "data/queue", "data/queue", @"f(data)?sync\([^\n]*roost.db-wal>.*")]
    public async Task File_and_folder_are_synced_before_the_answer(string to, string drafts, string folder, string state)
    {
        await Host.StartAsync(ToPeer);
        using var strace = new Tool("strace").Start(
            ["-f", "-y", "-e", "trace=fsync,fdatasync,/^rename,/^send", "-o", Folder["calls"], "-p", $"{Roost.Process.Id}"]);
        var attached = await strace.StandardError.ReadLineAsync();
        Assert.SkipWhen(attached!.Contains("not permitted"), "This user may not trace processes.");

        await Host.SendAsync(to);
        await Host.CommandAsync("stop");
        await strace.WaitForExitAsync().WaitAsync(Wait.Patience);

        var before = Folder.Read("calls").Split("250 2.0.0 Accepted");
        Assert.Equal(2, before.Length);
        Assert.Matches($@"(?s)fsync\([^\n]*{drafts}/.roost-part.*rename.*fsync\([^\n]*{folder}>.*{state}", before[0]);
    }
}
