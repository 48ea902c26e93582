using Roost.Access;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Web.Rewriting;

namespace Roost.Web.Htaccess;

/// <summary>One .htaccess file, compiled. What is not understood is left out, and closes the folder if it concerns access.</summary>
internal sealed class HtaccessFile
{
    private static readonly Version ApacheVersion = new(2, 4, 62);

    // Those whose directives Roost follows, or can do without. PHP's is here so that "php_flag engine off" is seen.
    private static readonly string[] Modules =
    [
        "access_compat", "alias", "auth_basic", "authn_core", "authn_file", "authz_core", "authz_groupfile", "authz_host", "authz_user",
        "autoindex", "core", "dir", "env", "expires", "headers", "mime", "php", "php7", "php8", "rewrite", "setenvif", "ssl", "version",
    ];

    private static readonly string[] AccessWords = ["allow", "auth", "deny", "order", "require", "satisfy", "sslrequire", "sslverify"];

    private readonly SourceFile _source;
    private readonly bool _hasRefusingRule;
    private readonly List<(Location Where, string Problem)> _problems = [];

    public HtaccessFile(SourceFile source, VirtualPath folder)
    {
        (_source, Own) = (source, new FolderSection(folder));
        var whole = Statement.Parse(source.Text, (line, problem) => Close(At(line), problem));
        _hasRefusingRule = whole.Flatten().Any(ApacheRewrites.Refuses);
        Compile(whole.Children, Own, Methods.All, Own.Requirements);
    }

    public string Text => _source.Text;

    public Location Start => At(1);

    public FolderSection Own { get; }

    public List<FolderSection> FileSections { get; } = [];

    public IReadOnlyList<(Location Where, string Problem)> Problems => _problems;

    /// <summary>Stands for a file that is there and cannot be read.</summary>
    public static HtaccessFile Unreadable(string name, VirtualPath folder, string why)
    {
        var file = new HtaccessFile(new SourceFile(name, $"# {why}"), folder);
        file.Close(file.Start, why);
        return file;
    }

    private static bool ConcernsAccess(Statement statement) =>
        Array.Exists(AccessWords, word => statement.Key.TrimStart('<').StartsWith(word, StringComparison.Ordinal))
        || Spelling.Suggest(statement.Key, ["require", "allow", "deny", "order", "rewriterule", "rewriteengine"], otherwise: "") != ""
            && statement.Key is not ("rewriterule" or "rewriteengine")
        || statement.Is("from") || statement.Is("valid-user") || statement.Is("denied", 1)
        || ApacheRewrites.Refuses(statement)
        || (statement.Key.StartsWith("redirect", StringComparison.Ordinal) && statement.Arguments is [['4', _, _] or "gone", ..])
        || statement.Children.Exists(ConcernsAccess);

    private static string ModuleOf(string name) => name.EndsWith("_module", StringComparison.Ordinal)
        ? name[..^"_module".Length]
        : Path.GetFileNameWithoutExtension(name).Replace("mod_", "", StringComparison.Ordinal);

    private static List<Statement> OnlySwitchingOff(List<Statement> statements) =>
    [
        .. statements.Where(statement => statement.Flatten().Any(line => ContentDirectives.SwitchingOff(line) is not null)).Select(statement =>
        {
            var copy = new Statement(statement.Name, statement.Arguments, statement.Line);
            copy.Children.AddRange(OnlySwitchingOff(statement.Children));
            return copy;
        }),
    ];

    private static bool VersionHolds(Statement test)
    {
        var (sign, text) = test.Arguments.Count > 1 ? (test[0], test[1]) : ("=", test[0]);
        return Version.TryParse(text.Count('.') switch { 0 => $"{text}.0.0", 1 => $"{text}.0", _ => text }, out var version)
            && sign.TrimStart('!') is not "~"
            ? Comparison.Holds($"{ApacheVersion.CompareTo(version)}",
                sign.TrimStart('!') switch { "<" => "-lt", "<=" => "-le", ">" => "-gt", ">=" => "-ge", _ => "-eq" }, "0")
                != sign.StartsWith('!')
            : throw new NotUnderstoodException("the version is not a number");
    }

    private Location At(int line) => new(_source, _source.StartOfLine(line));

    private void Close(Location where, string problem)
    {
        _problems.Add((where, $"{problem}, so the folder is closed"));
        Own.Edits.Add(rules => rules with { ClosedAt = rules.ClosedAt ?? where });
    }

