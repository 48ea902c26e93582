using Roost.Limiting;

namespace Roost.Logging.Output;

/// <summary>A thread that takes lines from channels to their sinks. It paces itself by real time, whatever the server's clock says.</summary>
internal sealed class LogWriter
{
    /// <summary>64 MiB of waiting lines in all.</summary>
    public const int MaxBlocks = 2048;

    private static readonly TimeSpan GatheringTime = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan TendingInterval = TimeSpan.FromSeconds(1);

    // Guards the fields below, and is never held during I/O.
    private readonly object _gate = new();
    private readonly HashSet<LogChannel> _scheduled = [];
    private readonly TaskCompletionSource _stopped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private IReadOnlyList<LogChannel> _tended = [];
    private TaskCompletionSource? _flush;
    private bool _isStopping;

    public LogWriter(string name) => new Thread(Run) { Name = name, IsBackground = true }.Start();

    public Allowance Blocks { get; } = new(MaxBlocks);

    public void Schedule(LogChannel channel)
    {
        lock (_gate)
        {
            if (_scheduled.Add(channel) && _scheduled.Count == 1)
            {
                Monitor.Pulse(_gate);
            }
        }
    }

    /// <summary>Names the channels to look after even while they are silent, beginning now.</summary>
    public void Tend(IReadOnlyList<LogChannel> channels)
    {
        lock (_gate)
        {
            _tended = channels;
            _ = FlushAsync();
        }
    }

    public Task FlushAsync()
    {
        lock (_gate)
        {
            Monitor.Pulse(_gate);
            return _isStopping ? _stopped.Task : (_flush ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        }
    }

    public Task StopAsync()
    {
        lock (_gate)
        {
            _isStopping = true;
            return FlushAsync();
        }
    }

    private void Run()
    {
        var (due, unfinished) = (new HashSet<LogChannel>(), new HashSet<LogChannel>());
        var (nextTending, isLast) = (0L, false);
        while (!isLast)
        {
            TaskCompletionSource? flush;
            lock (_gate)
            {
                AwaitWork();
                (flush, _flush, isLast) = (_flush, null, _isStopping);
                due.UnionWith(_scheduled);
                _scheduled.Clear();
                if (flush is not null || isLast || Environment.TickCount64 >= nextTending)
                {
                    nextTending = Environment.TickCount64 + (long)TendingInterval.TotalMilliseconds;
                    due.UnionWith(_tended);
                    due.UnionWith(unfinished);
                    unfinished.Clear();
                }
            }

            foreach (var channel in due)
            {
                if (!channel.Drain(isLast))
                {
                    unfinished.Add(channel);
                }
            }

            due.Clear();
            flush?.SetResult();
        }

        _stopped.SetResult();
    }

    private void AwaitWork()
    {
        if (_scheduled.Count == 0 && _flush is null && !_isStopping)
        {
            Monitor.Wait(_gate, TendingInterval);
        }

        if (_scheduled.Count > 0 && _flush is null && !_isStopping)
        {
            Monitor.Wait(_gate, GatheringTime);
        }
    }
}
