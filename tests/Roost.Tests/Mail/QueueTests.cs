using System.Text;
using MimeKit;
using Roost.Access;
using Roost.Admin;
using Roost.Mail.Addressing;
using Roost.Mail.Queue;

namespace Roost.Tests.Mail;

/// <summary>What the queue does in either database.</summary>
public abstract class QueueTests : MailTest
{
    [Fact]
    public async Task Each_recipient_has_a_state_of_its_own_that_outlasts_a_restart()
    {
        await BeginAsync();
        (Peer.Answers["RCPT TO:<busy"], Peer.Answers["RCPT TO:<gone"]) = ("450 4.2.1 Later", "550-5.1.1 No\r\n550 5.1.1 such user");

        var id = await SendAsync("bob@far.test busy@far.test gone@far.test jeff@example.org");
        await TriedAsync(id, 1);
        await Server.RestartAsync();

        var details = await RunAsync(new ShowQueued(id));
        Assert.Equal(
            ["bob@far.test delivered 2.0.0", "busy@far.test waiting 4.2.1", "gone@far.test failed 5.1.1"],
            details.Message.Recipients.Select(each => $"{each.Address} {each.State} {each.Status}"));
        Assert.Contains("Subject: Hello", details.Header);
        Peer.Answers.Clear();
        Assert.Equal(1, await RunAsync(new RetryQueued(id)));
        await UntilQueueIsEmptyAsync();
        Assert.Equal(["busy@far.test"], (await Peer.MessageAsync(2)).Recipients);
        Assert.Equal((2, 1, 1), (Peer.Messages.Count, Folder.Inbox("jeff").Length, Folder.Inbox("ann").Length));
        Assert.Equal(
            "accepted queued queued queued delivered delivered deferred failed bounce delivered done",
            string.Join(' ', (await LoggedAsync($"{id} done")).Split('\n').Select(line => line.Split(' ')).Where(w => w[1] == id).Select(w => w[2])));
    }

    [Fact]
    public async Task A_bounce_is_a_delivery_report_with_the_message_in_it()
    {
        await BeginAsync("aliases.friend = 'gone@far.test'");
        Peer.Answers["RCPT"] = "550 5.1.1 No\rX-Slipped: in";

        await SendAsync("friend@example.org");

        var bounce = await Folder.MailAsync("ann");
        var (report, status) = ReportIn(bounce);
        Assert.StartsWith("Return-Path: <>\r\n", bounce);
        Assert.Equal(("delivery-status", "dns; mail.example.org"), (report.ReportType, status.StatusGroups[0]["Reporting-MTA"]));
        Assert.Equal(
            ["rfc822; friend@example.org", "failed", "5.1.1", "dns; mx.far.test", "smtp; 550 5.1.1 No X-Slipped: in"],
            status.StatusGroups[1].Take(5).Select(field => field.Value));
        Assert.Equal("Hello", ((MessagePart)report[2]).Message!.Subject);
    }

    [Fact]
    public async Task Waits_grow_and_the_sender_hears_once_of_the_delay_and_then_of_the_end()
    {
        await BeginAsync("queue = { retry = ['10m', '1h'], warn_after = '1h', give_up_after = '150m' }");
        Peer.Answers["MAIL"] = "451 4.3.0 Not now";
        var id = await SendAsync("bob@far.test");

        foreach (var (attempts, minutes, notices) in new[] { (1, 10, 0), (2, 60, 0), (3, 60, 1), (4, 20, 1) })
        {
            var wait = (await TriedAsync(id, attempts)).NextAttempt!.Value - Clock.GetUtcNow();
            Assert.Equal((minutes, notices), ((int)Math.Round(wait.TotalMinutes), Folder.Inbox("ann").Length));
            Clock.Advance(TimeSpan.FromMinutes(minutes));
            Office.Wake();
        }

        await UntilQueueIsEmptyAsync();
        var groups = Folder.Inbox("ann").Select(notice => ReportIn(notice).Status.StatusGroups[1]).ToList();
        Assert.Equal(["delayed 4.3.0", "failed 4.3.0"], groups.Select(group => $"{group["Action"]} {group["Status"]}"));
        Assert.NotNull(groups[0]["Will-Retry-Until"]);
    }

    [Fact]
    public async Task A_bounce_that_is_refused_is_logged_and_never_bounced()
    {
        await BeginAsync(ann: "mail.forward = 'gone@far.test'");
        Peer.Answers["RCPT"] = "550 5.1.1 No";

        await SendAsync("ann@example.org", from: "<bob@far.test>", user: null);

        await LoggedAsync("no bounce is sent, as the message has no sender");
        await UntilQueueIsEmptyAsync();
        Assert.Equal(
            ["MAIL FROM:<bob@far.test>", "MAIL FROM:<>"],
            Peer.Commands.Where(line => line.StartsWith("MAIL", StringComparison.Ordinal)).Select(line => line.Split(" SIZE")[0]));
    }

