using System.Diagnostics;

namespace Roost.Testing;

internal sealed record ToolResult(int ExitCode, string Output, string Errors)
{
    public string All => Output + Errors;

    /// <summary>The output of a run that has to have succeeded.</summary>
    public string Succeeded()
    {
        Assert.True(ExitCode == 0, $"Exit status {ExitCode}:\n{All}");
        return Output;
    }
}

/// <summary>Runs a real program.</summary>
internal sealed record Tool(string Name)
{
    public string? Folder { get; init; }

    public string Input { get; init; } = "";

    public TimeSpan Patience { get; init; } = 3 * Wait.Patience;

    public IReadOnlyDictionary<string, string> Environment { get; init; } = new Dictionary<string, string>();

    /// <summary>Skips the test if the program is not installed. In CI it fails instead.</summary>
    public static string Find(string name)
    {
        var folders = $"{System.Environment.GetEnvironmentVariable("PATH")}:/usr/sbin".Split(':');
        var path = Path.IsPathRooted(name) ? name : folders.Select(folder => Path.Join(folder, name)).FirstOrDefault(File.Exists);
        Assert.True(path is not null || System.Environment.GetEnvironmentVariable("CI") is null, $"{name} is not installed.");
        Assert.SkipWhen(path is null, $"{name} is not installed; ./test installs it.");
        return path;
    }

    public static async Task EndAsync(Process? started)
    {
        using var process = started;
        process?.Kill(entireProcessTree: true);
        await (process?.WaitForExitAsync() ?? Task.CompletedTask);
    }

    public static Task<ToolResult> RunAsync(string name, params string[] arguments) => new Tool(name).RunAsync(arguments);

    public async Task<ToolResult> RunAsync(IEnumerable<string> arguments)
    {
        using var process = Start(arguments);
        var (output, errors) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        try
        {
            await process.StandardInput.WriteAsync(Input);
            process.StandardInput.Close();
            await process.WaitForExitAsync().WaitAsync(Patience);
            return new ToolResult(process.ExitCode, await output, await errors);
        }
        finally
        {
            // Looking for a tree reads all of /proc, even for a process that has ended.
            if (!process.HasExited)
            {
                process.Kill(entireProcessTree: true);
            }
        }
    }

    public Process Start(IEnumerable<string> arguments)
    {
        var start = new ProcessStartInfo(Find(Name), arguments)
        {
            WorkingDirectory = Folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };

        // A proxy of the machine's must not get what is meant for loopback.
        foreach (var name in start.Environment.Keys.Where(name =>
            name.EndsWith("_proxy", StringComparison.OrdinalIgnoreCase) || name == "ROOST_CONFIG").ToList())
        {
            start.Environment.Remove(name);
        }

        start.Environment["LC_ALL"] = "C.UTF-8";
        foreach (var (name, value) in Environment)
        {
            start.Environment[name] = value;
        }

        return Process.Start(start)!;
    }
}
