using System.Globalization;
using Roost.Configuration;

namespace Roost.Ftp.Data;

internal sealed record PortRange(int First, int Last) : ISettingValue<PortRange>
{
    /// <summary>Ports below this one belong to the system's services.</summary>
    public const int FirstUnprivileged = 1024;

    public static string Kind => "port range";

    public static bool TakesNumbers => true;

    public static PortRange Parse(string text) =>
        text.Split('-', 2, StringSplitOptions.TrimEntries) is var ends
        && PortOf(ends[0]) is { } first && PortOf(ends[^1]) is { } last && first <= last
            ? new PortRange(first, last)
            : throw new SettingException($"`{text}` is not a range of ports from 1024 to 65535.", "Write it like \"50000-50100\".");

    /// <summary>Every port once, from a random start, so that the next one is hard to guess (RFC 2577, section 8).</summary>
    public IEnumerable<int> InTurn()
    {
        var count = Last - First + 1;
        return Enumerable.Range(Random.Shared.Next(count), count).Select(index => First + (index % count));
    }

    public override string ToString() => $"{First}-{Last}";

    private static int? PortOf(string text) =>
        ushort.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var port) && port >= FirstUnprivileged ? port : null;
}
