using System.Buffers;
using System.IO.Pipelines;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http.Features;

namespace Roost.Network.Direct;

/// <summary>
/// A connection for Kestrel that makes its own system calls: one to read a request, on its loop's thread, and one to send the reply,
/// on whichever thread has it. The socket stays its owner's, who closes it only after <see cref="DisposeAsync"/>.
/// </summary>
internal sealed class DirectConnection : ConnectionContext, IConnectionTransportFeature, IMemoryPoolFeature, IDuplexPipe, IWatcher
{
    private const Readiness Interest = Readiness.Input | Readiness.Writable;

    // As much as Kestrel's own transport reads ahead, which is more than the largest head of a request.
    private static readonly PipeOptions ReadAhead = new(readerScheduler: PipeScheduler.Inline, writerScheduler: PipeScheduler.Inline,
        pauseWriterThreshold: 1 << 20, resumeWriterThreshold: 1 << 19, useSynchronizationContext: false);

    private readonly int _socket;
    private readonly EventLoop _loop = EventLoop.Next();
    private readonly Pipe _input = new(ReadAhead);
    private readonly CancellationTokenSource _closed = new();

    // Held while the descriptor is in use, so that its number cannot have passed to another client.
    private readonly Lock _lock = new();
    private volatile bool _isReleased;
    private volatile bool _isPaused;
    private bool _hasInputEnded;
    private Exception? _abortReason;

    public DirectConnection(Socket socket, string id, MemoryPool<byte> memory)
    {
        (_socket, ConnectionId, Transport, MemoryPool) = ((int)socket.SafeHandle.DangerousGetHandle(), id, this, memory);
        Writer = new DirectWriter(this, socket);
        Features.Set<IConnectionTransportFeature>(this);
        Features.Set<IMemoryPoolFeature>(this);
        _loop.Watch(_socket, this, Interest);
    }

    /// <summary>Where it is not, Kestrel's own transport does the same job.</summary>
    public static bool IsChosen { get; } = EventLoop.IsSupported && Environment.GetEnvironmentVariable("ROOST_PORTABLE_SOCKETS") != "1";

    public override string ConnectionId { get; set; }

    public override IFeatureCollection Features { get; } = new FeatureCollection(initialCapacity: 12);

    public override IDictionary<object, object?> Items { get => field ??= new ConnectionItems(); set; }

    public override IDuplexPipe Transport { get; set; }

    public override CancellationToken ConnectionClosed => _closed.Token;

    public DirectWriter Writer { get; }

    /// <summary>For Kestrel's buffers. Without one it takes the runtime's, which keeps too few for the streams of HTTP/2.</summary>
    public MemoryPool<byte> MemoryPool { get; }

    /// <summary>Nothing more can be sent.</summary>
    public bool HasEnded { get; private set; }

    PipeReader IDuplexPipe.Input => _input.Reader;

    PipeWriter IDuplexPipe.Output => Writer;

    public int Receive(Readiness readiness, Span<byte> buffer)
    {
        if (readiness == Readiness.Writable || _isPaused || _hasInputEnded)
        {
            return SocketCalls.WouldBlock;
        }

        lock (_lock)
        {
            return HasEnded ? 0 : SocketCalls.Receive(_socket, buffer);
        }
    }

    public void Attend(Readiness readiness, int received, ReadOnlyMemory<byte> buffer)
    {
        if ((readiness & (Readiness.Writable | Readiness.Failed)) != 0)
        {
            Writer.Wake();
        }

        if (received > 0)
        {
            // A read that leaves room has emptied the socket, which saves the call that would only say so.
            var taken = _input.Writer.WriteAsync(buffer[..received]);
            if (!taken.IsCompletedSuccessfully)
            {
                _ = PauseAsync(taken);
            }
            else if (received == buffer.Length || (readiness & (Readiness.PeerFinished | Readiness.Failed)) != 0)
            {
                LookAgain();
            }
        }
        else if (received != SocketCalls.WouldBlock)
        {
            EndInput(_abortReason ?? (received == 0 ? null : new ConnectionResetException(Marshal.GetPInvokeErrorMessage(-received))));
        }
    }

    public void LookAgain()
    {
        lock (_lock)
        {
            if (!_isReleased)
            {
                _loop.LookAgain(_socket, Interest);
            }
        }
    }

    /// <summary>Ends the connection, with a reset if there is a reason. The loop then finds that its input has ended.</summary>
    public override void Abort(ConnectionAbortedException? abortReason)
    {
        if (abortReason is not null)
        {
            Writer.SendHeld();
        }

        lock (_lock)
        {
            if (HasEnded)
            {
                return;
            }

            (HasEnded, _abortReason) = (true, abortReason);
            if (abortReason is null)
            {
                SocketCalls.Finish(_socket);
            }
            else
            {
                SocketCalls.Reset(_socket);
                _loop.LookAgain(_socket, Interest);
            }
        }

        // The loop does not read while the reader is behind, and that reader may be waiting for this news.
        if (_isPaused)
        {
            _ = _closed.CancelAsync();
        }
    }

    public override ValueTask DisposeAsync()
    {
        lock (_lock)
        {
            if (_isReleased)
            {
                return default;
            }

            _isReleased = HasEnded = true;
            _loop.Forget(_socket);
        }

        Writer.Release();
        _input.Reader.Complete();
        return base.DisposeAsync();
    }

    private async Task PauseAsync(ValueTask<FlushResult> taken)
    {
        _isPaused = true;
        await ((Task)taken.AsTask()).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        _isPaused = false;
        LookAgain();
    }

    // An idle connection is wound up by the first call. A request that is under way is told in the thread pool, behind its own work.
    private void EndInput(Exception? cause)
    {
        _hasInputEnded = true;
        _input.Writer.Complete(cause);
        if (!_isReleased)
        {
            _ = _closed.CancelAsync();
        }
    }
}
