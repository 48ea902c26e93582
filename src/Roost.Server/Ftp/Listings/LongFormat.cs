using System.Globalization;
using Roost.Accounts;
using Roost.Files;

namespace Roost.Ftp.Listings;

/// <summary>Lines as <c>ls -l</c> writes them. No standard says so, but it is what clients parse.</summary>
internal sealed class LongFormat(TimeProvider time, TimeZoneInfo zone)
{
    private static readonly TimeSpan Recent = TimeSpan.FromDays(180);

    private readonly DateTime _now = time.GetUtcNow().UtcDateTime;

    public static LongFormat For(FtpSession session) => new(session.Facilities.Time, session.Settings.Listing.TimeZone?.Info ?? TimeZoneInfo.Utc);

    public string Line(TreeEntry entry)
    {
        var (name, stamp, rights) = entry;
        var read = rights.HasFlag(stamp.IsFolder ? Rights.List : Rights.Download) ? 'r' : '-';
        var write = rights.HasFlag(stamp.IsFolder ? Rights.Upload : Rights.Overwrite) ? 'w' : '-';
        var (kind, enter, length) = stamp.IsFolder ? ('d', 'x', 0) : ('-', '-', stamp.Length);

        // Given a time of day, a client takes the date for one of the past year.
        var date = TimeZoneInfo.ConvertTimeFromUtc(stamp.Modified, zone);
        var age = _now - stamp.Modified;
        var timeOrYear = date.ToString(age < Recent && age > -TimeSpan.FromHours(1) ? "HH:mm" : " yyyy", CultureInfo.InvariantCulture);
        return string.Create(CultureInfo.InvariantCulture,
            $"{kind}{read}{write}{enter}{read}-{enter}{read}-{enter}   1 ftp      ftp      {length,12} {date:MMM} {date.Day,2} {timeOrYear} {name}");
    }
}
