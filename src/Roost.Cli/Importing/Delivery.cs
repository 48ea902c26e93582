using System.Text;
using Roost.Accounts;
using Roost.Admin;
using Roost.Configuration;
using Roost.Files;
using Roost.Setup;

namespace Roost.Cli.Importing;

/// <summary>Writes what an import has made, and sees to it that Roost can start on it.</summary>
internal sealed class Delivery(Migration migration, string folder)
{
    public const string ReportName = "import-report.txt";

    private const int MaxRounds = 20;

    private static readonly string[] Order =
        ["server", "console", "bans", "pipes", "web", "ftp", "mail", "smtp", "pop3", "shell", "groups", "sources", "users"];

    // Leaving one of these out opens nothing. Any other key that Roost refuses switches its service or account off.
    private static readonly string[] Harmless =
    [
        "types", "default_type", "log", "xferlog", "errors", "index", "greeting", "welcome", "goodbye", "contact", "compress", "limits",
        "listing.time_zone", "passive_ports", "aliases", "search_path", "start", "headers", "realm", "ssi", "cgi.timeout", "cgi.max_time",
        "cgi.environment", "lookups",
    ];

    private readonly ConfigurationSource _source = ConfigurationSource.At(Path.Join(folder, ConfigurationSource.DefaultFileName));
    private readonly List<(string Text, Table? Table, Assignment? Assignment)> _lines = [];

    public int PasswordCost { get; init; } = StoredPassword.DefaultCost;

    public async Task WriteAsync(bool force)
    {
        string[] names = [ConfigurationSource.DefaultFileName, ReportName, .. migration.Files.Keys];
        if (!force && names.Select(name => Path.Join(folder, name)).FirstOrDefault(Path.Exists) is { } existing)
        {
            throw new OperationException($"{existing} exists already. Name another folder, or add --force to replace it.");
        }

        ReportUntaken();
        migration.People.HashPasswords(PasswordCost);
        migration.StandIns.Append(".").ToList().ForEach(name => Directory.CreateDirectory(Path.Join(folder, name)));
        migration.Files.ToList().ForEach(file => Write(file.Key, file.Value));
        for (var round = 0; ; round++)
        {
            var draft = _source with { Drafts = _source.Drafts.Add(_source.File!, Render()) };
            var problems = (await ConfigurationLoader.InspectAsync(draft)).Diagnostics.InFileOrder();
            if (round == MaxRounds
                || !problems.Where(problem => problem.Severity == Severity.Error).DistinctBy(LineOf).Select(Strike).ToList().Contains(true))
            {
                problems.DistinctBy(Words).ToList()
                    .ForEach(problem => migration.Report.Check(new Place(ConfigurationSource.DefaultFileName, LineOf(problem)), Words(problem)));
                break;
            }
        }

        Write(ReportName, $"{migration.Report}");
        Write(ConfigurationSource.DefaultFileName, Render());
    }

    private static int LineOf(Diagnostic problem) => problem.Location?.Line ?? 0;

    private static string Words(Diagnostic problem) => $"{problem.Problem} {problem.Remedy}";

    private void Write(string name, string text)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(Path.Join(folder, name))!);
        OwnFiles.Replace(Path.Join(folder, name), Encoding.UTF8.GetBytes(text));
    }

    // The manual's page for the format is the one list of what becomes of each old setting.
    private void ReportUntaken()
    {
        var page = $"migrating/{migration.Format.Name}.md";
        using var manual = new StreamReader(typeof(Delivery).Assembly.GetManifestResourceStream(page)!);
        var rows = manual.ReadToEnd().Split('\n').Select(line => line.Split(" | ")).Where(cells => cells is [['|', ..], _]).ToList();
        foreach (var setting in migration.Untaken)
        {
            var inSection = rows.FindAll(row => setting.Section is "" || Names(row, $"[{setting.Section}]"));

            // A section that the page does not know may have a name of the user's choice.
            inSection = inSection is [] ? rows.FindAll(row => !row[0].Contains("`[", StringComparison.Ordinal)) : inSection;
            var row = inSection.Find(row => Names(row, setting.Key))
                ?? inSection.Find(row => setting.Section != "" && row[0].EndsWith("]`", StringComparison.Ordinal));
            migration.Report.Omitted(setting.Place, $"{(setting.Section is "" ? "" : $"[{setting.Section}] ")}{setting.Key}: "
                + (row?[1].TrimEnd('|', ' ', '\r')
                    ?? $"The old server's manual has no such setting here. If it mattered, look for its equal in {page}."));
        }

        static bool Names(string[] row, string name) => row[0].Contains($"`{name.Replace('_', '-')}`", StringComparison.OrdinalIgnoreCase);
    }

    /// <summary>False if nothing can be done about the error.</summary>
    private bool Strike(Diagnostic error)
    {
        if (_lines.ElementAtOrDefault(LineOf(error) - 1) is not (_, { } table, var assignment) || error.Location!.File.Path != _source.File)
        {
            return false;
        }

        var place = assignment?.From ?? new Place(ConfigurationSource.DefaultFileName, 0);
        if (assignment is not null && Harmless.Any(key => $"{assignment.Key}.".StartsWith($"{key}.", StringComparison.Ordinal)))
        {
            migration.Report.Omitted(place, $"`{assignment.Key}` of {table.Owner.FullName} is written as a comment. {Words(error)}");
            return assignment.IsStruck = true;
        }

        var canClose = table.Owner.FullName.Split('.')[0] is not ("server" or "bans" or "pipes" or "sources" or "mail");
        migration.Report.Closed(place,
            $"{table.Owner.FullName} is switched off, as Roost refuses {assignment?.Key ?? "a table"} in it. {Words(error)}");
        table.IsStruck = assignment is null || !canClose;
        assignment?.IsStruck = true;
        table.Owner.Set("enabled", canClose ? false : null, comment: "see the report");
        return true;
    }

    private string Render()
    {
        _lines.Clear();
        _lines.Add(($"# Imported from {migration.Format.Title}. {ReportName} lists what needs you, and `roost check` reports mistakes.", null, null));
        migration.Tables.OrderBy(table => Array.IndexOf(Order, table.FullName.Split('.')[0])).ToList()
            .ForEach(table => Render(table, isStruck: false));
        return string.Concat(_lines.Select(line => line.Text + "\n"));
    }

    private void Render(Table table, bool isStruck)
    {
        isStruck |= table.IsStruck;
        _lines.Add(("", null, null));
        _lines.AddRange(table.Comment is { } comment ? [($"# {Printing.Plain(comment)}", null, null)] : []);
        _lines.Add(((isStruck ? "# " : "") + table.Header, table, null));
        foreach (var each in table.Assignments.OrderBy(assignment => assignment.Key.StartsWith("types.", StringComparison.Ordinal)))
        {
            var remark = each.Comment is null ? "" : $"    # {Printing.Plain(each.Comment)}";
            _lines.Add(($"{(isStruck || each.IsStruck ? "# " : "")}{each.Key} = {each.Value}{remark}", table, each));
        }

        table.Children.ForEach(child => Render(child, isStruck));
    }
}
