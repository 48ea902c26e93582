using System.Buffers;
using System.Text.RegularExpressions;

namespace Roost.Configuration.Syntax;

/// <summary>Puts a TOML syntax error in the words of the mistake that usually causes it.</summary>
internal static partial class SyntaxAdvice
{
    private static readonly SearchValues<char> TypographicQuotes = SearchValues.Create("“”„‘’‚«»");

    public static (string Problem, string Remedy) For(string line, string parserMessage)
    {
        var code = line.TrimStart().StartsWith('#') ? "" : line;
        if (parserMessage.Contains("escape", StringComparison.OrdinalIgnoreCase) || BadEscape().IsMatch(code))
        {
            return ("In double quotes a backslash starts an escape, so a Windows path or a regular expression cannot stand there.",
                @"Use single quotes, as in 'C:\web\site', or write a path with forward slashes.");
        }

        var unquoted = QuotedOrComment().Replace(code, "\"\"");
        if (unquoted.AsSpan().ContainsAny(TypographicQuotes))
        {
            return ("These are typographic quotes, as a word processor or a web page makes them.", "Retype them as straight quotes (\").");
        }

        if (unquoted.Where(c => c > 127 && (char.IsWhiteSpace(c) || c is '\u200B' or '\uFEFF')).ToList() is [var invisible, ..])
        {
            return ($"This line holds an invisible character, U+{(int)invisible:X4}, probably from copying.", "Retype the blanks in it.");
        }

        if (line.Contains('\r', StringComparison.Ordinal))
        {
            return ("The lines of this file end in a carriage return alone.", "Save it with Unix (LF) or Windows (CRLF) line ends.");
        }

        if (unquoted.Replace("\"\"", "", StringComparison.Ordinal).AsSpan().ContainsAny('"', '\''))
        {
            return ("A quote is opened and not closed on this line.", "End the text with the same straight quote that starts it.");
        }

        if (ForeignComment().IsMatch(code))
        {
            return ("This is not how a comment starts.", "Start it with #.");
        }

        if (ColonAssignment().Match(code) is { Success: true } colon)
        {
            return ("A key and its value are joined by an equals sign.", $"Write {colon.Groups["key"].Value} = … instead.");
        }

        // The parser's message, and the advice on bare values, repeat the text.
        if (Secrets.AppearIn(line))
        {
            return ("This line is not valid TOML.", "Put the value in straight quotes: key = \"value\".");
        }

        if (BareValue().Match(code) is { Success: true } bare)
        {
            return ForBareValue(bare.Groups["key"].Value, bare.Groups["value"].Value.TrimEnd());
        }

        return ($"This is not valid TOML: {parserMessage.ReplaceLineEndings(" ").TrimEnd('.')}.",
            "Look here and in the line before for a missing value, quote, comma or bracket.");
    }

    private static (string Problem, string Remedy) ForBareValue(string key, string value) => value.ToLowerInvariant() switch
    {
        "true" or "yes" or "on" => ($"`{value}` is not how TOML says yes.", $"Write {key} = true."),
        "false" or "no" or "off" => ($"`{value}` is not how TOML says no.", $"Write {key} = false."),
        _ => ("Text needs quotes around it.", $"Write {key} = {(value.Contains('\\', StringComparison.Ordinal) ? $"'{value}'" : $"\"{value}\"")}."),
    };

    [GeneratedRegex("""=\s*\[?\s*"[A-Za-z]:\\[^\\]""")]
    private static partial Regex BadEscape();

    [GeneratedRegex("""
        "(?:[^"\\]|\\.)*"|'[^']*'|#.*
        """)]
    private static partial Regex QuotedOrComment();

    [GeneratedRegex(@"^\s*(;|//)")]
    private static partial Regex ForeignComment();

    [GeneratedRegex(@"^\s*(?<key>[\w.-]+)\s*:")]
    private static partial Regex ColonAssignment();

    [GeneratedRegex("""^\s*(?<key>[\w.-]+)\s*=\s*(?<value>[^\s"'\[{#][^"'#]*)(#.*)?$""")]
    private static partial Regex BareValue();
}
