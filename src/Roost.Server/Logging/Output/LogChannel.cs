using Microsoft.Extensions.Logging;

namespace Roost.Logging.Output;

/// <summary>
/// The way to one destination. It needs no opening or closing: the first line of a batch calls the writer over. So a channel works
/// before its configuration is active and long after, and one that is never written to leaves no trace.
/// </summary>
internal sealed partial class LogChannel(ILogSink sink, LogWriter writer, TimeProvider time, ILogger logger)
{
    private readonly LineQueue _lines = new(writer.Blocks);
    private bool _isScheduled;
    private long _dropped;

    // These belong to the writer's thread.
    private DateTimeOffset? _failingSince;
    private DateTimeOffset _nextReport;

    /// <summary>How long lines are kept for a destination that fails, and the least time between two counts of lost lines.</summary>
    public static TimeSpan Patience { get; } = TimeSpan.FromSeconds(10);

    public ILogSink Sink => sink;

    /// <summary>Queues whole lines, or drops them if too many are waiting. Never waits.</summary>
    public void Write(ReadOnlySpan<byte> lines)
    {
        if (!_lines.TryAdd(lines) && Interlocked.Increment(ref _dropped) == 1)
        {
            LogFallingBehind(sink.Name);
        }

        if (!Volatile.Read(ref _isScheduled) && !Interlocked.Exchange(ref _isScheduled, true))
        {
            writer.Schedule(this);
        }
    }

    /// <summary>Writes what is waiting. False if the writer should come back, though no further line arrives.</summary>
    public bool Drain(bool isLastChance)
    {
        Interlocked.Exchange(ref _isScheduled, false);
        var now = time.GetUtcNow();
        try
        {
            sink.Tend();
            _lines.Drain(WriteToSink);
        }
        catch (Exception error)
        {
            // Whatever one destination throws, the thread must go on serving the others.
            Fail(error, now, isLastChance);
        }
        finally
        {
            sink.EndBatch();
        }

        if (Interlocked.Read(ref _dropped) > 0 && (isLastChance || (_failingSince is null && now >= _nextReport)))
        {
            _nextReport = now + Patience;
            LogDropped(Interlocked.Exchange(ref _dropped, 0), sink.Name);
        }

        return _failingSince is { } since ? now - since >= Patience : Interlocked.Read(ref _dropped) == 0;
    }

    private int WriteToSink(ReadOnlySpan<byte> lines)
    {
        var written = sink.Write(lines);
        _failingSince = null;
        return written;
    }

    private void Fail(Exception error, DateTimeOffset now, bool isLastChance)
    {
        if (_failingSince is null)
        {
            _failingSince = now;
            LogFailing(sink.Name, error.Message);
        }

        if (isLastChance || now - _failingSince >= Patience)
        {
            _lines.Drain(lines =>
            {
                Interlocked.Add(ref _dropped, lines.Count((byte)'\n'));
                return lines.Length;
            });
        }
    }

    [LoggerMessage(LogLevel.Error, "The log {Log} cannot be written, and will lose lines until it can. {Cause}")]
    private partial void LogFailing(string log, string cause);

    [LoggerMessage(LogLevel.Warning, "The log {Log} is not keeping up, so lines are being dropped.")]
    private partial void LogFallingBehind(string log);

    [LoggerMessage(LogLevel.Warning, "{Count} lines were dropped from the log {Log}.")]
    private partial void LogDropped(long count, string log);
}
