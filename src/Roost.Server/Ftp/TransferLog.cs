using System.Globalization;
using Roost.Ftp.Control;
using Roost.Logging;
using Roost.Logging.Formats;
using Roost.Logging.Output;

namespace Roost.Ftp;

/// <summary>A line for each file that is moved, as wu-ftpd's xferlog(5) has it.</summary>
internal sealed class TransferLog(LogChannel channel, TimeProvider time, TimeZoneInfo zone)
{
    public static TransferLog? Compile(LogFileSettings? settings, LogPlan plan) =>
        settings is not null && plan.Open(settings, "xferlog") is { } channel ? new TransferLog(channel, plan.Time, settings.Zone(plan.Time)) : null;

    /// <param name="action">"C" if it was compressed, "T" if it was packed, both, or "_".</param>
    public void Write(Visit visit, Request request, TimeSpan duration, bool isUpload, string action, bool isComplete)
    {
        var (session, now) = (visit.Session, TimeZoneInfo.ConvertTime(time.GetUtcNow(), zone));
        string[] fields =
        [
            // Readers divide by the seconds.
            $"{Math.Max(1, (long)Math.Round(duration.TotalSeconds))}", session.Identity.Name, $"{request.BytesSent + request.BytesReceived}",
            $"{request.Path}", session.Data.IsText ? "a" : "b", action, isUpload ? "i" : "o", visit.Account.IsAnonymous ? "a" : "r",
            visit.GuestAddress ?? visit.Account.Name, "ftp", session.Identity.User is null ? "0" : "1", session.Identity.User ?? "*",
            isComplete ? "c" : "i",
        ];
        var line = new LineBuilder();
        line.AppendText(string.Create(CultureInfo.InvariantCulture, $"{now:ddd MMM} {now.Day,2} {now:HH:mm:ss yyyy}"), Escaping.Prose);
        foreach (var field in fields)
        {
            line.Append(" "u8);
            line.AppendText(string.Concat(field.Select(each => char.IsWhiteSpace(each) || char.IsControl(each) ? '_' : each)), Escaping.Prose);
        }

        channel.Write(line.Finish());
        line.Dispose();
    }
}