    [Fact]
    public async Task A_mailbox_that_is_full_gets_its_copy_later_and_the_others_at_once()
    {
        await BeginAsync("aliases.both = ['ann', 'jeff']", ann: "mail.quota = '100 B'");
        var id = await SendAsync("both@example.org", user: null);
        Assert.Equal(("4.2.2", 1), ((await TriedAsync(id, 1)).Status, Folder.Inbox("jeff").Length));

        await Server.ReloadAsync(Toml());
        await RunAsync(new RetryQueued(null));

        Assert.Equal(Folder.Inbox("jeff").Single(), await Folder.MailAsync("ann"));
    }

    [Fact]
    public async Task A_message_that_is_removed_is_gone_without_a_word()
    {
        await BeginAsync();
        Peer.Answers["CONNECT"] = "421 Busy";
        var id = await SendAsync("bob@far.test");
        await TriedAsync(id, 1);

        await RunAsync(new RemoveQueued(id.ToLowerInvariant()));

        Assert.Empty(await RunAsync(new ListQueue()));
        Assert.Empty(Folder.Inbox("ann"));
        Assert.Throws<Roost.Files.FileException>(() => Office.Queue.Open(Office.System!, id));
        Assert.Contains("no message", (await Assert.ThrowsAsync<NotFoundException>(() => RunAsync(new ShowQueued(id)))).Message);
    }

    private protected async Task<RecipientReport> TriedAsync(string id, int attempts)
    {
        RecipientReport? first = null;
        await Wait.UntilAsync(async () => (first = (await RunAsync(new ShowQueued(id))).Message.Recipients[0]).Attempts == attempts);
        return first!;
    }

    protected virtual Task BeginAsync(string mail = "", string ann = "") => StartAsync(mail, ann: ann);

    private static (MultipartReport Report, MessageDeliveryStatus Status) ReportIn(string message)
    {
        var report = (MultipartReport)MimeMessage.Load(new MemoryStream(Encoding.Latin1.GetBytes(message))).Body!;
        return (report, (MessageDeliveryStatus)report[1]);
    }
}

public sealed class SqliteQueueTests : QueueTests
{
    [Fact]
    public async Task A_message_whose_file_is_lost_is_bounced_in_the_end()
    {
        await BeginAsync("queue.give_up_after = '1m'");
        Peer.Answers["CONNECT"] = "421 Busy";
        var id = await SendAsync("bob@far.test");
        await TriedAsync(id, 1);

        File.Delete(Folder[$"data/queue/{id}"]);
        Clock.Advance(TimeSpan.FromMinutes(1));
        Office.Wake();

        Assert.Contains("Action: failed\r\nStatus: 4.3.0", await Folder.MailAsync("ann"));
    }
}

public sealed class PostgresQueueTests(Postgres postgres) : QueueTests, IClassFixture<Postgres>
{
    [Fact]
    public async Task Servers_that_share_a_database_leave_each_others_errands_alone_until_the_lease_runs_out()
    {
        await BeginAsync();
        Peer.Answers["CONNECT"] = MailPeer.Silence;
        await SendAsync("bob@far.test");
        await Wait.UntilAsync(() => Peer.Connections == 1);
        Peer.Answers.Clear();
        var clock = new TestClock(Clock.GetUtcNow());
        await using var other = new TestServer { Time = clock };
        await other.StartAsync(Toml());
        var office = await other.Server.PostOfficeAsync();

        await SendAsync("carl@far.test");
        Assert.Equal(["carl@far.test"], (await Peer.MessageAsync()).Recipients);

        // Either server may have taken it.
        await Wait.UntilAsync(async () => await RunAsync(new ListQueue()) is [_]);
        Assert.Empty(office.Queue.DueIn(office.System!, "far.test", clock.GetUtcNow(), limit: 4));
        Assert.Equal(2, Peer.Connections);
        clock.Advance(TimeSpan.FromMinutes(6));
        office.Wake();

        Assert.Equal(["bob@far.test"], (await Peer.MessageAsync(2)).Recipients);
    }

    [Fact]
    public async Task A_delivery_that_its_node_could_not_record_is_not_repeated_even_if_the_message_is_deleted()
    {
        await BeginAsync("root = 'db:mail'");
        var mailbox = Office.System!.MailboxOf("jeff");
        var message = new QueuedMessage("0123456789ABCDEF", "ann@example.org", 4, Clock.GetUtcNow(), null, false, false);

        await DeliverAsync();
        mailbox.Delete(Assert.Single(mailbox.List()));
        await DeliverAsync();

        Assert.Empty(mailbox.List());
        await LoggedAsync("not stored again");

        async Task DeliverAsync()
        {
            await Office.Queue.AddAsync(Office.System!, message, [new Destination("", "jeff", "jeff@example.org")], sink => sink("\r\n\r\n"u8));
            Office.Wake();
            await Wait.UntilAsync(() => Office.System!.Commons.Stores.Value.OpenOwn("db:.mail-queue").Names(VirtualPath.Root) is []);
        }
    }

    protected override async Task BeginAsync(string mail = "", string ann = "")
    {
        ServerKeys = $"database = '{await postgres.CreateAsync()}'";
        await base.BeginAsync(mail, ann);
    }
}
