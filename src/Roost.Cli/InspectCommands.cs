using System.CommandLine;
using Roost.Admin;
using Roost.Configuration;
using Roost.Hosting;
using Roost.Setup;

namespace Roost.Cli;

/// <summary>The commands that read the configuration and change nothing.</summary>
internal static class InspectCommands
{
    // Wider steps push their origin to the right instead of moving everyone's.
    private const int WidestStep = 84;

    public static Command Check() =>
        new Command("check", "Reports every error and warning, with its line and a remedy") { Shared.Json }.Does(async line =>
    {
        var source = line.Source();
        var reading = await ConfigurationLoader.InspectAsync(source, (settings, _) => Privileges.DropForCheck(settings, source));
        var problems = reading.Diagnostics.InFileOrder();
        var errors = problems.Count(problem => problem.Severity == Severity.Error);
        var reports = problems.Select(problem => new
        {
            Severity = problem.Severity.ToString().ToLowerInvariant(),
            File = problem.Location?.File.Name,
            problem.Location?.Line,
            problem.Location?.Column,
            problem.Problem,
            problem.Remedy,
        });
        line.Print(reports, _ => Console.WriteLine(problems.Count == 0
            ? $"{source.File} is in order."
            : string.Join('\n', [.. problems, $"{Printing.Count(errors, "error")}, {Printing.Count(problems.Count - errors, "warning")}."])));
        return errors == 0 ? ExitCode.Done : ExitCode.BadInput;
    });

    public static Command Explain()
    {
        var url = new Argument<string>("URL") { Description = "An http, https, ftp or ftps URL" };
        var user = new Option<string>("--user") { Description = "Asks as this account; no password is needed", HelpName = "NAME" };
        var from = new Option<string>("--from") { Description = "The client's address [default: 127.0.0.1]", HelpName = "IP" };
        var method = new Option<string>("--method", "-X") { Description = "The HTTP method", HelpName = "METHOD", DefaultValueFactory = _ => "GET" };
        var headers = new Option<string[]>("--header", "-H")
        {
            Description = "A request header, such as \"Referer: https://example.org/\"",
            HelpName = "HEADER",
        };
        var tls = new Option<bool>("--auth-tls") { Description = "Asks as an FTP client that switches to TLS" };
        var command =
            new Command("explain", "Shows how a request is answered, and which line decides") { url, user, from, method, headers, tls, Shared.Json };
        return command.Does(async line =>
        {
            var question = new Question(line.GetRequiredValue(url), line.GetValue(user), line.GetValue(from), line.GetRequiredValue(method),
                line.GetValue(headers), line.GetValue(tls));
            line.Print(await new Explainer(line.Source()).ExplainAsync(question), Print);
        });
    }

    public static Command Sign()
    {
        var url = new Argument<string>("URL") { Description = "The file's URL as it would be without a signature" };
        var from = new Option<string>("--from") { Description = "The client's address, where links are tied to one", HelpName = "IP" };
        return new Command("sign", "Makes an expiring link to a file below `signed_links`") { url, from }.Does(
            async line => Console.WriteLine(await new Explainer(line.Source()).SignAsync(line.GetRequiredValue(url), line.GetValue(from))));
    }

    private static void Print(ExplainReport report)
    {
        var steps = report.Steps.Select(step => step with { Text = Printing.Plain(step.Text) }).ToList();
        var topicWidth = steps.Select(step => step.Topic.Length).DefaultIfEmpty().Max();
        var textWidth = steps.Where(step => step is { Origin: not null, Text.Length: <= WidestStep }).Select(step => step.Text.Length)
            .DefaultIfEmpty().Max();
        Console.WriteLine(Printing.Bold(Printing.Plain(report.Request)) + "\n");
        foreach (var step in steps)
        {
            var mark = step.Verdict switch { "allows" => Printing.Good("+"), "refuses" => Printing.Bad("x"), _ => " " };
            var text = step.Origin is null ? step.Text : $"{step.Text.PadRight(textWidth)}  {Printing.Faint(step.Origin)}";
            Console.WriteLine($"{mark} {Printing.Bold(step.Topic.PadRight(topicWidth))}  {text}");
        }

        var outcome = Printing.Plain(report.Status == 0 ? report.Outcome : $"{report.Status} {report.Outcome}");
        Console.WriteLine("\n" + (report.Status is > 0 and < 400 ? Printing.Good(outcome) : Printing.Bad(outcome)));
    }
}
