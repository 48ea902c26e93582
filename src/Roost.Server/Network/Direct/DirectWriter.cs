using System.Buffers;
using System.IO.Pipelines;
using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Roost.Network.Direct;

/// <summary>
/// The sending side of a <see cref="DirectConnection"/>. A flush ends when the kernel or the <see cref="Outbox"/> has every byte.
/// </summary>
internal sealed class DirectWriter(DirectConnection connection, Socket socket) : PipeWriter
{
    // Room for a TLS record. It is borrowed from the first byte until the flush, so a few buffers serve all connections.
    private const int LeastBuffer = 32 * 1024;

    private readonly int _socket = (int)socket.SafeHandle.DangerousGetHandle();

    // Not the connection's lock, which its loop takes: sending from a file may wait for the disk.
    private readonly Lock _lock = new();
    private readonly Lock _holding = new();
    private ReadOnlyMemory<byte> _held;
    private byte[] _buffer = [];
    private int _sent;
    private int _filled;
    private int _overlooked;
    private TaskCompletionSource? _writable;
    private volatile bool _isFlushCanceled;
    private Task? _completion;

    /// <summary>While it is set a flush sends nothing, as another follows at once.</summary>
    public bool IsCorked { get; set; }

    public override bool CanGetUnflushedBytes => true;

    public override long UnflushedBytes => _filled - _sent;

    public override Span<byte> GetSpan(int sizeHint = 0) => GetMemory(sizeHint).Span;

    public override Memory<byte> GetMemory(int sizeHint = 0)
    {
        if (_buffer.Length - _filled < Math.Max(sizeHint, 1))
        {
            var larger = ArrayPool<byte>.Shared.Rent(Math.Max(LeastBuffer, _filled + Math.Max(sizeHint, 1)));
            _buffer.AsSpan(0, _filled).CopyTo(larger);
            ArrayPool<byte>.Shared.Return(_buffer);
            _buffer = larger;
        }

        return _buffer.AsMemory(_filled);
    }

