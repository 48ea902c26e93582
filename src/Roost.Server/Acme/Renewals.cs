using System.Collections.Concurrent;
using System.Threading.RateLimiting;
using Microsoft.Extensions.Logging;
using Roost.Network;
using Roost.State;
using Roost.Tls;

namespace Roost.Acme;

/// <summary>The automatic certificates of a running server. Each is seen to by itself, in the background.</summary>
internal sealed class Renewals(
    CertificateKeeper keeper, Challenges challenges, Peers peers, BorrowPort borrow, TimeProvider time, ILogger logger) : IAsyncDisposable
{
    private const int OrdersAtOnce = 8;

    private readonly ConcurrentDictionary<CertificateSlot, (Renewal Renewal, CancellationTokenSource Stopping)> _running = new();
    private readonly List<Task> _tasks = [];

    private readonly Lazy<PartitionedRateLimiter<(string Queue, int Places)>> _queues = new(() =>
        PartitionedRateLimiter.Create<(string Queue, int Places), string>(wanted => RateLimitPartition.GetConcurrencyLimiter(
            wanted.Queue, _ => new ConcurrencyLimiterOptions { PermitLimit = wanted.Places, QueueLimit = int.MaxValue })));

    /// <summary>A new certificate for these hosts is stored and in use, until that time.</summary>
    public Action<IReadOnlyList<string>, DateTimeOffset>? Renewed { get; set; }

    public CertificateKeeper Keeper => keeper;

    public Challenges Challenges => challenges;

    public Peers Peers => peers;

    public BorrowPort Borrow => borrow;

    public AcmePlan Plan { get => field ?? throw new InvalidOperationException("No configuration is live yet."); private set; }

    /// <summary>Comes once the configuration is live, as its sites answer the challenges.</summary>
    public void Follow(AcmePlan plan)
    {
        Plan = plan;
        var wanted = keeper.Uses.Select(use => use.Slot).Where(slot => slot.Source == CertificateSource.Auto).ToHashSet();
        StopAllBut(wanted);
        foreach (var slot in wanted)
        {
            _running.GetOrAdd(slot, Start).Renewal.Wake();
        }
    }

    /// <summary>Another node may have got a certificate.</summary>
    public void Wake() => _running.Values.ToList().ForEach(running => running.Renewal.Wake());

    /// <summary>Ends when the try is over. It is cancelled if the certificate is no longer seen to.</summary>
    public Task OrderNowAsync(CertificateSlot slot) => _running.TryGetValue(slot, out var found)
        ? found.Renewal.OrderNowAsync().WaitAsync(found.Stopping.Token)
        : Task.FromCanceled(new CancellationToken(canceled: true));

    public void Stop() => StopAllBut([]);

    public ValueTask<RateLimitLease> TakeTurnAsync(CancellationToken stopping) => _queues.Value.AcquireAsync((" orders", OrdersAtOnce), 1, stopping);

    public ValueTask<RateLimitLease> TakeDomainAsync(string domain, CancellationToken stopping) =>
        _queues.Value.AcquireAsync((domain, 1), 1, stopping);

    public async Task SignInAsync(AcmeClient client, string directory, CancellationToken stopping)
    {
        await client.DirectoryAsync();

        // All orders share one account, which must be opened only once.
        using var alone = await _queues.Value.AcquireAsync((" account", 1), 1, stopping);
        await IoThread.Leave();
        await client.SignInAsync(keeper.Store.AccountKey(directory));
    }

    public async ValueTask DisposeAsync()
    {
        Stop();
        await Task.WhenAll(_tasks).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
        await (_queues.IsValueCreated ? _queues.Value.DisposeAsync() : default);
    }

    private (Renewal, CancellationTokenSource) Start(CertificateSlot slot)
    {
        var (renewal, stopping) = (new Renewal(slot, this, time, logger), new CancellationTokenSource());
        _tasks.RemoveAll(task => task.IsCompleted);
        _tasks.Add(Task.Run(() => renewal.RunAsync(stopping.Token)));
        return (renewal, stopping);
    }

    private void StopAllBut(HashSet<CertificateSlot> wanted)
    {
        foreach (var entry in _running.Where(entry => !wanted.Contains(entry.Key)))
        {
            _running.TryRemove(entry);
            _ = entry.Value.Stopping.CancelAsync();
        }
    }
}
