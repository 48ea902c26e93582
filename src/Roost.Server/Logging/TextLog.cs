using Roost.Logging.Formats;
using Roost.Logging.Output;

namespace Roost.Logging;

/// <summary>A log of plain lines, each with its time in front.</summary>
internal sealed class TextLog(LogChannel channel, TimeProvider time, TimeZoneInfo zone)
{
    /// <summary>Never waits. The text may hold a client's words: it stays one line, and is cut if it is too long.</summary>
    public void Write(ReadOnlySpan<char> text)
    {
        var line = new LineBuilder();
        line.AppendIsoTime(TimeZoneInfo.ConvertTime(time.GetUtcNow(), zone));
        line.Append(" "u8);
        line.AppendText(text, Escaping.Prose);
        channel.Write(line.Finish());
        line.Dispose();
    }
}
