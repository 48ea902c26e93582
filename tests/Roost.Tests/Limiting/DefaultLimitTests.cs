using System.Net;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Roost.Accounts;
using Roost.Bans;
using Roost.Ftp;
using Roost.Ftp.Options;
using Roost.Mail;
using Roost.Mail.Queue;
using Roost.Mail.Sessions;
using Roost.Mail.Smtp;
using Roost.Processes;
using Roost.Services.Hooks;
using Roost.Shell;
using Roost.Web.Options;
using Roost.Web.Proxying;
using Roost.Web.Rewriting;
using Roost.Web.Scripts;
using Roost.Web.Static;
using static System.TimeSpan;

namespace Roost.Tests.Limiting;

/// <summary>The figures of limits whose own tests set a smaller one, or take it from the code.</summary>
public sealed class DefaultLimitTests : ServerTest
{
    [Fact]
    public void Web()
    {
        var (script, queue) = (new ScriptSettings(), new QueueSettings());

        Assert.Equal((FromSeconds(75), FromSeconds(75)), (Bounds.Default.Idle, Bounds.Default.KeepAlive));
        Assert.Equal((1L << 30, 1L << 40), (Bounds.Default.Body, new Bounds([], isForUploads: true).Body));
        Assert.Equal((FromMilliseconds(250), Math.Max(8, Environment.ProcessorCount)), (BoundedRegex.Limit, FileCache.MostEncoders));
        Assert.Equal((FromMinutes(2), FromDays(1), 64), (script.Timeout, script.MaxTime, new CgiSettings().Concurrency));
        Assert.Equal((1000, FromMinutes(1)), (queue.Queue, queue.QueueWait));
        Assert.Equal((FromSeconds(10), FromMinutes(1)), (new ClusterSettings().ConnectTimeout, new RelaySettings().Timeout));
    }

    /// <summary>Kestrel keeps these by the real clock. That the web and the console drop such clients is in the tests of the real program.</summary>
    [Fact]
    public void What_is_left_to_kestrel() => Assert.Equal((FromSeconds(30), FromSeconds(10)),
        (new KestrelServerLimits().RequestHeadersTimeout, new TlsHandshakeCallbackOptions().HandshakeTimeout));

    [Theory]
    [InlineData("10s", 75)]
    [InlineData("100s", 100)]
    public async Task The_pace_that_kestrel_is_told_to_ask_of_a_body(string idle, int grace)
    {
        KestrelServerLimits? limits = null;
        Server.UseQuic = builder => builder.ConfigureKestrel(options => limits = options.Limits);

        // HTTP/3 has a Kestrel like that of TCP, and only its builder can be reached.
        await Server.StartSiteAsync($"listen_tls = '127.0.0.1:{SparePorts.Take()}'\ntls = 'self-signed'\nhttp3 = true\nlimits.idle = '{idle}'");

        await Wait.UntilAsync(() => limits?.MinRequestBodyDataRate is { GracePeriod.TotalSeconds: > 5 });
        Assert.Equal((240, FromSeconds(grace)), (limits!.MinRequestBodyDataRate!.BytesPerSecond, limits.MinRequestBodyDataRate.GracePeriod));
    }

    [Fact]
    public void Ftp()
    {
        var limits = new FtpLimits();

        Assert.Equal((FromMinutes(1), 3, FromMinutes(15)), (limits.LoginTime, limits.LoginAttempts, limits.Idle));
        Assert.Equal((FromSeconds(30), FromMinutes(5)), (limits.DataConnect, limits.DataIdle));
        Assert.Equal((10_000_000_000, 200), (limits.Checksum.Bytes, limits.Inflation));
        Assert.Equal(FromSeconds(3), new LookupSettings().IdentTimeout);
    }

    [Fact]
    public void Mail()
    {
        var (session, message) = (new SessionLimits(), new MessageLimits());

        Assert.Equal((FromMinutes(10), 20, 3), (session.Idle, session.Errors, session.LoginAttempts));
        Assert.Equal((50_000_000, 1000, 100, FromHours(1)), (message.Size.Bytes, message.Recipients, message.Hops, new SmtpLimits().MessageTime));
        Assert.Equal((new(10_000, FromDays(1)), FromDays(5)), (new MailboxSettings().SendRate, new QueueSchedule().GiveUpAfter));
    }

    [Fact]
    public void The_shell_hooks_and_bans()
    {
        var hook = new HookSettings();

        Assert.Equal(FromMinutes(30), new ShellSettings().Idle);
        Assert.Equal((FromSeconds(30), 64 << 20), (hook.Patience, hook.Memory.Bytes));
        Assert.Equal(FromSeconds(2), (hook with { Script = new("a.js") }).Patience);
        Assert.Equal((100_000, 65_536), (BanTable.MaxAutomatic, Scoreboard.Capacity));
    }

    [Fact]
    public async Task Connections()
    {
        await Server.StartAsync("mail.domains = 'example.org'\nsmtp.main.listen = '127.0.0.1:0'\nshell.main.listen = '127.0.0.1:0'\n"
            + "users.root = { password = 'plain:secret', admin = true }");
        var (snapshot, far, near) = (Server.Server.Snapshot, IPAddress.Parse("192.0.2.7"), IPAddress.Loopback);
        var (server, shell, smtp) = (snapshot.Commons.Admission with { Limits = new() }, snapshot.Shell.All[0], snapshot.Smtp.All[0]);

        Assert.Equal(2000, Edges.Successes(_ => server.TryEnterServer(far) is not null));
        Assert.Equal(20_000 - 2000, Edges.Successes(_ => server.TryEnterServer(near) is not null));
        Assert.Equal(10, Edges.Successes(_ => shell.TryEnter(far) is not null));
        Assert.Equal(100 - 10, Edges.Successes(_ => shell.TryEnter(near) is not null));
        Assert.Equal((100, null), (smtp.ConnectionsFor(far).ConnectionsPerClient, smtp.ConnectionsFor(near).ConnectionsPerClient));
    }
}
