using System.CommandLine;
using System.Text.Json;
using System.Text.Json.Nodes;
using Roost.Admin;
using Roost.Configuration.Syntax;

namespace Roost.Cli;

/// <summary><c>roost config</c>: single settings, and the versions that the server has run.</summary>
internal static class ConfigCommands
{
    private static readonly Argument<string> Key = new("KEY") { Description = "Such as web.main.root or web.main.paths.0.match" };
    private static readonly Option<bool> DryRun = new("--dry-run") { Description = "Shows the difference, and saves nothing" };

    public static Command Config() =>
        new("config", "Reads and changes settings, and goes back to earlier versions") { Get(), Set(), Unset(), History(), Diff(), Rollback() };

    private static Command Get() =>
        new Command("get", "Prints a setting as the files give it, or else its default") { Key, Shared.Json }.Does(async line =>
    {
        var setting = await line.Server().RunAsync(new GetSetting(line.GetRequiredValue(Key)));
        line.Print(setting.Value ?? setting.Default ?? throw new OperationException($"The files do not give `{setting.Key}`."), value =>
            Console.WriteLine(value switch
            {
                JsonObject table => string.Join('\n', TomlSyntax.Entries(table).Select(entry => $"{entry.Key} = {entry.Value}")),
                _ => value.GetValueKind() == JsonValueKind.String ? (string)value! : TomlSyntax.Value(value),
            }));
    });

    private static Command Set()
    {
        var value = new Argument<string>("VALUE") { Description = "Plain text, or TOML if it starts like a string, list or table" };
        return new Command("set", "Changes a setting, keeping the file's comments") { Key, value, DryRun }.Does(line =>
            ChangeAsync(line,
                new SetSetting(line.GetRequiredValue(Key), SetSetting.ValueOf(line.GetRequiredValue(Key), line.GetRequiredValue(value)))));
    }

    private static Command Unset() => new Command("unset", "Removes a setting or table") { Key, DryRun }.Does(line =>
        ChangeAsync(line, new RemoveSetting(line.GetRequiredValue(Key))));

    private static Command History() => new Command("history", "Lists the versions that the server has run") { Shared.Json }.Does(async line =>
        line.Print(await line.Server().RunAsync(new ListVersions()), versions => Printing.Table(versions is [] ? [["The server has not run yet."]] :
        [
            ["VERSION", "TIME", "BY", "CHANGED"],
            .. versions.Select(each => new[]
            {
                $"{each.Number}", Printing.Time(each.Time), Printing.Plain(each.Author), Printing.Plain(each.Summary)
                    + (each.Applied ? "" : " (refused)"),
            }),
        ])));

    private static Command Diff()
    {
        var numbers = new Argument<long[]>("VERSION")
        {
            Description = "With one, what it changed; with two, from the first to the second; with none, what the files on disk change",
            Arity = new ArgumentArity(0, 2),
        };
        return new Command("diff", "Shows how versions differ, without secrets") { numbers }.Does(async line =>
            PrintDiff((await line.Server().RunAsync(line.GetValue(numbers) switch
            {
                [var from, var to] => new DiffVersions(to, from),
                [var one] => new DiffVersions(one),
                _ => new DiffVersions(),
            })).Diff));
    }

    private static Command Rollback()
    {
        var number = new Argument<long?>("VERSION")
        {
            Description = "As `roost config history` shows it [default: the last one that differs from the files]",
            Arity = ArgumentArity.ZeroOrOne,
        };
        return new Command("rollback", "Puts the files of an earlier version back") { number, DryRun }.Does(line =>
            ChangeAsync(line, new RollBack(line.GetValue(number))));
    }

    private static async Task<int> ChangeAsync(ParseResult line, EditOperation<ChangeReport> change)
    {
        var report = await line.Server().RunAsync(change with { DryRun = line.GetValue(DryRun) });
        PrintDiff(report.Diff);
        Printing.Problems(report);
        return report.Acceptable ? ExitCode.Done : ExitCode.BadInput;
    }

    private static void PrintDiff(string diff)
    {
        var lines = diff is "" ? ["There is no difference."] : diff.TrimEnd().Replace('\t', ' ').ReplaceLineEndings("\n").Split('\n');
        foreach (var line in lines.Select(Printing.Plain))
        {
            Console.WriteLine(line is ['+', ..] ? Printing.Good(line) : line is ['-', ..] ? Printing.Bad(line) : line);
        }
    }
}
