using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace Roost.Processes;

/// <summary>All pools of a server. One whose program has not changed keeps its processes over a reload.</summary>
internal sealed partial class Supervisor(TimeProvider time, ILogger logger) : IAsyncDisposable
{
    private static readonly TimeSpan TendEvery = TimeSpan.FromMilliseconds(200);

    // A pool that is no longer wanted lasts for as long as it has a process, or a request has the configuration that it came from.
    private readonly Dictionary<string, WeakReference<WorkerPool>> _pools = [];
    private readonly Lock _lock = new();
    private readonly ConcurrentDictionary<string, Turnstile> _turnstiles = new();
    private readonly PeriodicTimer _timer = new(TendEvery);
    private Dictionary<WorkerPool, WorkerPlan> _wanted = [];
    private Task? _tending;

    public IReadOnlyList<WorkerPool> Pools
    {
        get
        {
            lock (_lock)
            {
                return [.. _pools.Values.Select(Target).OfType<WorkerPool>()];
            }
        }
    }

    /// <summary>Nothing is started until the plan is followed, or a request asks for a worker.</summary>
    public WorkerPool PoolFor(WorkerPlan plan)
    {
        var identity = plan.Identity;
        lock (_lock)
        {
            if (Target(_pools.GetValueOrDefault(identity)) is not { } pool)
            {
                _pools[identity] = new(pool = new WorkerPool(plan, time, logger));
            }

            return pool;
        }
    }

    public Turnstile TurnstileFor(string scope) => _turnstiles.GetOrAdd(scope, _ => new Turnstile());

    /// <summary>Keeps these pools, and lets all others run out. Of plans for the same pool, the first counts.</summary>
    public void Follow(IEnumerable<WorkerPlan> plans)
    {
        _wanted = plans.GroupBy(PoolFor).ToDictionary(same => same.Key, same => same.First());
        ForgetCollected();
        foreach (var pool in Pools)
        {
            pool.Follow(_wanted.GetValueOrDefault(pool));
        }

        _tending ??= _wanted.Count == 0 ? null : Task.Run(TendAsync);
    }

    [LoggerMessage(LogLevel.Information, "{Source}: {Line}")]
    public partial void LogOutput(string source, string line);

    public async ValueTask DisposeAsync()
    {
        _timer.Dispose();
        await (_tending ?? Task.CompletedTask);
        await Task.WhenAll(Pools.Select(pool => pool.CloseAsync()));
    }

    private static WorkerPool? Target(WeakReference<WorkerPool>? known) => known is not null && known.TryGetTarget(out var pool) ? pool : null;

    private void ForgetCollected()
    {
        lock (_lock)
        {
            foreach (var (identity, _) in _pools.Where(known => Target(known.Value) is null))
            {
                _pools.Remove(identity);
            }
        }
    }

    private async Task TendAsync()
    {
        do
        {
            Tend();
        }
        while (await _timer.WaitForNextTickAsync());
    }

    private void Tend()
    {
        foreach (var pool in Pools)
        {
            pool.Tend();
        }
    }
}
