using System.Globalization;
using Roost.Configuration;

namespace Roost.Limiting;

/// <summary>So many in a span of time, written like "10/s" or "100/5m". The whole number may come at once.</summary>
internal readonly record struct Frequency(int Count, TimeSpan Period) : ISettingValue<Frequency>
{
    public static string Kind => "frequency";

    public static bool TakesNumbers => true;

    public static Frequency Parse(string text) =>
        text.Split('/', StringSplitOptions.TrimEntries) is [var count, [var first, ..] period]
        && int.TryParse(count, NumberStyles.None, CultureInfo.InvariantCulture, out var number) && number > 0
        && Units.Time.Parse(char.IsAsciiDigit(first) ? period : "1" + period) is > 0 and <= 365 * TimeSpan.TicksPerDay and var ticks
            ? new Frequency(number, new TimeSpan(ticks))
            : throw new SettingException($"`{text}` is not a frequency.", "Write it like \"10/s\", \"600/m\" or \"100/5m\", for at most a year.");

    public override string ToString() => string.Create(CultureInfo.InvariantCulture, $"{Count}/{Units.Time.Format(Period.Ticks)}");
}
