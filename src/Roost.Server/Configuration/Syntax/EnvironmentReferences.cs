using System.Text.RegularExpressions;

namespace Roost.Configuration.Syntax;

/// <summary>Replaces <c>${NAME}</c> and <c>${NAME:-default}</c>. <c>$${</c> is a literal <c>${</c>; any other <c>$</c> is itself.</summary>
internal static partial class EnvironmentReferences
{
    public static bool AppearIn(string text) => text.Contains("${", StringComparison.Ordinal);

    public static string Expand(string text, Func<string, string?> environment) => Reference().Replace(text, reference =>
    {
        if (reference.Value == "$${")
        {
            return "${";
        }

        var (name, fallback) = (reference.Groups["name"], reference.Groups["default"]);
        if (!name.Success)
        {
            throw new SettingException(
                "`${` starts a reference to the environment, and this is none.", "Write ${NAME}, or $${ for the characters themselves.");
        }

        return environment(name.Value) switch
        {
            null or "" when fallback.Success => fallback.Value,
            null => throw new SettingException(
                $"The environment variable {name.Value} is not set.",
                $"Set it where Roost is started, or give a default: ${{{name.Value}:-value}}."),
            var value => value,
        };
    });

    [GeneratedRegex(@"\$\$\{|\$\{(?:(?<name>[A-Za-z_][A-Za-z0-9_]*)(?::-(?<default>[^}]*))?\})?")]
    private static partial Regex Reference();
}
