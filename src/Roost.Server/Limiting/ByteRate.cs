using Roost.Configuration;

namespace Roost.Limiting;

/// <summary>Bytes per second, written like "10 MB/s".</summary>
internal readonly record struct ByteRate(long PerSecond) : ISettingValue<ByteRate>, IComparable<ByteRate>
{
    public static string Kind => "rate";

    public static bool TakesNumbers => true;

    public static ByteRate Parse(string text) => text.Split('/', StringSplitOptions.TrimEntries) switch
    {
        // "Mb" means bits to most who write it.
        [var size, "s"] when size is not [.., 'K' or 'M' or 'G' or 'T', 'b'] => new ByteRate(Units.Size.Parse(size)),
        _ => throw new SettingException($"`{text}` is not a rate in bytes per second.",
            "Write it like \"500 KB/s\" or \"10 MiB/s\"; 8 Mbit/s is \"1 MB/s\"."),
    };

    public int CompareTo(ByteRate other) => PerSecond.CompareTo(other.PerSecond);

    public override string ToString() => $"{Units.Size.Format(PerSecond)}/s";
}
