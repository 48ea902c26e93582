using System.Collections.Concurrent;
using System.Net;
using Roost.Access;

namespace Roost.Bans;

/// <summary>The bans in memory. Finding one takes no lock, and one probe for each size of network that has been banned.</summary>
internal sealed class BanTable
{
    /// <summary>Beyond this, each new automatic ban ends the oldest. They take about 30 MB.</summary>
    public const int MaxAutomatic = 100_000;

    private readonly Lock _lock = new();
    private readonly ConcurrentDictionary<BanTarget, Ban> _bans = new();
    private readonly Queue<Ban> _automatic = new();
    private volatile (bool IsIPv4, int HostBits)[] _sizes = [];

    public IEnumerable<Ban> All => _bans.Select(entry => entry.Value);

    /// <summary>A ban in force that covers the address; a manual one, if there is one.</summary>
    public Ban? Find(IPAddress address, TimeProvider time)
    {
        Ban? found = null;
        var number = address.ToNumber();
        foreach (var (isIPv4, hostBits) in _sizes)
        {
            if (isIPv4 == Addresses.IsIPv4(number) && _bans.TryGetValue(new BanTarget(number, hostBits), out var ban)
                && found is not { IsManual: true } && !ban.HasEnded(time.GetUtcNow()))
            {
                found = ban;
            }
        }

        return found;
    }

    /// <summary>A manual ban replaces any other of its target. An automatic one yields to one in force, and then the result is false.</summary>
    public bool Add(Ban ban)
    {
        lock (_lock)
        {
            if (!ban.IsManual)
            {
                if (_bans.TryGetValue(ban.Target, out var earlier) && !earlier.HasEnded(ban.Since))
                {
                    return false;
                }

                if (_automatic.Count == MaxAutomatic)
                {
                    Remove(_automatic.Dequeue());
                }

                _automatic.Enqueue(ban);
            }

            if (!_sizes.Contains((ban.Target.IsIPv4, ban.Target.HostBits)))
            {
                _sizes = [.. _sizes, (ban.Target.IsIPv4, ban.Target.HostBits)];
            }

            _bans[ban.Target] = ban;
            return true;
        }
    }

    public bool Holds(Ban ban) => _bans.TryGetValue(ban.Target, out var current) && current == ban;

    public Ban? Remove(BanTarget target) => _bans.TryRemove(target, out var ban) ? ban : null;

    public void RemoveEnded(DateTimeOffset now)
    {
        foreach (var ban in All.Where(ban => ban.HasEnded(now)))
        {
            Remove(ban);
        }

        while (TryForgetOldest())
        {
        }
    }

    private void Remove(Ban ban) => _bans.TryRemove(KeyValuePair.Create(ban.Target, ban));

    // One at a time, so that a request never waits for a whole sweep.
    private bool TryForgetOldest()
    {
        lock (_lock)
        {
            return _automatic.TryPeek(out var oldest) && !Holds(oldest) && _automatic.TryDequeue(out _);
        }
    }
}
