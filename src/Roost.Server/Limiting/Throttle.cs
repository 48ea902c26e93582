using Roost.Access;

namespace Roost.Limiting;

/// <summary>
/// Paces one transfer so that every limit that applies to it holds. Each limit serves its transfers in turn with an equal portion,
/// so they share it fairly whatever other limits each is under.
/// </summary>
internal sealed class Throttle : IDisposable
{
    private const int PortionsPerSecond = 100;
    private const int SmallestPortion = 16;
    private const int LargestPortion = 64 * 1024;
    private static readonly TimeSpan Slack = TimeSpan.FromMilliseconds(50);

    private readonly List<Meter.Place> _places = [];
    private readonly List<Share> _shares = [];
    private readonly Direction _direction;
    private long _passed;

    private Throttle(Direction direction) => _direction = direction;

    /// <summary>Of the whole transfer, if it is known. No more is then booked, for which others would wait in vain.</summary>
    public long? Length { get; set; }

    /// <summary>Null where no limit applies.</summary>
    public static Throttle? Begin(IEnumerable<Pipe> pipes, ClientKey client, Direction direction)
    {
        Throttle? throttle = null;
        foreach (var (meter, rates) in pipes.DistinctBy(pipe => pipe.Meter))
        {
            throttle ??= new Throttle(direction);
            if (rates.RatePerClient is { } own && meter.TryEnter(Occupation.Transfer, client, null, null, out _) is { } place)
            {
                throttle._places.Add(place);
                throttle._shares.Add(new Share(meter, place.Client, own));
            }

            if (rates.Rate is { } shared)
            {
                throttle._shares.Add(new Share(meter, meter.Total, shared));
            }
        }

        // The narrowest first: a turn at a wide limit is then not left unused while the narrow one is waited for.
        throttle?._shares.Sort((a, b) => a.Rate.CompareTo(b.Rate));
        return throttle;
    }

    /// <summary>Waits until some of the bytes may pass, and says how many: at least one.</summary>
    public async ValueTask<int> TakeAsync(int wanted, CancellationToken cancellation)
    {
        var granted = wanted;
        foreach (var share in _shares)
        {
            if (share.Credit == 0)
            {
                // A short reply waits only for its own bytes. A long one grows into the full portion, however small its buffer.
                var portion = Math.Clamp(share.Rate.PerSecond / PortionsPerSecond, SmallestPortion, LargestPortion);
                share.Credit = (int)Math.Min(Math.Max(wanted, Math.Min(_passed, Length - _passed ?? _passed)), portion);
                var wait = share.Meter.Book(share.Usage, _direction, share.Credit, share.Rate, Slack);
                if (wait >= TimeSpan.FromMilliseconds(1))
                {
                    await Task.Delay(wait, share.Meter.Time, cancellation);
                }
            }

            granted = Math.Min(granted, share.Credit);
        }

        foreach (var share in _shares)
        {
            share.Credit -= granted;
        }

        _passed += granted;
        return granted;
    }

    /// <summary>Waits out bytes that have already arrived, before more are read.</summary>
    public async ValueTask PayAsync(int bytes, CancellationToken cancellation)
    {
        while (bytes > 0)
        {
            bytes -= await TakeAsync(bytes, cancellation);
        }
    }

    /// <summary>Gives back what was booked and not used.</summary>
    public void Dispose()
    {
        foreach (var share in _shares.Where(share => share.Credit > 0))
        {
            share.Meter.Book(share.Usage, _direction, -share.Credit, share.Rate, Slack);
            share.Credit = 0;
        }

        _places.ForEach(place => place.Dispose());
    }

    private sealed record Share(Meter Meter, Meter.Usage Usage, ByteRate Rate)
    {
        public int Credit { get; set; }
    }
}
