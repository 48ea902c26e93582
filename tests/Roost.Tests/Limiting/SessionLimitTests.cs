using System.IO.Compression;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.Json;
using Roost.Admin;
using Roost.Mail.Addressing;
using Roost.Mail.Intake;
using Roost.Mail.Messages;
using Roost.Tests.Mail;
using static Roost.Tests.Limiting.Edges;

namespace Roost.Tests.Limiting;

/// <summary>Sizes and counts of FTP, mail, the shell and the commands.</summary>
public sealed class SessionLimitTests : MailTest
{
    [Fact]
    public async Task An_ftp_command_stat_filters_and_site_exec()
    {
        Enumerable.Range(0, 2000).ToList().ForEach(number => Folder.Write($"home/d/{number}", ""));
        using var talk = await FtpAsync("exec.print = { command = ['sh', '-c', 'yes | head -c $0'], arguments = '[0-9]+' }");

        Assert.Equal(("200", "500"), await AtAndPastAsync(8192, length => CodeAsync(talk, "NOOP".PadRight(length - 2))));
        await talk.SayAsync("STAT d", 212);
        Folder.Write("home/d/one more", "");
        await talk.SayAsync("STAT d", 450);
        Assert.Equal(("200", "451"), await AtAndPastAsync(64 * KiB, size => CodeAsync(talk, $"SITE EXEC print {size}")));
        Assert.NotEmpty(await talk.DownloadAsync("RETR d/0.gz.gz.gz"));
        await talk.RefusedAsync("RETR d/0.gz.gz.gz.gz", 550);
    }

    /// <summary>Zeros unpack to about a thousand times their size.</summary>
    [Theory]
    [InlineData(200, "552")]
    [InlineData(2000, "226")]
    public async Task What_an_upload_may_unpack_to(int inflation, string pastSixteenMebibytes)
    {
        using var talk = await FtpAsync($"limits.inflation = {inflation}");
        await talk.SayAsync("MODE Z", 200);

        Assert.Equal(("226", pastSixteenMebibytes), await AtAndPastAsync(16 * MiB, async size =>
        {
            var packed = new MemoryStream();
            await using (var packer = new ZLibStream(packed, CompressionLevel.Optimal))
            {
                await packer.WriteAsync(new byte[size]);
            }

            using (var data = await talk.BeginAsync("STOR f"))
            {
                await data.SendAsync(packed.ToArray());
            }

            return (await talk.ReadAsync())[..3];
        }));
    }

    [Fact]
    public async Task The_sessions_that_site_who_lists()
    {
        using var talk = await FtpAsync();
        List<Talk> others = [];
        try
        {
            while (others.Count < 2000)
            {
                others.Add(await DialAsync("ftp"));
                await others[^1].ExpectAsync(220);
                await others[^1].PlayAsync("USER ann -> 331", "PASS secret -> 230");
            }

            Assert.Equal(2000, (await talk.SayAsync("SITE WHO", 200)).Split('\n')[1..^1].Length);
        }
        finally
        {
            others.ForEach(other => other.Dispose());
        }
    }

    [Fact]
    public async Task An_ident_answer()
    {
        using var ident = new TcpListener(IPAddress.Loopback, 0);
        ident.Start();
        await StartAsync(more: "[ftp.main]\nlisten = '127.0.0.1:0'\ngreeting = \"{{ ident | default: 'nobody' }}\"\n"
            + $"lookups = {{ ident = true, ident_port = {((IPEndPoint)ident.LocalEndpoint).Port} }}");

        Assert.Equal(("220 joe", "220 nobody"), await AtAndPastAsync(1000, async length =>
        {
            using var talk = await DialAsync("ftp");
            using var asked = await ident.AcceptTcpClientAsync().WaitAsync(Wait.Patience);
            var question = await new StreamReader(asked.GetStream()).ReadLineAsync().WaitAsync(Wait.Patience);
            await asked.Client.SendAsync(Encoding.ASCII.GetBytes($"{question} : USERID : UNIX : joe\r\n".PadLeft(length)));
            return await talk.ReadAsync();
        }));
    }

    [Fact]
    public async Task A_mail_command_an_address_and_a_header()
    {
        await StartAsync();
        using var talk = await SmtpAsync();

        Assert.Equal(("250", "500"), await AtAndPastAsync(16 * KiB, length => CodeAsync(talk, "NOOP ".PadRight(length - 2, 'a'))));
        Assert.Equal((true, false), AtAndPast(256, length => EmailAddress.Parse($"{Times(length, "a")}@far.test") is not null));
        Assert.Equal((true, false), AtAndPast(MiB, size => HeaderOf("X: ".PadRight(size - 4, 'a') + "\r\n\r\nA body.\r\n") is not null));
        Assert.Equal((true, false), AtAndPast(4096, length =>
            new HeaderField("From", Encoding.ASCII.GetBytes($"From: {" <bob@far.test>".PadLeft(length, 'a')}\r\n")).Addresses() is not null));

        static Header? HeaderOf(string message) => Header.Read(new MemoryStream(Encoding.ASCII.GetBytes(message)));
    }

