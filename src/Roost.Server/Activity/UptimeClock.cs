namespace Roost.Activity;

/// <summary>How long something has run in this process. Setting the system's clock does not affect it.</summary>
internal sealed class UptimeClock(TimeProvider time)
{
    private readonly Lock _lock = new();
    private TimeSpan _earlierRuns;
    private long? _startedAt;

    public bool IsRunning => _startedAt is not null;

    public (TimeSpan Current, TimeSpan Overall) Read()
    {
        lock (_lock)
        {
            var current = _startedAt is { } start ? time.GetElapsedTime(start) : TimeSpan.Zero;
            return (current, _earlierRuns + current);
        }
    }

    public void SetRunning(bool isRunning)
    {
        lock (_lock)
        {
            if (isRunning)
            {
                _startedAt ??= time.GetTimestamp();
            }
            else
            {
                (_earlierRuns, _startedAt) = (Read().Overall, null);
            }
        }
    }
}
