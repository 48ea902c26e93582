using Roost.Access;
using Roost.Processes;
using Roost.Services;
using Roost.Web.Options;

namespace Roost.Web.Scripts;

/// <summary>Where the scripts of one kind run, and where what they need besides their settings is.</summary>
/// <param name="IsDefault">The layer only switches scripts on or tunes them, so an earlier layer's runner stays in use.</param>
internal sealed record Runner<T>(T Value, bool IsDefault);

/// <summary>What is made ready for the scripts at a path: of one layer, or of all that match, laid over each other.</summary>
internal sealed record ScriptLayer
{
    public static ScriptLayer None { get; } = new();

    public Runner<Turnstile>? CgiTurns { get; init; }

    /// <summary>The full path of the CGI interpreter.</summary>
    public string? Interpreter { get; init; }

    public Runner<FastCgiServer>? FastCgi { get; init; }

    public Runner<FastCgiServer>? Php { get; init; }

    /// <summary>By the settings that name them. They take who printed a line, and the line.</summary>
    public IReadOnlyDictionary<string, Action<string, string>> Logs { get; init; } = new Dictionary<string, Action<string, string>>();

    /// <param name="site">The site's own options, which a block's are laid over; null for the site itself.</param>
    public static ScriptLayer Compile(WebOptions options, WebOptions? site, string siteName, string scope, long largestBody, Compilation compilation)
    {
        var logs = new Dictionary<string, Action<string, string>>();
        foreach (var script in new[] { options.Cgi.Script, options.Fastcgi.Script, options.Php.Script }.Where(script =>
            script.Origin.Table is not null))
        {
            logs[$"{script.Program.Log}"] = script.Program.Compile(compilation);
            if (script.SendfileRoot is { } root)
            {
                compilation.UseRoot(root, script.Where(nameof(script.SendfileRoot)));
            }
        }

        var (cgi, hasOwnTurns) = (options.Cgi, options.Cgi.Gives(nameof(CgiSettings.Concurrency)));
        return new ScriptLayer
        {
            CgiTurns = !cgi.Enabled ? null : new(compilation.Supervisor.TurnstileFor(hasOwnTurns ? scope : siteName), IsDefault: !hasOwnTurns),
            Interpreter = cgi.Interpreter is []
                ? null
                : cgi.Script.Program.CallOf(cgi.Interpreter, cgi.Where(nameof(cgi.Interpreter)), compilation)?.File,
            FastCgi = CompileServer(options.Fastcgi, site?.Fastcgi, "fastcgi"),
            Php = CompileServer(options.Php, site?.Php, "php"),
            Logs = logs,
        };

        Runner<FastCgiServer>? CompileServer<T>(T own, T? sites, string key)
            where T : FastCgiSettings
        {
            var isDefault = !FastCgiServer.IsChosenBy(own);
            return !own.Enabled || (isDefault && sites is { Enabled: true })
                || FastCgiServer.Compile(own, sites, $"{(isDefault ? siteName : scope)} {key}", largestBody, compilation) is not { } server
                ? null
                : new Runner<FastCgiServer>(server, isDefault);
        }
    }

    public ScriptLayer Under(ScriptLayer later) => later.Logs.Count == 0 ? this : new()
    {
        CgiTurns = Choose(CgiTurns, later.CgiTurns),
        Interpreter = later.Interpreter ?? Interpreter,
        FastCgi = Choose(FastCgi, later.FastCgi),
        Php = Choose(Php, later.Php),
        Logs = later.Logs.UnionBy(Logs, log => log.Key).ToDictionary(),
    };

    /// <summary>Whether a file's name has it run where PHP is on.</summary>
    public static bool IsPhp(VirtualPath path) => path.Text.EndsWith(".php", StringComparison.OrdinalIgnoreCase);

    private static Runner<T>? Choose<T>(Runner<T>? earlier, Runner<T>? later) =>
        later is null || (later.IsDefault && earlier is not null) ? earlier : later;
}
