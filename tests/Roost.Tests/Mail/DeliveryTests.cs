using Roost.Admin;

namespace Roost.Tests.Mail;

/// <summary>Finding other servers, and speaking to them.</summary>
public sealed class DeliveryTests : MailTest
{
    [Fact]
    public async Task A_message_leaves_as_it_came_but_for_bare_line_ends()
    {
        await StartAsync();
        var start = $"From: ann@example.org\r\nBcc: x\r\nX-Long: {new string('h', 10_000)}\r\n\r\n.\r\n..\r\n\u00e9{new string('b', 200_000)}\r\n";

        await SendAsync("bob@far.test", $"{start}a\nb\r.\rc\r\n");

        var handed = await Peer.MessageAsync();
        Assert.EndsWith($"{start}a\r\nb . c\r\n", handed.Text, StringComparison.Ordinal);
        Assert.Equal($"MAIL FROM:<ann@example.org> SIZE={handed.Text.Length} BODY=8BITMIME", handed.Mail);
        Assert.DoesNotMatch("[^\r]\n|\r[^\n]", handed.Wire);
    }

    [Fact]
    public async Task Servers_are_tried_by_preference_for_the_recipients_that_are_left()
    {
        using var best = new MailPeer("127.0.0.2", Peer.Port);
        using var worst = new MailPeer("127.0.0.3", Peer.Port);
        Dns.Mx("far.test", 20, "worst.far.test").Mx("far.test", 5, "best.far.test").Mx("far.test", 1, "down.far.test").Mx("far.test", 2, "no.test")
            .Host("best.far.test", "127.0.0.2").Host("worst.far.test", "127.0.0.3").Host("down.far.test", "127.0.0.4");
        best.Answers["RCPT TO:<b"] = "452 Later";
        await StartAsync();

        await SendAsync("a@far.test b@far.test");

        Assert.Equal(["a@far.test"], (await best.MessageAsync()).Recipients);
        Assert.Equal(["b@far.test"], (await Peer.MessageAsync()).Recipients);
        await UntilQueueIsEmptyAsync();
        Assert.Equal(0, worst.Connections);
    }

    [Theory]
    [InlineData("bob@plain.test", "bob@plain.test")]
    [InlineData("bob@[127.0.0.1]", "bob@[127.0.0.1]")]
    [InlineData("bob@bücher.test", "bob@xn--bcher-kva.test")]
    public async Task A_domain_without_MX_gets_its_mail_at_its_address(string written, string sent)
    {
        Dns.Host("plain.test", "127.0.0.1").Host("xn--bcher-kva.test", "127.0.0.1");
        await StartAsync();

        await SendAsync(written);

        Assert.Equal([sent], (await Peer.MessageAsync()).Recipients);
    }

    [Theory]
    [InlineData("null.test", "failed", "5.1.10")]
    [InlineData("unknown.test", "failed", "5.1.2")]
    [InlineData("circle.test", "failed", "5.4.6")]
    [InlineData("failing.test", "deferred", "4.4.3")]
    [InlineData("homeless.test", "deferred", "4.4.4")]
    public async Task What_the_DNS_says_decides_between_bounce_and_wait(string domain, string verdict, string status)
    {
        Dns.Mx("null.test", 0, ".").Host("null.test", "127.0.0.1").Mx("circle.test", 1, "mail.example.org").Mx("circle.test", 2, "mx.far.test")
            .Mx("homeless.test", 1, "no.test").Failing.Add("failing.test");
        await StartAsync();

        await SendAsync($"bob@{domain}");

        await LoggedAsync($"{verdict} to=<bob@{domain}> status={status}:");
        Assert.Equal(0, Peer.Connections);
    }

