namespace Roost.Web.Proxying;

/// <summary>How long the other server may be silent. The time that a client takes is not counted against it.</summary>
internal sealed class Patience(TimeProvider time) : IDisposable
{
    private readonly CancellationTokenSource _source = new(Timeout.InfiniteTimeSpan, time);

    public CancellationToken Token => _source.Token;

    /// <summary>Null for no limit.</summary>
    public TimeSpan? Limit { get; private set; }

    public bool HasEnded => _source.IsCancellationRequested;

    public void Allow(TimeSpan? limit)
    {
        Limit = limit;
        _source.CancelAfter(limit ?? Timeout.InfiniteTimeSpan);
    }

    public void Renew() => Allow(Limit);

    public void Suspend() => _source.CancelAfter(Timeout.InfiniteTimeSpan);

    /// <summary>Ends it as soon as the token fires.</summary>
    public CancellationTokenRegistration EndWith(CancellationToken token) => token.Register(_source.Cancel);

    public void Dispose() => _source.Dispose();
}
