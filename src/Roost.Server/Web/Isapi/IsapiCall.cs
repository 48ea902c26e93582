using System.Collections.Concurrent;
using System.IO.Pipelines;
using System.Text;
using Roost.Processes;
using Roost.Web.Scripts;

namespace Roost.Web.Isapi;

/// <summary>One request inside an extension. That may call back from any thread, also after its request has been given up.</summary>
internal sealed partial class IsapiCall(
    IReadOnlyDictionary<string, string> variables, Stream body, PipeWriter output, ScriptSettings settings, Action<string> log,
    Func<string, string?> diskPathOf, CancellationToken gone) : IAsyncDisposable
{
    // An extension is given a number and not a pointer, so a late call finds nothing and harms nothing.
    private static readonly ConcurrentDictionary<nint, IsapiCall> Running = new();
    private static long LastId;

    private readonly nint _id = (nint)Interlocked.Increment(ref LastId);
    private readonly ScriptClocks _clocks = new(settings);
    private readonly TaskCompletionSource<uint> _done = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Lock _lock = new();
    private bool _hasWritten;
    private volatile bool _isOver;

    /// <param name="turn">Given back when the extension is done, however long that takes.</param>
    public IsapiCall Start(nint serve, IDisposable turn)
    {
        Running[_id] = this;
        _ = WatchAsync(RunAsync(serve, turn));
        return this;
    }

    /// <summary>The reply has ended.</summary>
    public ValueTask DisposeAsync()
    {
        _isOver = true;
        return default;
    }

    /// <returns>The failure, if any.</returns>
    private async Task<ProgramException?> RunAsync(nint serve, IDisposable turn)
    {
        try
        {
            var status = await Task.Factory.StartNew(
                () => Enter(serve), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
            status = status == Abi.StatusPending ? await _done.Task : status;
            var chosen = Leave();
            if (status != Abi.StatusError && !_hasWritten && chosen != 200)
            {
                Write(Encoding.ASCII.GetBytes($"Status: {chosen}\r\n\r\n"));
            }

            // Extensions also say so after sending an error page of their own, which is to stand.
            return status == Abi.StatusError && !_hasWritten ? new ProgramException("it has returned HSE_STATUS_ERROR") : null;
        }
        catch (IOException error)
        {
            return new ProgramException($"the request's body cannot be read: {error.Message}");
        }
        finally
        {
            Running.TryRemove(_id, out _);
            Free();
            await body.DisposeAsync();
            turn.Dispose();
        }
    }

    private async Task WatchAsync(Task<ProgramException?> running)
    {
        await ((Task)running).WaitAsync(_clocks.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        var failure = running.IsCompleted ? await running : _clocks.Exhaustion;
        _isOver = true;
        output.CancelPendingFlush();
        lock (_lock)
        {
            output.Complete(failure);
            _clocks.Dispose();
        }
    }

    /// <summary>Blocks while the client is behind. False if nobody listens any more.</summary>
    private bool Write(ReadOnlySpan<byte> bytes)
    {
        lock (_lock)
        {
            while (!_isOver && !gone.IsCancellationRequested && !bytes.IsEmpty)
            {
                var piece = bytes[..Math.Min(bytes.Length, 64 * 1024)];
                piece.CopyTo(output.GetSpan(piece.Length));
                output.Advance(piece.Length);
                _hasWritten = true;
                bytes = bytes[piece.Length..];
                _isOver |= !_clocks.FlushAsync(output).AsTask().GetAwaiter().GetResult();
            }

            return bytes.IsEmpty;
        }
    }

    private int Read(Span<byte> buffer)
    {
        lock (_lock)
        {
            if (_isOver)
            {
                throw new IOException();
            }

            _clocks.Renew();
            return body.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false);
        }
    }
}