    [Theory]
    [InlineData("first.test", "failed", "5.4.6")]
    [InlineData("[127.0.0.2]", "failed", "5.4.6")]
    [InlineData("second.test", "deferred", "4.4.1")]
    [InlineData("unsure.test", "deferred", "4.4.4")]
    public async Task This_server_under_another_name_gets_no_mail_and_nor_do_those_behind_it(string domain, string verdict, string status)
    {
        using var self = new MailPeer("127.0.0.2", Peer.Port);
        self.Answers["CONNECT"] = "220 Mail.Example.org ESMTP Roost is ready.";
        Dns.Host("self.test", "127.0.0.2").Host("down.test", "127.0.0.4").Mx("first.test", 1, "self.test").Mx("first.test", 2, "mx.far.test")
            .Mx("second.test", 1, "down.test").Mx("second.test", 2, "self.test").Mx("second.test", 3, "mx.far.test")
            .Mx("unsure.test", 1, "failing.test").Mx("unsure.test", 2, "self.test").Failing.Add("failing.test");
        await StartAsync();

        await SendAsync($"bob@{domain}");

        Assert.Contains($"{verdict} to=<bob@{domain}> status={status}:", await LoggedAsync(" status="));
        Assert.Equal(("QUIT", 0), (self.Commands.Single(), Peer.Connections));
    }

    [Fact]
    public async Task A_relay_may_have_the_name_of_this_server()
    {
        Peer.Answers["CONNECT"] = "220 mail.example.org ESMTP";
        await StartAsync($"relay = '127.0.0.1:{Peer.Port}'");

        await SendAsync("bob@far.test");

        await Peer.MessageAsync();
    }

    [Theory]
    [InlineData("CONNECT", "554 No service", "QUIT")]
    [InlineData("EHLO", "450 Not now", "EHLO mail.example.org|QUIT")]
    public async Task A_server_that_refuses_the_session_is_left_with_QUIT(string command, string answer, string commands)
    {
        Peer.Answers[command] = answer;
        await StartAsync();

        await SendAsync("bob@far.test");

        await LoggedAsync($"status=4.4.0: mx.far.test said: {answer}");
        Assert.Equal(commands, string.Join('|', Peer.Commands));
    }

    [Theory]
    [InlineData("CONNECT", "554 No service", "deferred", "4.4.0")]
    [InlineData("CONNECT", "HTTP/1.1 400 Bad", "deferred", "4.4.2")]
    [InlineData("EHLO", "502 What?", "delivered", "2.0.0")]
    [InlineData("MAIL", "552 5.3.4 Too large", "failed", "5.3.4")]
    [InlineData("MAIL", "530 5.7.0 Sign in first", "failed", "5.7.0")]
    [InlineData("RCPT", "552 5.5.3 Too many", "deferred", "4.5.3")]
    [InlineData("RCPT", "552 Too many", "deferred", "4.5.3")]
    [InlineData("RCPT", "552 5.2.2 Full for good", "failed", "5.2.2")]
    [InlineData("RCPT", "550 2.0.0 Confused", "failed", "5.0.0")]
    [InlineData("DATA", "250 2.0.0 Too early", "deferred", "4.0.0")]
    [InlineData(".", "554 5.7.1 Spam", "failed", "5.7.1")]
    [InlineData(".", MailPeer.HangUp, "deferred", "4.4.2")]
    [InlineData("QUIT", MailPeer.HangUp, "delivered", "2.0.0")]
    public async Task Only_a_yes_to_the_whole_message_is_a_delivery(string command, string answer, string verdict, string status)
    {
        Peer.Answers[command] = answer;
        await StartAsync();

        await SendAsync("bob@far.test");

        Assert.Contains($"{verdict} to=<bob@far.test> status={status}:", await LoggedAsync(" status="));
    }

    [Theory]
    [InlineData(1, 5000)]
    [InlineData(200, 1)]
    public async Task An_endless_reply_is_cut_off(int lines, int length)
    {
        Peer.Answers["CONNECT"] = string.Join("\r\n", Enumerable.Repeat($"220-{new string('x', length)}", lines));
        await StartAsync();

        await SendAsync("bob@far.test");

        Assert.Contains("status=4.4.2: The connection to mx.far.test broke: A reply has more than", await LoggedAsync(" status="));
    }

