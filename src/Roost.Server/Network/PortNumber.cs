using System.Globalization;
using Roost.Configuration;

namespace Roost.Network;

internal sealed record PortNumber(int Number) : ISettingValue<PortNumber>
{
    public static string Kind => "port";

    public static bool TakesNumbers => true;

    /// <summary>Null unless the text is a number from 1 to 65535.</summary>
    public static int? In(ReadOnlySpan<char> text) =>
        ushort.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number) && number > 0 ? number : null;

    public static PortNumber Parse(string text) => In(text) is { } number
        ? new PortNumber(number)
        : throw new SettingException($"`{text}` is not a port.", "Give a number from 1 to 65535.");

    public override string ToString() => $"{Number}";
}
