namespace Roost.Processes;

internal enum LeaseOutcome
{
    Unknown,

    /// <summary>The worker gave a whole answer, so the program works.</summary>
    Answered,

    /// <summary>The worker is dead or stuck, and is to be ended.</summary>
    Broken,
}

/// <summary>The use of a worker for one request. Disposing it gives the worker back.</summary>
internal sealed class Lease(Worker worker, Action<LeaseOutcome> giveBack) : IDisposable
{
    private Action<LeaseOutcome>? _giveBack = giveBack;

    public Worker Worker => worker;

    public LeaseOutcome Outcome { get; set; }

    public void Dispose() => Interlocked.Exchange(ref _giveBack, null)?.Invoke(Outcome);
}
