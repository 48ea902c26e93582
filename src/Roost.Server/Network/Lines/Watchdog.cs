namespace Roost.Network.Lines;

/// <summary>Limits one wait after another with a single timer. Once a wait has run out, all later ones fail too.</summary>
internal sealed class Watchdog : IDisposable
{
    private readonly CancellationTokenSource _source;
    private readonly CancellationTokenRegistration _link;

    public Watchdog(TimeProvider time, CancellationToken cancellation)
    {
        _source = new CancellationTokenSource(Timeout.InfiniteTimeSpan, time);
        _link = cancellation.UnsafeRegister(static source => ((CancellationTokenSource)source!).Cancel(), _source);
    }

    public CancellationToken Token => _source.Token;

    /// <summary>Cancels <see cref="Token"/> unless the result is disposed in time.</summary>
    public Watch Allow(TimeSpan limit)
    {
        _source.CancelAfter(limit);
        return new Watch(_source);
    }

    public void Dispose()
    {
        _link.Dispose();
        _source.Dispose();
    }

    internal readonly struct Watch(CancellationTokenSource source) : IDisposable
    {
        public void Dispose() => source.CancelAfter(Timeout.InfiniteTimeSpan);
    }
}
