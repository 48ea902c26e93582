using System.Globalization;
using System.Text.RegularExpressions;
using Roost.Configuration;
using Roost.Web.Options;
using Roost.Web.Resolving;
using Roost.Web.Rewriting;

namespace Roost.Web.Htaccess;

/// <summary>Reads the directives of mod_rewrite.</summary>
internal static class ApacheRewrites
{
    /// <returns>False if the directive is none of these.</returns>
    public static bool TryCompile(Statement line, Location where, FolderSection section)
    {
        if (line.Key is not ("rewriteengine" or "rewritebase" or "rewriteoptions" or "rewritecond" or "rewriterule"))
        {
            return false;
        }

        var set = section.Rewrites ??= new RuleSet(section.Folder);
        switch (line.Key)
        {
            case "rewriteengine" when line.IsOn() is var isOn:
                section.Edits.Add(rules => rules with { RewritesAreOn = isOn });
                break;
            case "rewritebase":
                set.Base = SitePath.Parse(line[0]).Target.Path;
                break;
            case "rewriteoptions":
                set.Inherits = line.Is("inherit") || line.Is("inheritbefore")
                    ? line[0].ToLowerInvariant()
                    : throw new NotUnderstoodException("Roost has Inherit only");
                break;
            case "rewritecond":
                set.Waiting.Add(line);
                break;
            default:
                // Conditions are read with their rule, so that it is left out whole if one is not understood.
                List<Statement> conditions = [.. set.Waiting];
                set.Waiting.Clear();
                set.Rules.Add(Rule(line, conditions, where));
                section.TestedVariables.AddRange(Refuses(line) ? conditions.SelectMany(VariablesTestedBy) : []);
                break;
        }

        return true;
    }

    /// <summary>Whether the statement is a rule that keeps clients out.</summary>
    public static bool Refuses(Statement line) =>
        line.Key == "rewriterule"
            && FlagsOf(line).Any(flag => flag is ("f" or "forbidden" or "g" or "gone", _) or ("r" or "redirect", ['4' or '5', ..]));

    public static IEnumerable<string> VariablesSetBy(Statement rule) =>
        FlagsOf(rule).Where(flag => flag.Name is "e" or "env").Select(flag => flag.Value.Split(':')[0]);

    private static IEnumerable<string> VariablesTestedBy(Statement condition) => condition[0].Split("%{").Skip(1)
        .Where(part => part.StartsWith("ENV:", StringComparison.OrdinalIgnoreCase)).Select(part => part["ENV:".Length..].Split('}')[0]);

    private static List<(string Name, string Value)> FlagsOf(Statement line) =>
    [
        .. string.Concat(line.Arguments.Skip(2).TakeWhile(word => !word.StartsWith('#'))).Trim('[', ']')
        .Split(',', StringSplitOptions.RemoveEmptyEntries)
            .Select(flag => flag.Split('=', 2)).Select(parts => (parts[0].ToLowerInvariant(), parts.ElementAtOrDefault(1) ?? "")),
    ];

    private static Substitution Text(string text) => Substitution.Parse(text, hasConditionGroups: true, Variable);

    private static ApacheRule Rule(Statement line, List<Statement> conditions, Location where)
    {
        var flags = FlagsOf(line);
        var ignoresCase = flags.Exists(flag => flag.Name is "nc" or "nocase");
        var pattern = PerlPattern.Compile(line[0].StartsWith('!') ? line[0][1..] : line[0], ignoresCase);
        var rule = new ApacheRule(where, pattern, line[0].StartsWith('!'), line[1] == "-" ? null : Text(line[1]), [.. conditions.Select(Test)]);
        return flags.Aggregate(rule, (so, flag) => flag.Name switch
        {
            "l" or "last" or "pt" or "passthrough" => so with { IsLast = true },
            "end" => so with { IsLast = true, EndsAll = true },
            "n" or "next" => so with { Restarts = true },
            "c" or "chain" => so with { IsChained = true },
            "s" or "skip" => so with { Skips = Number(flag.Value) },
            "ns" or "nosubreq" => so with { IsForClientsOnly = true },
            "f" or "forbidden" => so with { Status = 403 },
            "g" or "gone" => so with { Status = 410 },
            "r" or "redirect" => so with
            {
                Status =
                flag.Value.ToLowerInvariant() switch { "" or "temp" => 302, "permanent" => 301, "seeother" => 303, var code => Number(code, 300) }
            },
            "qsa" or "qsappend" => so with { AppendsQuery = true },
            "qsd" or "qsdiscard" => so with { DropsQuery = true },
            "ne" or "noescape" => so with { Escapes = false },
            "t" or "type" => so with { Type = MediaTypeName.Parse(flag.Value).Text },
            "e" or "env" => so with { Assignments = so.Assignments.Add(Assignment(flag.Value)) },

            // Values are always escaped for their place, and path info is never added twice.
            "nc" or "nocase" or "b" or "bnp" or "bctls" or "dpi" or "discardpath" or "qsl" or "qslast" or "unsafeallow3f" or "unsafeprefixstat" => so,
            "p" or "proxy" or "h" or "handler" =>
                throw new NotUnderstoodException("only the server's configuration can switch on a proxy or a script"),
            _ => throw new NotUnderstoodException($"Roost has no flag {flag.Name}"),
        });
    }

