namespace Roost.Configuration;

internal readonly record struct ByteSize(long Bytes) : ISettingValue<ByteSize>, IComparable<ByteSize>
{
    public static string Kind => "size";

    public static bool TakesNumbers => true;

    public static ByteSize Parse(string text) => new(Units.Size.Parse(text));

    public int CompareTo(ByteSize other) => Bytes.CompareTo(other.Bytes);

    public override string ToString() => Units.Size.Format(Bytes);
}
