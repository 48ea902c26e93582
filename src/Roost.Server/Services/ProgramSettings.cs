using System.Collections.Frozen;
using Roost.Access;
using Roost.Configuration;
using Roost.Logging;
using Roost.Processes;

namespace Roost.Services;

/// <summary>What every program that Roost starts is given.</summary>
internal sealed record ProgramSettings : Section
{
    [Setting("Variables for the program. Of the server's own it gets only `PATH`.")]
    public IReadOnlyDictionary<string, string> Environment { get; init; } = FrozenDictionary<string, string>.Empty;

    [Setting("The names of further variables of the server's that the program gets.")]
    public IReadOnlyList<string> PassEnvironment { get; init; } = [];

    [Setting("The folder that the program runs in.", Default = "a CGI script's own; else the configuration's")]
    public DiskPath? Folder { get; init; }

    [Setting("A log for the program's errors and messages, written like a log's `file`.", Default = "the server's log")]
    public LogTarget? Log { get; init; }

    public Dictionary<string, string> AddVariables(Dictionary<string, string> variables)
    {
        foreach (var name in PassEnvironment)
        {
            if (System.Environment.GetEnvironmentVariable(name) is { } value)
            {
                variables[name] = value;
            }
        }

        foreach (var (name, value) in Environment)
        {
            variables[name] = value;
        }

        return variables;
    }

    /// <summary>Checks the settings, and opens the log.</summary>
    /// <returns>Takes who printed a line, and the line.</returns>
    public Action<string, string> Compile(Compilation compilation)
    {
        foreach (var (name, _) in Environment.Where(each => each.Key == "" || each.Key.Contains('=') || $"{each}".Contains('\0')))
        {
            compilation.Diagnostics.Error(Where(nameof(Environment)), $"`{name}` cannot be a variable.",
                "Leave = out of its name, and NUL out of both.");
        }

        if (Folder is not null)
        {
            Mount.Check(Folder.From(compilation.Folder), Where(nameof(Folder)), compilation.Diagnostics);
        }

        return Log is not null && compilation.Logs.OpenText(Log, Where(nameof(Log))) is { } own
            ? (source, line) => own.Write($"{source}: {line}")
            : compilation.Supervisor.LogOutput;
    }

    /// <summary>The call of a command, whose first word is the program. Null once it is reported that there is none.</summary>
    public ProgramCall? CallOf(IReadOnlyList<string> command, Location? origin, Compilation compilation)
    {
        if (command is not [var name, ..] || command.Any(word => word.Contains('\0', StringComparison.Ordinal)))
        {
            compilation.Diagnostics.Error(origin, "The command names no program.", "Write the program and its arguments as a list.");
            return null;
        }

        if (Executables.Find(name, compilation.Folder) is not { } file)
        {
            compilation.Diagnostics.Error(origin, $"The program `{name}` is not installed.", Executables.RemedyFor(name));
            return null;
        }

        return new ProgramCall(file, [.. command.Skip(1)], Folder?.From(compilation.Folder) ?? compilation.Folder, AddVariables([]));
    }
}