    [Fact]
    public async Task What_a_killed_sendmail_left_goes_once_it_is_a_day_old()
    {
        var (old, young) = (Folder.Write("data/sendmail-0000000000000001.part", ""), Folder.Write("data/sendmail-0000000000000002.part", ""));
        File.SetLastWriteTimeUtc(old, DateTime.UtcNow.AddHours(-25));
        File.SetLastWriteTimeUtc(young, DateTime.UtcNow.AddHours(-23));

        await StartAsync();

        await Wait.UntilAsync(() => !File.Exists(old));
        Assert.True(File.Exists(young));
    }

    [Fact]
    public async Task A_slow_domain_holds_up_no_other_and_is_given_up_in_time()
    {
        using var slow = new MailPeer("127.0.0.2", Peer.Port);
        slow.Answers["CONNECT"] = MailPeer.Silence;
        Dns.Host("slow.test", "127.0.0.2");
        await StartAsync();
        for (var count = 0; count < 10; count++)
        {
            await SendAsync("bob@slow.test");
        }

        await SendAsync("bob@slow.test bob@far.test");

        await LoggedAsync("delivered to=<bob@far.test>");
        await Wait.UntilAsync(() => slow.Connections == 4);
        Clock.Advance(TimeSpan.FromMinutes(5));
        await LoggedAsync("status=4.4.1: slow.test did not answer in time.");
    }

    [Theory]
    [InlineData(0, "4.4.1")]
    [InlineData(2_000_000, "5.7.1")]
    public async Task A_visit_may_last_longer_for_a_larger_message(int size, string status)
    {
        (Peer.Answers["RCPT"], Peer.Answers["DATA"]) = (MailPeer.Silence, "554 5.7.1 Heard to the end");
        await StartAsync();
        await SendAsync(string.Join(' ', Enumerable.Range(0, 8).Select(number => $"u{number}@far.test")), $"{Hello}{new string('x', size)}\r\n");

        for (var number = 0; number < 8; number++)
        {
            await Wait.UntilAsync(() => Peer.Commands.Contains($"RCPT TO:<u{number}@far.test>"));
            Clock.Advance(TimeSpan.FromMinutes(4));
            Peer.Say("250 OK");
        }

        await LoggedAsync($"to=<u7@far.test> status={status}");
    }

    [Fact]
    public async Task Many_recipients_go_a_hundred_at_a_time()
    {
        await StartAsync();

        await SendAsync(string.Join(' ', Enumerable.Range(0, 250).Select(number => $"u{number}@far.test")));

        await Peer.MessageAsync(3);
        Assert.Equal([100, 100, 50], Peer.Messages.Select(message => message.Recipients.Count));
    }

    [Fact]
    public async Task Without_SMTPUTF8_at_the_next_hop_ASCII_mail_goes_and_other_mail_bounces_at_once()
    {
        Peer.Extensions = ["8BITMIME"];
        await StartAsync();
        const string From = "<ann@example.org> SMTPUTF8";

        await SendAsync("bob@far.test jörg@far.test", from: From);
        var forAddress = await Folder.MailAsync("ann");
        Clock.Advance(TimeSpan.FromSeconds(1));
        await SendAsync("bob@far.test", Utf8("Subject: Grüße\r\n\r\n"), From);

        Assert.Contains(Utf8("Final-Recipient: utf-8; jörg@far.test\r\nAction: failed\r\nStatus: 5.6.7"), forAddress);
        Assert.Contains("Status: 5.6.7", await Folder.MailAsync("ann", 2));
        Assert.Equal(("MAIL FROM:<ann@example.org>", "bob@far.test"), (Peer.Messages.Single().Mail, Peer.Messages.Single().Recipients.Single()));
    }

