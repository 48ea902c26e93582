using Roost.Access;

namespace Roost.Limiting;

internal enum Occupation
{
    Connection,
    Request,
    Transfer,
}

internal enum Direction
{
    Send,
    Receive,
}

/// <summary>
/// What is in use within one scope, such as a service or a path block, in total and by each client. It holds no limits itself,
/// so it outlives a reload that changes them.
/// </summary>
internal sealed class Meter(TimeProvider time)
{
    // A flood of addresses must not use up memory: clients beyond this number share one allowance.
    private const int MaxClients = 100_000;
    private const int FewClients = 256;

    private readonly Lock _lock = new();
    private readonly Dictionary<ClientKey, Usage> _clients = [];
    private readonly Usage _overflow = new();
    private readonly long _started = time.GetTimestamp();
    private int _sweepAt = FewClients;
    private TimeSpan _swept;

    public TimeProvider Time => time;

    public Usage Total { get; } = new();

    private TimeSpan Now => time.GetElapsedTime(_started);

    /// <summary>Takes a place, unless the scope or the client already has as many as it may.</summary>
    public Place? TryEnter(Occupation kind, ClientKey client, int? max, int? maxPerClient, out bool clientIsFull)
    {
        lock (_lock)
        {
            var usage = UsageOf(client);
            clientIsFull = usage.Counts[(int)kind] >= maxPerClient;
            if (clientIsFull || Total.Counts[(int)kind] >= max)
            {
                return null;
            }

            usage.Counts[(int)kind]++;
            Total.Counts[(int)kind]++;
            return new Place(this, kind, usage);
        }
    }

    /// <summary>Counts a request by the generic cell rate algorithm. If it comes too soon, says how long the client should wait.</summary>
    public TimeSpan? CountRequest(ClientKey client, Frequency frequency)
    {
        lock (_lock)
        {
            var (usage, now) = (UsageOf(client), Now);
            var due = Later(usage.RequestsDue, now) + new TimeSpan(frequency.Period.Ticks / frequency.Count);
            if (due - now > frequency.Period)
            {
                return due - now - frequency.Period;
            }

            usage.RequestsDue = due;
            return null;
        }
    }

    /// <summary>Books bytes behind all that are booked already, and says how long they have to wait for their turn.</summary>
    /// <param name="slack">Unused time that may be made up for, so that late timers do not lower the rate.</param>
    public TimeSpan Book(Usage usage, Direction direction, int bytes, ByteRate rate, TimeSpan slack)
    {
        lock (_lock)
        {
            var now = Now;
            ref var due = ref usage.BytesDue[(int)direction];
            due = Later(due, now - slack) + new TimeSpan(bytes * TimeSpan.TicksPerSecond / rate.PerSecond);
            return due - now;
        }
    }

    private static TimeSpan Later(TimeSpan a, TimeSpan b) => a > b ? a : b;

    private Usage UsageOf(ClientKey client)
    {
        if (_clients.TryGetValue(client, out var usage))
        {
            return usage;
        }

        if (_clients.Count >= _sweepAt && (_clients.Count < MaxClients || Now - _swept > TimeSpan.FromSeconds(1)))
        {
            Sweep();
        }

        return _clients.Count < MaxClients ? _clients[client] = new Usage() : _overflow;
    }

    private void Sweep()
    {
        _swept = Now;
        foreach (var (client, usage) in _clients)
        {
            if (!usage.Counts.AsSpan().ContainsAnyExcept(0) && usage.RequestsDue <= _swept && usage.BytesDue.Max() <= _swept)
            {
                _clients.Remove(client);
            }
        }

        _sweepAt = Math.Clamp(_clients.Count * 2, FewClients, MaxClients);
    }

    /// <summary>Read and written only under the meter's lock.</summary>
    internal sealed class Usage
    {
        public int[] Counts { get; } = new int[3];

        public TimeSpan[] BytesDue { get; } = new TimeSpan[2];

        public TimeSpan RequestsDue { get; set; }
    }

    /// <summary>One open connection, request or transfer. Disposing it frees the place.</summary>
    internal sealed class Place(Meter meter, Occupation kind, Usage client) : IDisposable
    {
        private bool _isFreed;

        public Usage Client => client;

        public void Dispose()
        {
            lock (meter._lock)
            {
                if (!_isFreed)
                {
                    _isFreed = true;
                    client.Counts[(int)kind]--;
                    meter.Total.Counts[(int)kind]--;
                }
            }
        }
    }
}