    private void Compile(List<Statement> statements, FolderSection section, Methods methods, List<Requirement> requirements)
    {
        foreach (var statement in statements)
        {
            try
            {
                if (statement.Key.StartsWith('<'))
                {
                    CompileSection(statement, section, methods, requirements);
                }
                else if (!AccessDirectives.TryCompile(statement, At(statement.Line), section, methods, requirements)
                    && !ApacheRewrites.TryCompile(statement, At(statement.Line), section) && !ContentDirectives.TryCompile(statement, section))
                {
                    throw new NotUnderstoodException("Roost does not have it");
                }
            }
            catch (Exception error) when (error is NotUnderstoodException or SettingException)
            {
                // Its arguments stay out of the log: SetEnv may hold a password.
                LeaveOut(statement, section, $"{statement.Name.TrimStart('<')} is not followed: {error.Message.TrimEnd('.')}");
            }
        }
    }

    // Nothing may be more open for the lack of a statement than it would be with it.
    private void LeaveOut(Statement statement, FolderSection section, string problem)
    {
        var where = At(statement.Line);
        if (ConcernsAccess(statement) || statement.Key == "rewriteengine" || (_hasRefusingRule && statement.Flatten().Any(line =>
            line.Key == "rewriteengine" || (line.Key == "rewriteoptions" && (line.Is("inheritdown") || line.Is("inheritdownbefore"))))))
        {
            Close(where, problem);
            return;
        }

        var switches = statement.Flatten().Skip(1).Select(ContentDirectives.SwitchingOff).OfType<Func<FolderRules, FolderRules>>().ToList();
        var unsure = statement.Flatten().SelectMany(VariableRule.NamesSetBy).Select(name => (name, where)).ToList();
        section.Edits.AddRange(switches);
        if (unsure is not [])
        {
            section.Edits.Add(rules => rules with { UnsureVariables = rules.UnsureVariables.AddRange(unsure) });
        }

        _problems.Add((where, problem + (switches is [] ? "" : "; the scripts that it switches off are off whatever its condition")
            + (unsure is [] ? "" : "; wherever access depends on its variables, the folder is closed")));
    }

    private void CompileIfModule(Statement statement, FolderSection section, Methods methods, List<Requirement> requirements)
    {
        var (module, isNegated) = (ModuleOf(statement[0].TrimStart('!')), statement[0].StartsWith('!'));
        if (Modules.Contains(module) != isNegated)
        {
            Compile(statement.Children, section, methods, requirements);
        }
        else if (!isNegated && (module.StartsWith("auth", StringComparison.Ordinal)
            ? statement.Children.Exists(ConcernsAccess)
            : statement.Flatten().Any(line => line.Key == "authtype" || line.Key.StartsWith("sslrequire", StringComparison.Ordinal))))
        {
            throw new NotUnderstoodException("Roost lacks the module, which guards access here");
        }
        else if (!isNegated && (module.Contains("php", StringComparison.Ordinal) || module is "cgi" or "cgid"))
        {
            // Roost runs the scripts that this module would.
            Compile(OnlySwitchingOff(statement.Children), section, methods, requirements);
        }
    }

    private void CompileSection(Statement statement, FolderSection section, Methods methods, List<Requirement> requirements)
    {
        switch (statement.Key)
        {
            case "<ifmodule":
                CompileIfModule(statement, section, methods, requirements);
                break;
            case "<ifversion" or "<ifdefine":
                var holds = statement.Key == "<ifversion" ? VersionHolds(statement) : statement[0].StartsWith('!');
                Compile(holds ? statement.Children : [], section, methods, requirements);
                break;
            case "<files" or "<filesmatch" when section == Own:
                var isRegex = statement.Key == "<filesmatch" || statement[0] == "~";
                var pattern = statement[statement[0] == "~" ? 1 : 0];
                var inner = new FolderSection(Own.Folder)
                {
                    Names = isRegex ? (null, PerlPattern.Compile(pattern, VirtualPath.IgnoresCase)) : (Glob.Parse(pattern), null),
                };
                FileSections.Add(inner);
                Compile(statement.Children, inner, methods, inner.Requirements);
                break;
            case "<limit" or "<limitexcept":
                Compile(statement.Children, section, new Methods(statement.Arguments, IsExcept: statement.Key == "<limitexcept"), requirements);
                break;
            case "<requireall" or "<requireany" or "<requirenone":
                var parts = new List<Requirement>();
                Compile(statement.Children, section, Methods.All, parts);
                requirements.Add(new Requirement.Limited(methods, parts is [] ? throw new NotUnderstoodException("it is empty") : statement.Key switch
                {
                    "<requireall" => new Requirement.All(parts),
                    "<requireany" => new Requirement.Any(parts),
                    _ => new Requirement.Not(new Requirement.Any(parts)),
                }));
                break;
            default:
                throw new NotUnderstoodException("Roost does not have such a section here");
        }
    }
}
