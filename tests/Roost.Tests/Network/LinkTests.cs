using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using Roost.Network;
using Roost.Network.Direct;

namespace Roost.Tests.Network;

/// <summary>Both kinds of link keep the same promises.</summary>
public abstract class LinkTests : IDisposable
{
    // More than the kernel's buffers on both sides hold.
    private const int Flood = 32 << 20;

    private readonly Socket _listener = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
    private readonly CancellationTokenSource _patience = new(Wait.Patience);
    private readonly List<IDisposable> _opened = [];

    private LinkTests()
    {
        _listener.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        _listener.Listen();
    }

    private CancellationToken Patience => _patience.Token;

    public void Dispose()
    {
        _opened.ForEach(each => each.Dispose());
        _listener.Dispose();
        _patience.Dispose();
        GC.SuppressFinalize(this);
    }

    [Theory]
    [InlineData(1000)]
    [InlineData(1 << 20)]
    public async Task A_flood_passes_whole_in_both_directions_at_once(int portion)
    {
        var (link, peer) = await OpenAsync();
        var sent = RandomNumberGenerator.GetBytes(Flood);
        var writing = link.WriteAsync(sent, Patience).AsTask();
        Assert.False(writing.IsCompleted);

        var echoing = EchoAsync(peer);
        var received = new byte[Flood];
        foreach (var start in Enumerable.Range(0, ((Flood - 1) / portion) + 1).Select(index => index * portion))
        {
            await link.ReadExactlyAsync(received.AsMemory(start, Math.Min(portion, Flood - start)), Patience);
        }

        await writing;
        await link.DisposeAsync();
        await echoing;
        Assert.True(received.AsSpan().SequenceEqual(sent));
    }

    [Fact]
    public async Task Last_words_are_read_before_the_end()
    {
        var (link, peer) = await OpenAsync();
        Assert.True(link.IsQuiet);
        await peer.SendAsync("bye"u8.ToArray(), Patience);
        peer.Close();
        await Wait.UntilAsync(() => !link.IsQuiet);

        Assert.Equal("bye", await new StreamReader(link).ReadToEndAsync(Patience));
        Assert.Equal(0, await link.ReadAsync(new byte[1], Patience));
        Assert.False(link.IsQuiet);
    }

    [Fact]
    public async Task A_cancelled_or_empty_read_takes_nothing()
    {
        var (link, peer) = await OpenAsync();
        using var cancelling = new CancellationTokenSource();
        var cancelled = link.ReadAsync(new byte[8], cancelling.Token).AsTask();
        await cancelling.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => cancelled.WaitAsync(Wait.Patience));

        var empty = link.ReadAsync(Memory<byte>.Empty, Patience).AsTask();
        await peer.SendAsync("x"u8.ToArray(), Patience);
        Assert.Equal(0, await empty);
        var buffer = new byte[8];
        Assert.Equal((1, (byte)'x'), (await link.ReadAsync(buffer, Patience), buffer[0]));
    }

    [Fact]
    public async Task A_write_that_finds_no_room_can_be_cancelled()
    {
        var (link, _) = await OpenAsync();
        using var cancelling = new CancellationTokenSource();
        var writing = link.WriteAsync(new byte[Flood], cancelling.Token).AsTask();
        await cancelling.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => writing.WaitAsync(Wait.Patience));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Whoever_waits_learns_that_it_was_closed_or_reset(bool isByPeer)
    {
        var (link, peer) = await OpenAsync();
        var reading = link.ReadExactlyAsync(new byte[8], Patience).AsTask();
        var writing = link.WriteAsync(new byte[Flood], Patience).AsTask();
        await Wait.UntilAsync(() => peer.Available > 0);
        (isByPeer ? (IDisposable)peer : link).Dispose();

        // The kernel tells only one call of a reset. A read that comes second meets the end of the stream.
        await Assert.ThrowsAnyAsync<IOException>(() => reading);
        Assert.IsType<SocketException>((await Assert.ThrowsAsync<IOException>(() => writing)).InnerException);
    }

    [Fact]
    public async Task A_closed_port_refuses_it()
    {
        var closed = new IPEndPoint(IPAddress.Loopback, SparePorts.Take());
        var refusal = await Assert.ThrowsAsync<SocketException>(async () => await ConnectAsync(closed));
        Assert.Equal(SocketError.ConnectionRefused, refusal.SocketErrorCode);
    }

    [Fact]
    public async Task A_name_leads_to_whichever_of_its_addresses_listens()
    {
        using var link = await ConnectAsync(new DnsEndPoint("localhost", ((IPEndPoint)_listener.LocalEndPoint!).Port));
        using var peer = await _listener.AcceptAsync(Patience);
        await link.WriteAsync("x"u8.ToArray(), Patience);
        Assert.Equal(1, await peer.ReceiveAsync(new byte[8], Patience));
    }

    private protected abstract ValueTask<Link> ConnectAsync(EndPoint address);

    private async Task<(Link Link, Socket Peer)> OpenAsync()
    {
        var (link, peer) = (await ConnectAsync(_listener.LocalEndPoint!), await _listener.AcceptAsync(Patience));
        _opened.AddRange(link, peer);
        return (link, peer);
    }

    private async Task EchoAsync(Socket peer)
    {
        await using var stream = new NetworkStream(peer);
        await stream.CopyToAsync(stream, Patience);
    }

    public sealed class Portable : LinkTests
    {
        private protected override async ValueTask<Link> ConnectAsync(EndPoint address) =>
            new PortableLink(await Dialer.ConnectAsync(address, Patience));
    }

    public sealed class Direct : LinkTests
    {
        private protected override async ValueTask<Link> ConnectAsync(EndPoint address)
        {
            Assert.SkipUnless(DirectConnection.IsChosen, "This system has no event loops.");
            return Assert.IsType<DirectLink>(await Dialer.LinkAsync(address, Patience));
        }
    }
}
