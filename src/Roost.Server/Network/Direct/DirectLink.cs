using System.Net;
using System.Net.Sockets;
using Roost.Files.Disks;

namespace Roost.Network.Direct;

/// <summary>
/// A link that an <see cref="EventLoop"/> serves, so that a request needs no second thread to ask a back end. The runtime never gets to
/// wait for its socket, not even to connect: from then on it would be woken by every packet.
/// </summary>
internal sealed class DirectLink : Link, IWatcher
{
    // So much may be read without a wait, so that two fast peers cannot keep the loop from the others.
    private const int ReadInTurn = 256 * 1024;

    private readonly int _socket;
    private readonly EventLoop _loop = EventLoop.Current ?? EventLoop.Next();
    private readonly Signal _readable = new();
    private readonly Signal _writable = new();

    // Held while the descriptor is in use, so that its number cannot have passed to another connection.
    private readonly Lock _lock = new();

    // A Unix socket is reported writable whenever its peer reads, so that is asked for only while it is needed.
    private Readiness _interest = Readiness.Input;
    private volatile bool _hasPeerFinished;
    private bool _isClosed;
    private int _readWithoutWait;

    private DirectLink(Socket socket)
        : base(socket) => _socket = (int)socket.SafeHandle.DangerousGetHandle();

    /// <param name="address">Not a host name.</param>
    /// <exception cref="SocketException">It cannot be reached.</exception>
    public static async ValueTask<Link> ConnectAsync(EndPoint address, CancellationToken cancellation)
    {
        var link = new DirectLink(new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Unspecified));
        try
        {
            await link.OpenAsync(address, cancellation);
            return link;
        }
        catch
        {
            await link.DisposeAsync();
            throw;
        }
    }

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        while (true)
        {
            await _readable.WaitAsync(cancellationToken);

            // An empty read only waits for input, and leaves the news for the next. So does one that is cancelled.
            if (buffer.IsEmpty || cancellationToken.IsCancellationRequested)
            {
                _readable.Raise();
                cancellationToken.ThrowIfCancellationRequested();
                return 0;
            }

            if (TryReceive(buffer.Span) is { } count)
            {
                return count;
            }
        }
    }

    public override async ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        // A back end on the same processor would otherwise break into the turn for each request.
        await EventLoop.EndOfTurn;
        cancellationToken.ThrowIfCancellationRequested();
        while (!(buffer = buffer[Send(buffer.Span)..]).IsEmpty)
        {
            await WhenWritableAsync(cancellationToken);
        }
    }

    // The reader's own buffer is filled, when it is woken.
    int IWatcher.Receive(Readiness readiness, Span<byte> buffer) => SocketCalls.WouldBlock;

    void IWatcher.Attend(Readiness readiness, int received, ReadOnlyMemory<byte> buffer)
    {
        _hasPeerFinished |= (readiness & (Readiness.PeerFinished | Readiness.Failed)) != 0;
        if ((readiness & (Readiness.Writable | Readiness.Failed)) != 0)
        {
            _writable.Raise();
        }

        if (readiness != Readiness.Writable)
        {
            _readable.Raise();
        }
    }

    protected override void Dispose(bool disposing)
    {
        lock (_lock)
        {
            if (_isClosed)
            {
                return;
            }

            _isClosed = true;
            _loop.Forget(_socket);
        }

        Socket.Dispose();
        _writable.Interrupt();
        _readable.Interrupt();
        base.Dispose(disposing);
    }

    private static int Checked(int outcome) => outcome >= 0 ? outcome : throw Break(SocketCalls.ErrorOf(outcome));

    private static IOException Break(SocketException cause) => new($"The connection broke: {cause.Message}.", cause);

    private async ValueTask OpenAsync(EndPoint address, CancellationToken cancellation)
    {
        Descriptors.DemandSpare(Socket);
        Socket.Blocking = false;
        if (address is IPEndPoint)
        {
            Socket.NoDelay = true;
        }

        var outcome = SocketCalls.Connect(_socket, address.Serialize());
        if (outcome is < 0 and not SocketCalls.InProgress)
        {
            throw SocketCalls.ErrorOf(outcome);
        }

        _loop.Watch(_socket, this, _interest);
        if (outcome == SocketCalls.InProgress)
        {
            while (!Socket.Poll(0, SelectMode.SelectWrite))
            {
                await WhenWritableAsync(cancellation);
            }

            if (Socket.GetSocketOption(SocketOptionLevel.Socket, SocketOptionName.Error) is int error and not 0)
            {
                throw new SocketException(error);
            }
        }
    }

    /// <summary>Null if nothing has come.</summary>
    private int? TryReceive(Span<byte> buffer)
    {
        lock (_lock)
        {
            var count = _isClosed ? SocketCalls.Aborted : SocketCalls.Receive(_socket, buffer);

            // A read that leaves room has emptied the socket, which saves the call that would only say so.
            if (count == SocketCalls.WouldBlock || (count > 0 && count < buffer.Length && !_hasPeerFinished))
            {
                _readWithoutWait = 0;
            }
            else if (count > 0 && (_readWithoutWait += count) >= ReadInTurn)
            {
                _readWithoutWait = 0;
                _loop.LookAgain(_socket, _interest);
            }
            else
            {
                _readable.Raise();
            }

            return count == SocketCalls.WouldBlock ? null : Checked(count);
        }
    }

    private int Send(ReadOnlySpan<byte> bytes)
    {
        lock (_lock)
        {
            var count = _isClosed ? SocketCalls.Aborted : SocketCalls.Send(_socket, bytes, moreFollows: false);
            return count == SocketCalls.WouldBlock ? 0 : Checked(count);
        }
    }

    private async ValueTask WhenWritableAsync(CancellationToken cancellation)
    {
        Heed(Readiness.Input | Readiness.Writable);
        await _writable.WaitAsync(cancellation);
        Heed(Readiness.Input);
        cancellation.ThrowIfCancellationRequested();
    }

    private void Heed(Readiness interest)
    {
        lock (_lock)
        {
            if (!_isClosed)
            {
                _loop.LookAgain(_socket, _interest = interest);
            }
        }
    }
}
