using System.CommandLine;
using System.Globalization;
using System.Text.Json;
using Roost.Admin;

namespace Roost.Cli;

internal static class Printing
{
    private static readonly JsonSerializerOptions Indented = new(ControlSocket.Json) { WriteIndented = true };

    private static bool UsesColour { get; } = !Console.IsOutputRedirected && Environment.GetEnvironmentVariable("NO_COLOR") is null or ""
        && Environment.GetEnvironmentVariable("TERM") != "dumb";

    /// <summary>Prints the value as JSON if that was asked for, and else for people.</summary>
    public static void Print<T>(this ParseResult line, T value, Action<T> forPeople)
    {
        if (line.GetValue(Shared.Json))
        {
            Console.WriteLine(JsonSerializer.Serialize(value, Indented));
        }
        else
        {
            forPeople(value);
        }
    }

    public static void Table(IReadOnlyList<string[]> rows, bool alignsNumbers = false) => Lines(rows, alignsNumbers).ForEach(Console.WriteLine);

    public static List<string> Lines(IReadOnlyList<string[]> rows, bool alignsNumbers = false)
    {
        var widths = Enumerable.Range(0, rows.Count > 0 ? rows[0].Length : 0).Select(column => rows.Max(row => row[column].Length)).ToList();
        return [.. rows.Select(row => string.Join("  ", row.Select(Padded)).TrimEnd())];

        string Padded(string cell, int column) => alignsNumbers && column > 0 ? cell.PadLeft(widths[column]) : cell.PadRight(widths[column]);
    }

    public static void Warnings(IEnumerable<string> warnings)
    {
        foreach (var warning in warnings)
        {
            Console.WriteLine($"{Bad("Warning:")} {Plain(warning)}");
        }
    }

    /// <summary>All errors, and the warnings that the change brings.</summary>
    public static void Problems(ChangeReport report)
    {
        foreach (var found in report.Problems.Where(found => found is not { Severity: "warning", Standing: true }))
        {
            Console.Error.WriteLine($"{(found.File is null ? "" : $"{found.File}:{found.Line}: ")}{found.Severity}: {found.Problem}");
            Console.Error.WriteLine($"    {found.Remedy}");
        }
    }

    public static string Time(DateTimeOffset time) => time.ToLocalTime().ToString("yyyy-MM-dd HH:mm:ss", CultureInfo.InvariantCulture);

    public static string Size(long bytes) => bytes switch
    {
        < 1000 => $"{bytes} B",
        < 1_000_000 => $"{bytes / 1e3:0.#} KB",
        < 1_000_000_000 => $"{bytes / 1e6:0.#} MB",
        _ => $"{bytes / 1e9:0.#} GB",
    };

    public static string Span(TimeSpan span) =>
        span.Days > 0 ? $"{span.Days}d {span.Hours}h" : span.Hours > 0 ? $"{span.Hours}h {span.Minutes}m" : $"{span.Minutes}m {span.Seconds}s";

    public static string Count(int number, string noun) => $"{number} {noun}{(number == 1 ? "" : "s")}";

    /// <summary>Text that may come from a URL or a file's name, made harmless to a terminal.</summary>
    public static string Plain(string text) => string.Concat(text.Select(c => char.IsControl(c) ? $"\\x{(int)c:x2}" : $"{c}"));

    public static string Bold(string text) => Styled(text, "1");

    public static string Faint(string text) => Styled(text, "2");

    public static string Good(string text) => Styled(text, "32");

    public static string Bad(string text) => Styled(text, "31");

    private static string Styled(string text, string code) => UsesColour ? $"\e[{code}m{text}\e[0m" : text;
}
