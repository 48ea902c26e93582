using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Text;
using Roost.Mail.Outgoing;
using Roost.Tests.Mail;
using static Roost.Tests.Limiting.Edges;

namespace Roost.Tests.Limiting;

/// <summary>What the queue takes from other mail servers, and how long it waits for them.</summary>
public sealed class QueueLimitTests : MailTest
{
    [Theory]
    [InlineData("reply", 300)]
    [InlineData("handshake", 30)]
    [InlineData("block", 180)]
    [InlineData("verdict", 600)]
    public async Task A_silent_server(string step, int seconds)
    {
        using var listener = Listen();
        using var channel = await ConnectAsync(listener);

        var work = step switch
        {
            "reply" => channel.ReadAsync(),
            "handshake" => channel.StartTlsAsync(new SslClientAuthenticationOptions { TargetHost = "localhost" }),
            _ => channel.SendAsync([], new MemoryStream(Encoding.ASCII.GetBytes(Times(step == "block" ? 100_000 : 1, "A line.\r\n")))),
        };

        await Clock.RunOutAsync(TimeSpan.FromSeconds(seconds), work);
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => work);
    }

    [Fact]
    public async Task The_answer_to_quit()
    {
        using var listener = Listen();
        using var channel = await ConnectAsync(listener);
        var leaving = channel.LeaveAsync();

        await Clock.RunOutAsync(TimeSpan.FromSeconds(2), leaving);

        await leaving;
    }

    [Fact]
    public async Task Connecting()
    {
        // Linux leaves a client unanswered while the backlog is full.
        using var listener = Listen(backlog: 0);
        using var first = await ConnectAsync(listener);
        await StartAsync($"relay = '{listener.LocalEndPoint}'");
        await SendAsync("bob@far.test");
        var logged = LoggedAsync("did not answer in time");

        await Clock.RunOutAsync(TimeSpan.FromSeconds(30), logged);

        await logged;
    }

    [Fact]
    public async Task The_size_of_a_reply()
    {
        Assert.Equal((true, false), await AtAndPastAsync(100, lines => IsTakenAsync(Times(lines - 1, "220-a\r\n") + "220 a")));
        Assert.Equal((true, false), await AtAndPastAsync(4096, length => IsTakenAsync("220 ".PadRight(length - 2, 'a'))));

        async Task<bool> IsTakenAsync(string reply)
        {
            Peer.Answers["CONNECT"] = reply;
            using var channel = new PeerChannel(await Talk.DialAsync(new IPEndPoint(IPAddress.Loopback, Peer.Port)), Clock, default);
            return await Record.ExceptionAsync(() => channel.ReadAsync().WaitAsync(Wait.Patience)) is null;
        }
    }

    [Fact]
    public async Task The_servers_of_a_domain_and_their_addresses()
    {
        for (ushort number = 1; number <= 11; number++)
        {
            Dns.Mx("many.test", number, $"mx{number}.many.test").Host($"mx{number}.many.test", "127.0.0.1");
            Dns.Mx("wide.test", number, "a.test");
        }

        Array.ForEach(["127.0.0.1", "127.0.0.2", "127.0.0.3", "2001:db8::1", "2001:db8::2", "2001:db8::3"], address => Dns.Host("a.test", address));
        await StartAsync();

        Assert.Equal(["127.0.0.1", "127.0.0.2", "2001:db8::1", "2001:db8::2"],
            (await HopsAsync("a.test")).Select(hop => $"{((IPEndPoint)hop.Address).Address}"));
        Assert.Equal(Enumerable.Range(1, 10).Select(number => $"mx{number}.many.test"), (await HopsAsync("many.test")).Select(hop => hop.Name));
        Assert.DoesNotContain("mx11.many.test", Dns.Asked);
        Assert.Equal(10, (await HopsAsync("wide.test")).Count);

        async Task<IReadOnlyList<Hop>> HopsAsync(string domain) => (await new NextHops(Server.Server.Snapshot.Mail!).FindAsync(domain, default)).Hops;
    }

    // With buffers that a block does not fit in.
    private static Socket Listen(int backlog = 1)
    {
        var listener = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { ReceiveBufferSize = 4096 };
        listener.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        listener.Listen(backlog);
        return listener;
    }

    private async Task<PeerChannel> ConnectAsync(Socket listener)
    {
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { SendBufferSize = 4096 };
        await socket.ConnectAsync(listener.LocalEndPoint!);
        return new PeerChannel(socket, Clock, default);
    }
}