    public override void Advance(int bytes)
    {
        var written = bytes - _overlooked;
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)written, (uint)(_buffer.Length - _filled), nameof(bytes));
        _filled += written;
    }

    /// <summary>Tells a writer that lies over this one, and counts what it is given, of bytes that <c>SendAsync</c> has sent past it.</summary>
    public void Report(int count, PipeWriter above)
    {
        above.GetMemory();
        _overlooked = count;
        try
        {
            above.Advance(count);
        }
        finally
        {
            _overlooked = 0;
            TryDrain(moreFollows: false);
        }
    }

    public override ValueTask<FlushResult> FlushAsync(CancellationToken cancellationToken = default) =>
        IsCorked || TryHold() || TryDrain(moreFollows: false)
            ? new(new FlushResult(isCanceled: false, connection.HasEnded))
            : FlushSlowlyAsync(cancellationToken);

    /// <summary>Sends what was written, and then as much of the bytes as the socket takes, without copying them first.</summary>
    /// <returns>How many of them were sent; none only if the connection has ended.</returns>
    public async ValueTask<int> SendAsync(ReadOnlyMemory<byte> bytes)
    {
        int? count;
        while ((count = TryDrain(moreFollows: true) ? TrySend(bytes.Span, moreFollows: false) : null) is null)
        {
            await WhenWritable();
        }

        return count.Value;
    }

    /// <summary>The same for a part of a file, which goes from the kernel's cache to the socket.</summary>
    /// <returns>None also if the file has no more, or is of a kind that the kernel cannot send.</returns>
    public async ValueTask<int> SendAsync(SafeHandle file, long offset, int most, bool isOnDisk)
    {
        while (true)
        {
            if (isOnDisk)
            {
                await IoThread.Leave();
            }

            if ((TryDrain(moreFollows: true) ? TrySend(file, offset, most) : null) is { } count)
            {
                return count;
            }

            await WhenWritable();
        }
    }

    public override void CancelPendingFlush()
    {
        _isFlushCanceled = _writable is not null;
        Wake();
    }

    public override void Complete(Exception? exception = null) => _completion ??= FinishAsync();

    /// <summary>Ends once the last bytes are with the kernel, and a FIN behind them.</summary>
    public override ValueTask CompleteAsync(Exception? exception = null) => new(_completion ??= FinishAsync());

    /// <summary>Sends what an outbox has held. Whatever the socket has no room for stays here, until it has.</summary>
    public void SendHeld() => TrySendHeld(moreFollows: false);

    /// <summary>Lets a waiting send try again.</summary>
    public void Wake()
    {
        SendHeld();
        if (Volatile.Read(ref _writable) is not null)
        {
            Interlocked.Exchange(ref _writable, null)?.SetResult();
        }
    }

    /// <summary>Once the connection has ended: returns when no call uses its descriptor.</summary>
    public void Release()
    {
        _lock.EnterScope().Dispose();
        Wake();
    }

    private async ValueTask<FlushResult> FlushSlowlyAsync(CancellationToken cancellation)
    {
        do
        {
            await WhenWritable().WaitAsync(cancellation);
        }
        while (!_isFlushCanceled && !TryDrain(moreFollows: false));

        return new FlushResult(Interlocked.Exchange(ref _isFlushCanceled, false), connection.HasEnded);
    }

    private async Task FinishAsync()
    {
        // The FIN follows, in the same packet.
        while (!TryDrain(moreFollows: true))
        {
            await WhenWritable();
        }

        connection.Abort(abortReason: null);
    }

    private Task WhenWritable()
    {
        var fresh = new TaskCompletionSource();
        var writable = Interlocked.CompareExchange(ref _writable, fresh, null) ?? fresh;

        // The socket may have found room, or ended, since it refused.
        connection.LookAgain();
        return connection.HasEnded ? Task.CompletedTask : writable.Task;
    }

    private bool TryHold()
    {
        if (_filled == 0)
        {
            ReturnBuffer();
            return true;
        }

        if (!_held.IsEmpty || EventLoop.Current?.Outbox.Hold(this, _buffer.AsSpan(_sent.._filled)) is not { IsEmpty: false } held)
        {
            return false;
        }

        lock (_holding)
        {
            _held = held;
        }

        ReturnBuffer();
        return true;
    }

    private bool TrySendHeld(bool moreFollows)
    {
        if (_held.IsEmpty)
        {
            return true;
        }

        lock (_holding)
        {
            var rest = _held.Span;
            while (!rest.IsEmpty && TrySend(rest, moreFollows) is { } count)
            {
                rest = count == 0 ? [] : rest[count..];
            }

            _held = rest.IsEmpty ? default : rest.ToArray();
            return rest.IsEmpty;
        }
    }

    /// <summary>False if the socket has no room for the rest. After the connection's end, the bytes are dropped.</summary>
    private bool TryDrain(bool moreFollows)
    {
        if (!TrySendHeld(moreFollows || _filled > 0))
        {
            return false;
        }

        while (_sent < _filled)
        {
            if (TrySend(_buffer.AsSpan(_sent.._filled), moreFollows) is not { } count)
            {
                return false;
            }

            _sent = count == 0 ? _filled : _sent + count;
        }

        ReturnBuffer();
        return true;
    }

    private void ReturnBuffer()
    {
        if (_buffer.Length > 0)
        {
            ArrayPool<byte>.Shared.Return(_buffer);
            (_buffer, _sent, _filled) = ([], 0, 0);
        }
    }

    /// <summary>Null if the socket has no room.</summary>
    private int? TrySend(ReadOnlySpan<byte> bytes, bool moreFollows)
    {
        int count;
        lock (_lock)
        {
            count = connection.HasEnded ? 0 : SocketCalls.Send(_socket, bytes, moreFollows);
        }

        if (count is < 0 and not SocketCalls.WouldBlock)
        {
            connection.Abort(abortReason: null);
        }

        return count == SocketCalls.WouldBlock ? null : Math.Max(count, 0);
    }

    // An error may be the file's as well as the socket's. The caller goes on by copying, and so finds out which.
    private int? TrySend(SafeHandle file, long offset, int most)
    {
        lock (_lock)
        {
            if (connection.HasEnded)
            {
                return 0;
            }

            if (socket.Blocking)
            {
                socket.Blocking = false;
            }

            return SocketCalls.SendFile(_socket, file, offset, most) is not SocketCalls.WouldBlock and var count ? Math.Max(count, 0) : null;
        }
    }
}