    [Fact]
    public async Task The_fields_that_a_signature_names()
    {
        await StartAsync("checks.exempt = []");
        using var talk = await SmtpAsync();

        // A signature that is checked gets as far as its key, which the DNS fails to give.
        Assert.Equal((true, false), await AtAndPastAsync(256, async names =>
        {
            Dns.Failing.Add($"s{names}._domainkey.far.test");
            await OfferAsync(talk, "ann@example.org", $"DKIM-Signature: v=1; d=far.test; s=s{names}; h={Times(names - 1, "a:")}from\r\n{Hello}");
            return Folder.Inbox("ann").Single(text => text.Contains($"s=s{names};")).Contains("dkim=temperror", StringComparison.Ordinal);
        }));
    }

    [Fact]
    public async Task Aliases_that_lead_to_aliases()
    {
        await StartAsync("aliases.a1 = 'ann'\n" + string.Concat(Enumerable.Range(2, 50).Select(level => $"aliases.a{level} = 'a{level - 1}'\n")));
        using var talk = await SmtpAsync();
        await talk.SayAsync("MAIL FROM:<>", 250);

        Assert.Equal(("250", "550"), await AtAndPastAsync(50, levels => CodeAsync(talk, $"RCPT TO:<a{levels}@example.org>")));
    }

    [Fact]
    public async Task What_sendmail_is_given_besides_the_message()
    {
        await StartAsync();
        var order = new DropOrder("", Sender: "ann@example.org", FullName: null, ["jeff@example.org"], ReadsRecipients: false);
        var room = MiB - JsonSerializer.SerializeToUtf8Bytes(order).Length;

        var (at, past) = await AtAndPastAsync(room, length => Record.ExceptionAsync(() => new MailSubmission(Server.Source)
            .SendAsync(order with { User = new string('a', length) }, new MemoryStream(Encoding.ASCII.GetBytes(Hello)), endsAtDot: false)).AsTask());

        Assert.Null(at);
        Assert.Contains("more than 1 MiB", Assert.IsType<OperationException>(past).Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_line_of_the_shell()
    {
        await StartAsync(more: "[shell.main]\nlisten = '127.0.0.1:0'");

        Assert.Equal((false, true), await AtAndPastAsync(4095, async length =>
        {
            using var socket = await Server.ConnectAsync("telnet");
            await socket.SendAsync(Encoding.ASCII.GetBytes($"jeff\r\nsecret\r\n{"exit".PadRight(length)}\r\nexit\r\n"));
            return (await socket.HearAsync()).Contains("The line is longer", StringComparison.Ordinal);
        }));
    }

    [Fact]
    public async Task A_command_at_the_control_socket_and_the_changes_in_an_edit()
    {
        await StartAsync();

        Assert.Equal((false, true), await AtAndPastAsync(16 * MiB, async size =>
        {
            using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
            await socket.ConnectAsync(new UnixDomainSocketEndPoint(Directory.GetFiles(Folder["data"], "*.sock").Single()));
            await socket.SendAsync(Encoding.ASCII.GetBytes("null".PadRight(size)));
            socket.Shutdown(SocketShutdown.Send);
            return (await socket.HearAsync()).Contains("larger than 16 MiB", StringComparison.Ordinal);
        }));
        Assert.Equal((null, "There are more than 1000 changes."), await AtAndPastAsync(1000, async count => (await Record.ExceptionAsync(() =>
            RunAsync(new ChangeSettings([.. Enumerable.Repeat(new Change("users.ann.admin", true), count)]))))?.Message[..33]));
    }

    private static async Task<string> CodeAsync(Talk talk, string command)
    {
        await talk.SendAsync(command);
        return (await talk.ReadAsync())[..3];
    }

    private async Task<Talk> FtpAsync(string settings = "")
    {
        await StartAsync(ann: "root = 'home'\ncan = 'all'\nadmin = true", more: $"[ftp.main]\nlisten = '127.0.0.1:0'\n{settings}");
        var talk = await DialAsync("ftp");
        await talk.ExpectAsync(220);
        await talk.SignInAsync();
        return talk;
    }
}
