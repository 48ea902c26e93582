using System.CommandLine;
using System.Diagnostics.CodeAnalysis;
using Roost.Admin;
using Roost.Configuration;

namespace Roost.Cli;

/// <summary>The options that several commands take.</summary>
internal static class Shared
{
    public static Option<string> Config { get; } = new("--config", "-c")
    {
        Description = "The configuration file, or a folder holding roost.toml [default: $ROOST_CONFIG, then ./roost.toml]",
        HelpName = "PATH",
        Recursive = true,
    };

    public static Option<string[]> Overrides { get; } = new("--option", "-o")
    {
        Description = "Sets a key over what the files say, such as -o web.main.listen=:8000",
        HelpName = "KEY=VALUE",
        Recursive = true,
    };

    public static Option<bool> Json { get; } = new("--json") { Description = "Prints JSON" };

    public static ConfigurationSource Source(this ParseResult line)
    {
        var path = NotEmpty(line.GetValue(Config), "--config") ?? Environment.GetEnvironmentVariable("ROOST_CONFIG");
        return ConfigurationSource.At(string.IsNullOrEmpty(path) ? "." : path) with { Overrides = line.GetValue(Overrides) ?? [] };
    }

    /// <summary>Refuses the path that a script's unset variable becomes.</summary>
    [return: NotNullIfNotNull(nameof(path))]
    public static string? NotEmpty(string? path, string name) =>
        path is "" ? throw new OperationException($"{name} is empty. Give it a path.", isBadInput: true) : path;

    public static Management Server(this ParseResult line) => new(line.Source());

    public static Command Does(this Command command, Func<ParseResult, Task<int>> action)
    {
        command.SetAction((line, _) => action(line));
        return command;
    }

    public static Command Does(this Command command, Func<ParseResult, Task> action)
    {
        command.SetAction((line, _) => action(line));
        return command;
    }
}
