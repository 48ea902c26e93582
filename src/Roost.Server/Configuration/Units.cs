using System.Globalization;
using System.Text.RegularExpressions;

namespace Roost.Configuration;

/// <summary>A table of units, and the reading and writing of quantities such as "1.5 GB" with it.</summary>
internal sealed partial class Units(string kind, string separator, string examples, params (string Name, long Size)[] units)
{
    public static Units Size { get; } = new(
        "size", " ", "\"512 B\", \"64 KB\" or \"10 MiB\"; KB, MB, GB and TB count in 1000s, KiB, MiB, GiB and TiB in 1024s",
        ("TiB", 1L << 40), ("TB", 1_000_000_000_000), ("GiB", 1 << 30), ("GB", 1_000_000_000),
        ("MiB", 1 << 20), ("MB", 1_000_000), ("KiB", 1 << 10), ("KB", 1000), ("B", 1));

    public static Units Time { get; } = new(
        "time", "", "\"500ms\", \"30s\", \"15m\", \"1h30m\", \"7d\", \"2w\" or \"1y\"",
        ("y", 365 * TimeSpan.TicksPerDay), ("w", 7 * TimeSpan.TicksPerDay), ("d", TimeSpan.TicksPerDay), ("h", TimeSpan.TicksPerHour),
        ("m", TimeSpan.TicksPerMinute), ("s", TimeSpan.TicksPerSecond), ("ms", TimeSpan.TicksPerMillisecond));

    /// <summary>The quantity in bytes or ticks. Only zero may go without a unit.</summary>
    public long Parse(string text)
    {
        if (text.Trim() == "0")
        {
            return 0;
        }

        var match = Quantity().Match(text);
        if (!match.Success)
        {
            throw Refuse(text.All(char.IsAsciiDigit) && text.Length > 0 ? $"`{text}` has no unit." : $"`{text}` is not a {kind}.");
        }

        var total = match.Groups["number"].Captures.Zip(match.Groups["unit"].Captures)
            .Sum(term => decimal.Parse(term.First.Value, CultureInfo.InvariantCulture) * SizeOf(term.Second.Value));
        return total <= long.MaxValue / 2 ? (long)total : throw Refuse($"`{text}` is too large.");
    }

    public string Format(long quantity)
    {
        var (name, size) = units.FirstOrDefault(unit => quantity % unit.Size == 0, units[^1]);
        return quantity == 0 ? "0" : string.Create(CultureInfo.InvariantCulture, $"{quantity / size}{separator}{name}");
    }

    private long SizeOf(string name)
    {
        // A capital M could as well mean months as minutes.
        var unit = Array.Find(units, unit => name != "M" && unit.Name.Equals(name, StringComparison.OrdinalIgnoreCase));
        return unit.Size > 0 ? unit.Size : throw Refuse($"`{name}` is not a unit of {kind}.");
    }

    private SettingException Refuse(string problem) => new(problem, $"Write a {kind} like {examples}.");

    [GeneratedRegex(@"^\s*(?:(?<number>[0-9]{1,13}(?:\.[0-9]{1,9})?)\s*(?<unit>[A-Za-z]+)\s*){1,6}$")]
    private static partial Regex Quantity();
}
