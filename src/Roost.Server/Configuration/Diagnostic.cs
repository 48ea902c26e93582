using System.Text;
using Roost.Configuration.Syntax;

namespace Roost.Configuration;

internal enum Severity
{
    Warning,
    Error,
}

/// <summary>Something wrong with the configuration: where, what, and how to mend it.</summary>
internal sealed record Diagnostic(Severity Severity, Location? Location, string Problem, string Remedy)
{
    private const int WidestExcerpt = 160;

    /// <summary>The report as a compiler would print it. Secrets on the quoted line are masked, as it also goes to the log.</summary>
    public override string ToString() => Report(Severity == Severity.Error ? "error: " : "warning: ");

    /// <summary>For a line of the log, which names the severity itself.</summary>
    public string WithoutSeverity() => Report("");

    private string Report(string label)
    {
        var option = Location?.File.Options.ElementAtOrDefault(Location.Line - 1);
        var report = new StringBuilder();
        report.Append(Location is null ? "" : $"{option ?? $"{Location}"}: ").Append(label).Append(Problem);
        if (Location is not null && option is null)
        {
            AppendExcerpt(report, Location);
        }

        return report.Append("\n    ").Append(Remedy).ToString();
    }

    private static void AppendExcerpt(StringBuilder report, Location location)
    {
        var line = Secrets.Mask(location.File.TextOfLine(location.Line));
        var caret = Math.Min(location.Column - 1, line.Length);
        var skipped = line.Length > WidestExcerpt ? Math.Max(0, caret - (WidestExcerpt / 2)) : 0;
        report.Append("\n    | ");
        foreach (var c in line.AsSpan(skipped, Math.Min(WidestExcerpt, line.Length - skipped)))
        {
            report.Append(char.IsControl(c) ? ' ' : c);
        }

        report.Append("\n    | ").Append(' ', caret - skipped).Append('^');
    }
}
