using System.Threading.Tasks.Sources;

namespace Roost.Network.Direct;

/// <summary>Wakes its one waiter, on the thread that raises it. Raised while nobody waits, it lets the next wait pass.</summary>
internal sealed class Signal : IValueTaskSource
{
    private ManualResetValueTaskSourceCore<bool> _waiter;
    private CancellationTokenRegistration _cancelling;
    private State _state;

    private enum State
    {
        Lowered,
        Raised,
        Awaited,
    }

    /// <summary>Cancelling interrupts it, so the waiter looks at the token afterwards.</summary>
    public ValueTask WaitAsync(CancellationToken cancellation)
    {
        _waiter.Reset();
        if (Interlocked.CompareExchange(ref _state, State.Awaited, State.Lowered) == State.Raised)
        {
            Interlocked.Exchange(ref _state, State.Lowered);
            return default;
        }

        _cancelling = cancellation.UnsafeRegister(static signal => ((Signal)signal!).Interrupt(), this);
        return new ValueTask(this, _waiter.Version);
    }

    public void Raise()
    {
        if (Interlocked.Exchange(ref _state, State.Raised) == State.Awaited)
        {
            _waiter.SetResult(true);
        }
    }

    /// <summary>The same by way of the thread pool, as whoever cancels or closes may hold a lock.</summary>
    public void Interrupt()
    {
        if (Interlocked.Exchange(ref _state, State.Raised) == State.Awaited)
        {
            ThreadPool.UnsafeQueueUserWorkItem(static signal => signal._waiter.SetResult(true), this, preferLocal: false);
        }
    }

    void IValueTaskSource.GetResult(short token)
    {
        _cancelling.Unregister();
        Interlocked.Exchange(ref _state, State.Lowered);
    }

    ValueTaskSourceStatus IValueTaskSource.GetStatus(short token) => _waiter.GetStatus(token);

    void IValueTaskSource.OnCompleted(Action<object?> continuation, object? state, short token, ValueTaskSourceOnCompletedFlags flags) =>
        _waiter.OnCompleted(continuation, state, token, flags);
}
