using System.Collections.Concurrent;
using Microsoft.Extensions.Time.Testing;

namespace Roost.Testing;

/// <summary>A clock that stands until it is moved, and knows whether background work has gone back to waiting for it.</summary>
internal sealed class TestClock(DateTimeOffset start) : FakeTimeProvider(start)
{
    private readonly List<Task> _delays = [];
    private readonly ConcurrentDictionary<ITimer, DateTimeOffset> _deadlines = new();

    /// <summary>How many calls of <see cref="Task.Delay(TimeSpan, TimeProvider)"/> have not ended.</summary>
    public int Sleepers
    {
        get
        {
            lock (_delays)
            {
                return _delays.Count(delay => !delay.IsCompleted);
            }
        }
    }

    public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
    {
        var timer = base.CreateTimer(callback, state, dueTime, period);
        lock (_delays)
        {
            _delays.AddRange(state is Task delay ? [delay] : []);
        }

        return new NotedTimer(this, timer).Note(dueTime, period);
    }

    /// <summary>Waits until the server has given something exactly that much time.</summary>
    public Task UntilAllowedAsync(TimeSpan limit) =>
        Wait.UntilAsync(() => _deadlines.Values.Contains(GetUtcNow() + limit), $"A wait of {limit} has begun");

    /// <summary>Shows that the work lasts until just before the limit, and ends at it. The caller looks at how it has ended.</summary>
    public async Task RunOutAsync(TimeSpan limit, Task work)
    {
        var moment = TimeSpan.FromMilliseconds(1);
        await UntilAllowedAsync(limit);
        Advance(limit - moment);
        Assert.False(work.IsCompleted);
        Advance(moment);
        await Wait.UntilAsync(() => work.IsCompleted);
    }

    private sealed class NotedTimer(TestClock clock, ITimer timer) : ITimer
    {
        public NotedTimer Note(TimeSpan dueTime, TimeSpan period)
        {
            clock._deadlines[this] = dueTime > TimeSpan.Zero && period <= TimeSpan.Zero ? clock.GetUtcNow() + dueTime : default;
            return this;
        }

        public bool Change(TimeSpan dueTime, TimeSpan period)
        {
            var isChanged = timer.Change(dueTime, period);
            Note(dueTime, period);
            return isChanged;
        }

        public void Dispose()
        {
            clock._deadlines.TryRemove(this, out _);
            timer.Dispose();
        }

        public ValueTask DisposeAsync()
        {
            Dispose();
            return default;
        }
    }
}
