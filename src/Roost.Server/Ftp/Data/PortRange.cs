using Roost.Configuration;
using Roost.Network;

namespace Roost.Ftp.Data;

internal sealed record PortRange(int First, int Last) : ISettingValue<PortRange>
{
    /// <summary>Ports below this one belong to the system's services.</summary>
    public const int FirstUnprivileged = 1024;

    public static string Kind => "port range";

    public static bool TakesNumbers => true;

    public static PortRange Parse(string text) =>
        text.Split('-', 2, StringSplitOptions.TrimEntries) is var ends
        && PortNumber.In(ends[0]) is >= FirstUnprivileged and var first && PortNumber.In(ends[^1]) is { } last && first <= last
            ? new PortRange(first, last)
            : throw new SettingException($"`{text}` is not a range of ports from 1024 to 65535.", "Write it like \"50000-50100\".");

    /// <summary>Every port once, from a random start, so that the next one is hard to guess (RFC 2577, section 8).</summary>
    public IEnumerable<int> InTurn()
    {
        var count = Last - First + 1;
        return Enumerable.Range(Random.Shared.Next(count), count).Select(index => First + (index % count));
    }

    public override string ToString() => $"{First}-{Last}";
}
