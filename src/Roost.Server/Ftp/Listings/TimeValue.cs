using System.Globalization;

namespace Roost.Ftp.Listings;

/// <summary>A time as commands and facts spell it, always in UTC (RFC 3659, section 2.3).</summary>
internal static class TimeValue
{
    private const DateTimeStyles Utc = DateTimeStyles.AssumeUniversal | DateTimeStyles.AdjustToUniversal;

    public static string Format(DateTime utc) => utc.ToString("yyyyMMddHHmmss", CultureInfo.InvariantCulture);

    // Windows has no earlier file times.
    public static DateTime? Parse(string text) =>
        DateTime.TryParseExact(text, "yyyyMMddHHmmss.FFFFFFF", CultureInfo.InvariantCulture, Utc, out var time) && time.Year > 1601 ? time : null;
}
