using System.Text.RegularExpressions;
using Roost.Web.Rewriting;

namespace Roost.Web.Htaccess;

/// <summary>Apache's regular expressions. .NET accepts their sets with brackets inside, but takes them to mean something else.</summary>
internal static partial class PerlPattern
{
    // Without the two letters that match i and k when case is ignored.
    private const string BeyondAscii = @"\u0080-\u012F\u0131-\u2129\u212B-\uFFFF";

    public static BoundedRegex Compile(string pattern, bool ignoreCase) => new(Translate(pattern), ignoreCase);

    /// <exception cref="NotUnderstoodException">It has a class that Apache refuses too.</exception>
    public static string Translate(string pattern) => EscapeOrSet().Replace(pattern, found => found.Value switch
    {
        ['\\', ..] escape => escape,
        "[[:<:]]" => @"\b(?=\w)",
        "[[:>:]]" => @"\b(?<=\w)",
        ['[', ':', _, .., ':', ']'] => throw new NotUnderstoodException("a class such as [:alpha:] needs a second pair of brackets"),
        var set => "[" + PartOfSet().Replace(set[1..], part => part.Groups["name"] is { Success: true, Value: var name }
            ? (part.Value[0] == '-' ? @"\x2D" : "") + Ranges(name)
            : part.Value == "[" ? @"\[" : part.Value),
    });

    private static string Ranges(string name)
    {
        Func<char, bool> belongs = name.TrimStart('^') switch
        {
            "alnum" => char.IsAsciiLetterOrDigit,
            "alpha" => char.IsAsciiLetter,
            "ascii" => char.IsAscii,
            "blank" => c => c is ' ' or '\t',
            "cntrl" => char.IsControl,
            "digit" => char.IsAsciiDigit,
            "graph" => c => c is > ' ' and <= '~',
            "lower" => char.IsAsciiLetterLower,
            "print" => c => c is >= ' ' and <= '~',
            "punct" => c => c is > ' ' and <= '~' && !char.IsAsciiLetterOrDigit(c),
            "space" => c => c is ' ' or (>= '\t' and <= '\r'),
            "upper" => char.IsAsciiLetterUpper,
            "word" => c => c == '_' || char.IsAsciiLetterOrDigit(c),
            "xdigit" => char.IsAsciiHexDigit,
            _ => throw new NotUnderstoodException($"there is no class [:{name}:]"),
        };

        // Each is a range, so that a dash after the class stays a dash.
        var isNegated = name.StartsWith('^');
        return string.Concat(Enumerable.Range(0, 128).Where(code => belongs((char)code) != isNegated).Select(code => $@"\x{code:X2}-\x{code:X2}"))
            + (isNegated ? BeyondAscii : "");
    }

    [GeneratedRegex(@"\\.|\[\^?\]?(?>\[:\^?[\w<>]+:\]|\\.|[^\]])*\]?")]
    private static partial Regex EscapeOrSet();

    [GeneratedRegex(@"\\.|-?\[:(?<name>\^?[\w<>]+):\]|\[")]
    private static partial Regex PartOfSet();
}
