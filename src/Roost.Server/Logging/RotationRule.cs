using Roost.Configuration;

namespace Roost.Logging;

internal enum RotationTrigger
{
    Never,
    Start,
    Size,
    Hourly,
    Daily,
    Weekly,
    Monthly,
    Yearly,
}

/// <summary>One entry of <c>rotate</c>.</summary>
internal readonly record struct RotationRule(RotationTrigger Trigger, ByteSize Size = default) : ISettingValue<RotationRule>
{
    private const int SmallestSize = 1000;

    public static string Kind => "period or size";

    // Numbers are let in so that the error can say that the unit is missing.
    public static bool TakesNumbers => true;

    public static RotationRule Parse(string text)
    {
        if (text is [>= '0' and <= '9', ..])
        {
            return ByteSize.Parse(text) is { Bytes: >= SmallestSize } size
                ? new RotationRule(RotationTrigger.Size, size)
                : throw new SettingException($"`{text}` is too small for a log file.", "Give at least \"1 KB\", or \"never\".");
        }

        var named = Enum.GetValues<RotationTrigger>().Where(trigger => trigger != RotationTrigger.Size)
            .Select(trigger => new RotationRule(trigger)).ToDictionary(rule => rule.ToString());
        return named.TryGetValue(text, out var rule)
            ? rule
            : throw new SettingException($"`{text}` does not say when to rotate.",
                Spelling.Suggest(text, named.Keys, $"Write a size such as \"100 MB\", or one of: {string.Join(", ", named.Keys)}."));
    }

    public override string ToString() => Trigger == RotationTrigger.Size ? Size.ToString() : Trigger.ToString().ToLowerInvariant();
}
