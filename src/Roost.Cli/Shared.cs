using System.CommandLine;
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

    public static ConfigurationSource Source(this ParseResult line) =>
        (line.GetValue(Config) ?? Environment.GetEnvironmentVariable("ROOST_CONFIG")) is var path && path is "" && line.GetValue(Config) is not null
            ? throw new OperationException("--config is empty. Name a file or a folder.", isBadInput: true)
            : ConfigurationSource.At(string.IsNullOrEmpty(path) ? "." : path) with { Overrides = line.GetValue(Overrides) ?? [] };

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
