using System.Text.RegularExpressions;

namespace Roost.Configuration.Syntax;

/// <summary>Keeps passwords out of the lines that diagnostics quote. It works on text, because such a line may not parse.</summary>
internal static partial class Secrets
{
    public static bool AppearIn(string line) => Secret().IsMatch(line);

    /// <summary>Hides everything from the first secret on: on a broken line there is no telling where it ends.</summary>
    public static string Mask(string line) => Secret().Match(line) is { Success: true } found ? line[..found.Groups["at"].Index] + "********" : line;

    [GeneratedRegex(
        """
        (?:pa?ss?w|passphrase|\bpass\b|\bpwd|secret|token|authorization) [\w"']* [=:\s]+ (?<at>)
        | (?<at>) (?:plain:|\$2[aby]\$)
        | :// [^/:@\s]* : (?<at>) [^\s"']* @
        """,
        RegexOptions.IgnoreCase | RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex Secret();
}
