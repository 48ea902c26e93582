using System.Globalization;
using System.Text.RegularExpressions;

namespace Roost.Web.Includes;

/// <summary>The time formats of C's <c>strftime</c>, in English.</summary>
internal static partial class Strftime
{
    public static string Format(string format, DateTimeOffset instant, TimeZoneInfo zone)
    {
        var time = TimeZoneInfo.ConvertTime(instant, zone);
        return Field()
            .Replace(format, field => field.Value[1] == '-' ? Spell(field.Value[2]).TrimStart('0', ' ').PadLeft(1, '0') : Spell(field.Value[1]));

        string As(string pattern) => time.ToString(pattern, CultureInfo.InvariantCulture);

        string Week(DayOfWeek first) => $"{(time.DayOfYear + 6 - ((time.DayOfWeek - first + 7) % 7)) / 7:00}";

        string Spell(char letter) => letter switch
        {
            'a' => As("ddd"),
            'A' => As("dddd"),
            'b' or 'h' => As("MMM"),
            'B' => As("MMMM"),
            'c' => As("MM/dd/yy HH:mm:ss"),
            'd' => As("dd"),
            'D' or 'x' => As("MM/dd/yy"),
            'e' => $"{time.Day,2}",
            'F' => As("yyyy-MM-dd"),
            'H' => As("HH"),
            'I' => As("hh"),
            'j' => $"{time.DayOfYear:000}",
            'k' => $"{time.Hour,2}",
            'l' => $"{As("%h"),2}",
            'm' => As("MM"),
            'M' => As("mm"),
            'n' => "\n",
            'p' => As("tt"),
            'r' => As("hh:mm:ss tt"),
            'R' => As("HH:mm"),
            's' => $"{time.ToUnixTimeSeconds()}",
            'S' => As("ss"),
            't' => "\t",
            'T' or 'X' => As("HH:mm:ss"),
            'u' => $"{(((int)time.DayOfWeek + 6) % 7) + 1}",
            'U' => Week(DayOfWeek.Sunday),
            'V' => $"{ISOWeek.GetWeekOfYear(time.DateTime):00}",
            'w' => $"{(int)time.DayOfWeek}",
            'W' => Week(DayOfWeek.Monday),
            'y' => As("yy"),
            'Y' => As("yyyy"),
            'z' => As("zzz").Replace(":", "", StringComparison.Ordinal),
            'Z' => zone.HasSameRules(TimeZoneInfo.Utc) ? "GMT" : zone.IsDaylightSavingTime(time) ? zone.DaylightName : zone.StandardName,
            '%' => "%",
            _ => $"%{letter}",
        };
    }

    [GeneratedRegex("%-?[A-Za-z%]")]
    private static partial Regex Field();
}
