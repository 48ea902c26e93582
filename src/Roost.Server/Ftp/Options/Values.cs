using System.Text.RegularExpressions;
using Roost.Access;
using Roost.Configuration;

namespace Roost.Ftp.Options;

/// <summary>A folder of an account's tree.</summary>
internal sealed record TreeFolder(VirtualPath Path) : ISettingValue<TreeFolder>
{
    public static string Kind => "path";

    public static TreeFolder Parse(string text) => text.StartsWith('/') && VirtualPath.Root.Resolve(text) is { } path
        ? new TreeFolder(path)
        : throw new SettingException($"`{text}` is not a path as clients see it.", "Begin it with a slash.");

    public override string ToString() => Path.Text;
}

internal sealed record Zone(TimeZoneInfo Info) : ISettingValue<Zone>
{
    public static string Kind => "time zone";

    public static Zone Parse(string text) => text == "local" ? new Zone(TimeZoneInfo.Local)
        : TimeZoneInfo.TryFindSystemTimeZoneById(text, out var zone) ? new Zone(zone)
        : throw new SettingException($"`{text}` is not a time zone that this machine knows.", "Write \"local\", or one such as \"Europe/Berlin\".");

    public override string ToString() => Info.Id;
}

/// <summary>A regular expression for the whole of a client's text. It takes linear time, whatever the text.</summary>
internal sealed class TextFilter : ISettingValue<TextFilter>
{
    private const RegexOptions Linear = RegexOptions.NonBacktracking | RegexOptions.CultureInvariant;

    private readonly string _text;
    private readonly Regex _whole;

    // Parsed alone first, or "a)|(b" would break out of the anchors.
    private TextFilter(string text) => (_text, _whole) = (text, new Regex($@"\A(?:{new Regex(text, Linear)})\z", Linear));

    public static string Kind => "regular expression";

    public static TextFilter Parse(string text)
    {
        try
        {
            return new TextFilter(text);
        }
        catch (Exception error) when (error is RegexParseException or NotSupportedException)
        {
            throw new SettingException(error.Message, "Correct the regular expression. Lookarounds and backreferences are not offered here.");
        }
    }

    public bool Admits(string text) => _whole.IsMatch(text);

    public override string ToString() => _text;
}