    private static int Number(string text, int least = 0) =>
        int.TryParse(text, CultureInfo.InvariantCulture, out var number) && number >= least && number < 1000
        ? number
        : throw new NotUnderstoodException($"{text} is no usable number");

    private static (string, Substitution?) Assignment(string text) => text.Split(':', 2) switch
    {
        [['!', .. var name]] => (name, null),
        var parts => (VariableRule.Checked(parts[0]), Text(parts.ElementAtOrDefault(1) ?? "")),
    };

    private static (Condition, bool IsOr) Test(Statement line)
    {
        var flags = FlagsOf(line).ConvertAll(flag => flag.Name);
        var (isNegated, ignoresCase) = (line[1].StartsWith('!'), flags.Exists(flag => flag is "nc" or "nocase"));
        var (sign, operand) = line[1][(isNegated ? 1 : 0)..] switch
        {
            _ when line.Is("expr") => throw new NotUnderstoodException("Roost has no expressions in its conditions"),
            ("-f" or "-d" or "-s") and var test => (test, null),
            "-F" => ("-f", null),

            // A link that works counts as what it leads to, and one that does not is never served.
            "-l" or "-L" or "-h" => ("-e", (string?)null),
            "-U" or "-x" => throw new NotUnderstoodException("Roost has no such test in its conditions"),
            ['-', _, _, ..] test when test[..3] is "-eq" or "-ne" or "-lt" or "-le" or "-gt" or "-ge" => (test[..3], test[3..]),
            ['<' or '>', '=', .. var text] test => (test[..2], text),
            ['=' or '<' or '>', .. var text] test => (test[..1], text == "\"\"" ? "" : text),
            var regex => ("~", regex),
        };
        var condition = sign == "~" || (sign == "=" && ignoresCase)
            ? new Condition(Text(line[0]), isNegated, PerlPattern.Compile(sign == "~" ? operand! : $@"^{Regex.Escape(operand!)}\z", ignoresCase))
            : new Condition(Text(line[0]), isNegated, sign, operand is null ? null : Substitution.Literal(operand));
        return (condition, flags.Exists(flag => flag is "or" or "ornext"));
    }

    private static RuleVariable Variable(string name) => name.ToUpperInvariant() switch
    {
        "REQUEST_URI" or "DOCUMENT_URI" => new(name, request => request.Target.Text),
        "REQUEST_FILENAME" or "SCRIPT_FILENAME" =>
            new(name, request => request.Rules.DiskPathOf(request.Folders?.FileOrFirstMissing ?? request.Target.Path)),
        "THE_REQUEST" =>
            new(name, request => $"{request.Caller.Method} {request.Caller.RawTarget} {request.Caller.Visitor.Protocol}", IsUrlText: true),
        "CONTEXT_DOCUMENT_ROOT" => new(name, request => request.Rules.Mount?.Folder),
        "CONN_REMOTE_ADDR" => RuleVariable.Named("REMOTE_ADDR"),
        "ENV:HTTPS" => new(name, request => request.Caller.Visitor.IsSecure ? "on" : request.OwnVariables?.GetValueOrDefault("HTTPS")),
        ['E', 'N', 'V', ':', ..] => new(name, request => request.OwnVariables?.GetValueOrDefault(name[4..])),
        ['H', 'T', 'T', 'P', ':', .. var header] => RuleVariable.Named($"HTTP_{header.Replace('-', '_')}"),
        ['S', 'S', 'L', ':', .. var variable] => RuleVariable.Named(variable),
        ("TIME_YEAR" or "TIME_MON" or "TIME_DAY" or "TIME_MIN" or "TIME_SEC") and var part => new(name, request => request.Caller.Time.GetLocalNow()
            .ToString(part switch { "TIME_YEAR" => "yyyy", "TIME_MON" => "MM", "TIME_DAY" => "dd", "TIME_MIN" => "mm", _ => "ss" },
                CultureInfo.InvariantCulture)),
        var other when other.Contains(':', StringComparison.Ordinal) => throw new NotUnderstoodException($"Roost has no map or variable {name}"),

        // As in Apache, a name that means nothing is empty.
        var other => new(other, request => request.Variable(other), RequestVariables.IsUrlText(other)),
    };
}