    [Fact]
    public async Task With_SMTPUTF8_at_the_next_hop_it_is_asked_for()
    {
        await StartAsync();

        await SendAsync("jörg@far.test", from: "<ann@example.org> SMTPUTF8");

        Assert.EndsWith(" SMTPUTF8", (await Peer.MessageAsync()).Mail);
        Assert.Equal(["jörg@far.test"], Peer.Messages.Single().Recipients);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Where_TLS_is_offered_and_does_not_work_mail_goes_without(bool failsInHandshake)
    {
        (Peer.Extensions, Peer.Answers["STARTTLS"]) = (["STARTTLS"], failsInHandshake ? $"220 Go on\r\n{new string('x', 60_000)}" : "454 Not now");
        await StartAsync();

        await SendAsync("bob@far.test");

        await Peer.MessageAsync();
        Assert.Equal(2, Peer.Connections);
    }

    [Theory]
    [InlineData("MAIL")]
    [InlineData("RCPT")]
    public async Task Mail_waits_for_a_server_that_insists_on_TLS_and_cannot_do_it_now(string command)
    {
        (Peer.Extensions, Peer.Answers["STARTTLS"], Peer.Answers[command]) = (["STARTTLS"], "454 Not now", "530 5.7.0 Send STARTTLS first");
        await StartAsync();

        await SendAsync("bob@far.test");

        Assert.Contains("deferred to=<bob@far.test> status=4.7.0: mx.far.test said: 530", await LoggedAsync(" status="));
    }

    [Theory]
    [InlineData("AUTH LOGIN PLAIN", "AUTH PLAIN AG1lAHDDpHNz")]
    [InlineData("AUTH=LOGIN", "AUTH LOGIN|bWU=|cMOkc3M=")]
    public async Task A_relay_gets_all_mail_after_a_login(string offer, string login)
    {
        (Peer.Extensions, Peer.Answers["AUTH LOGIN"], Peer.Answers["bWU="]) = ([offer], "334 Name", "334 Password");
        await StartAsync($"relay = {{ address = '127.0.0.1:{Peer.Port}', user = 'me', password = 'päss' }}");

        await SendAsync("bob@unknown.test");

        await Peer.MessageAsync();
        Assert.StartsWith($"EHLO mail.example.org|{login}|MAIL", string.Join('|', Peer.Commands));
        Assert.Empty(Dns.Asked);
    }

    [Fact]
    public async Task A_password_that_is_too_long_for_a_command_gets_a_line_of_its_own()
    {
        (Peer.Extensions, Peer.Answers["AUTH"]) = (["AUTH PLAIN"], "334 ");
        await StartAsync($"relay = {{ address = '127.0.0.1:{Peer.Port}', user = 'me', password = '{new string('p', 400)}' }}");

        await SendAsync("bob@far.test");

        await Peer.MessageAsync();
        Assert.Matches(@"\|AUTH PLAIN\|AG1lAHBw[^|]+\|MAIL", string.Join('|', Peer.Commands));
    }

    [Theory]
    [InlineData("starttls", 535, "4.7.4", "EHLO QUIT")]
    [InlineData("none", 535, "4.7.8", "EHLO AUTH QUIT")]
    [InlineData("none", 454, "4.7.0", "EHLO AUTH QUIT")]
    public async Task Mail_waits_while_the_relay_lacks_TLS_or_refuses_the_login(string tls, int code, string status, string verbs)
    {
        (Peer.Extensions, Peer.Answers["AUTH"]) = (["AUTH PLAIN"], $"{code} Not hunter2");
        await StartAsync($"relay = {{ address = 'mx.far.test:{Peer.Port}', user = 'me', password = 'hunter2', tls = '{tls}' }}");

        await SendAsync("bob@far.test");

        var log = await LoggedAsync(" status=");
        Assert.Contains($"deferred to=<bob@far.test> status={status}", log);
        Assert.DoesNotContain("hunter2", log);
        Assert.Equal(verbs, string.Join(' ', Peer.Commands.Select(command => command.Split(' ')[0])));
        Assert.Single(await RunAsync(new ListQueue()));
    }
}
