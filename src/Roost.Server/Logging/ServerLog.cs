using Microsoft.Extensions.Logging;
using Roost.Logging.Formats;
using Roost.Logging.Output;

namespace Roost.Logging;

/// <summary>Writes the server's own messages to standard error and to the error log. No caller waits, and no level is filtered here.</summary>
internal sealed class ServerLog : ILoggerProvider, ILogger
{
    private readonly TimeProvider _time;
    private readonly LogChannel _standardError;
    private volatile Destination _destination;

    public ServerLog(TextWriter standardError, LogWriter writer, TimeProvider time)
    {
        _time = time;
        _standardError = new LogChannel(new TextSink("stderr", standardError), writer, time, this);
        _destination = new Destination(null, time.LocalTimeZone);
    }

    public void Use(LogChannel? errorLog, TimeZoneInfo zone) => _destination = new Destination(errorLog, zone);

    public ILogger CreateLogger(string categoryName) => this;

    public bool IsEnabled(LogLevel logLevel) => logLevel != LogLevel.None;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void Log<TState>(LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        if (!IsEnabled(logLevel))
        {
            return;
        }

        var (errorLog, zone) = _destination;
        var message = exception is null ? formatter(state, null) : $"{formatter(state, exception)}\n{exception}";
        var now = TimeZoneInfo.ConvertTime(_time.GetUtcNow(), zone);
        Write(_standardError, now, logLevel, message);
        if (errorLog is not null)
        {
            Write(errorLog, now, logLevel, message);
        }
    }

    /// <summary>Does nothing: the channels belong to <see cref="LogFiles"/>.</summary>
    public void Dispose()
    {
    }

    private static void Write(LogChannel channel, DateTimeOffset now, LogLevel level, ReadOnlySpan<char> message)
    {
        var mark = channel.Sink is SyslogSink ? SyslogSink.MarkOf(level) : [];
        var line = new LineBuilder();
        line.Append(mark);
        line.AppendIsoTime(now);
        line.Append(NameOf(level));
        message = message.TrimEnd();
        foreach (var range in message.Split('\n'))
        {
            // Only a message's first line starts at the margin, so a client's line break cannot forge one.
            if (range.Start.Value > 0)
            {
                line.Append("\n"u8);
                line.Append(mark);
                line.Append("    "u8);
            }

            line.AppendText(message[range].TrimEnd('\r'), Escaping.Prose);
        }

        channel.Write(line.Finish());
        line.Dispose();
    }

    private static ReadOnlySpan<byte> NameOf(LogLevel level) => level switch
    {
        LogLevel.Critical => " critical: "u8,
        LogLevel.Error => " error: "u8,
        LogLevel.Warning => " warning: "u8,
        LogLevel.Information => " info: "u8,
        _ => " debug: "u8,
    };

    private sealed record Destination(LogChannel? ErrorLog, TimeZoneInfo Zone);
}
