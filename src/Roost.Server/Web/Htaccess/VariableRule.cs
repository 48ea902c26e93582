using System.Text.RegularExpressions;
using Roost.Web.Resolving;
using Roost.Web.Rewriting;

namespace Roost.Web.Htaccess;

/// <summary><c>SetEnv</c>, <c>UnsetEnv</c>, <c>SetEnvIf</c> and <c>BrowserMatch</c>.</summary>
/// <param name="Assignments">A variable without a value is removed.</param>
internal sealed partial record VariableRule(string Subject, BoundedRegex? Pattern, IReadOnlyList<(string Name, Substitution? Value)> Assignments)
{
    public static VariableRule Parse(Statement line)
    {
        if (line.Key is "setenv" or "unsetenv")
        {
            if (line.Key == "setenv" && IsTheServers(line[0]))
            {
                throw new NotUnderstoodException($"only the server sets {line[0]}");
            }

            var value = Substitution.Literal(line.Arguments.ElementAtOrDefault(1) ?? "");
            return new VariableRule("", null,
                line.Key == "setenv" ? [(Checked(line[0]), value)] : [.. line.Arguments.Select(name => (name, (Substitution?)null))]);
        }

        var first = line.Key.StartsWith("browser", StringComparison.Ordinal) ? 0 : 1;
        var assignments = line.Arguments.Skip(first + 1).Select(word => word.Split('=', 2) switch
        {
            [['!', .. var name]] => (name, null),
            var parts => (Checked(parts[0]), (Substitution?)Substitution.Parse(
                (parts.ElementAtOrDefault(1) ?? "1").Replace("%", "\\%", StringComparison.Ordinal), hasConditionGroups: false)),
        });
        return new VariableRule(
            first == 0 ? "User-Agent" : line[0], PerlPattern.Compile(line[first], line.Key.EndsWith("nocase", StringComparison.Ordinal)),
                [.. assignments]);
    }

    /// <summary>Scripts get these variables, and some would have an interpreter load other code.</summary>
    public static string Checked(string name) =>
        Dangerous().IsMatch(name) ? throw new NotUnderstoodException($"{name} can only be set in the server's configuration") : name;

    /// <summary>Whether scripts trust the variable to come from the server. Rules may use such a name among themselves.</summary>
    public static bool IsTheServers(string name)
    {
        // PHP turns a dot in a name into an underscore. What the client could send as well is not vouched for.
        var plain = WithoutPrefixes(name.ToUpperInvariant().Replace('.', '_').Replace('-', '_'));
        return plain is not ("HTTPS" or "PATH_INFO" or ['H', 'T', 'T', 'P', '_', ..]) && (RequestVariables.IsKnown(plain) || Vouched().IsMatch(plain))
            || name.ToUpperInvariant() is "REDIRECT_STATUS" or "REDIRECT_STATUS_CODE";
    }

    /// <summary>The name that a variable had before any rewriting.</summary>
    public static string WithoutPrefixes(string name) => name[Prefixes().Match(name).Length..];

    /// <summary>The variables that a statement sets, as far as that can be told without understanding it.</summary>
    public static IEnumerable<string> NamesSetBy(Statement line) => (line.Key switch
    {
        "rewriterule" => ApacheRewrites.VariablesSetBy(line),
        "setenv" => line.Arguments.Take(1),
        "unsetenv" or "passenv" => line.Arguments,
        var key when key.StartsWith("setenv", StringComparison.Ordinal) || key.StartsWith("browser", StringComparison.Ordinal) =>
            line.Arguments.Skip(1),
        _ => [],
    }).Select(word => word.Split('=')[0].TrimStart('!'));

    public async ValueTask ApplyAsync(WebRequest request)
    {
        var match = Pattern is null ? Match.Empty : await Pattern.MatchAsync(SubjectOf(request) ?? "");
        foreach (var (name, value) in Pattern is null || match.Success ? Assignments : [])
        {
            request.SetVariable(name, value?.Expand(new Captures(request, match)));
        }
    }

    [GeneratedRegex("""
        ^(?: (?:LD|DYLD|PHP|GIT|NODE|BASH|GCONV|MALLOC|DOTNET|CORECLR|JAVA|_JAVA|JDK|LUA|GLIBC|OPENSSL|GEM|BUNDLE)_.* | (?:PERL|PYTHON|RUBY|TCL).*
           | PHPRC|PATH|IFS|ENV|HOME|SHELLOPTS|PS4|CLASSPATH|LOCPATH|NLSPATH|HOSTALIASES|TMPDIR|(?:HTTPS?|ALL)_PROXY | .*[^\w.-].* )\z
        """, RegexOptions.IgnoreCase | RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex Dangerous();

    [GeneratedRegex(@"^(?:(?:REMOTE|SSL_CLIENT|ORIG|AUTHENTICATE|AUTHORIZE|FCGI|PHP)_|(?:LOGON_USER|AUTH_PASSWORD|CONTEXT_DOCUMENT_ROOT)\z)")]
    private static partial Regex Vouched();

    [GeneratedRegex("^(?:REDIRECT_)*", RegexOptions.IgnoreCase)]
    private static partial Regex Prefixes();

    private string? SubjectOf(WebRequest request) => Subject.ToUpperInvariant() switch
    {
        "REQUEST_URI" => request.Target.Text,
        "REQUEST_PROTOCOL" => request.Variable("SERVER_PROTOCOL"),
        ("REMOTE_ADDR" or "REMOTE_HOST" or "SERVER_ADDR" or "REQUEST_METHOD") and var name => request.Variable(name),
        var header => request.Variable($"HTTP_{header.Trim('^', '$').Replace('-', '_')}") ?? request.OwnVariables?.GetValueOrDefault(Subject),
    };
}
