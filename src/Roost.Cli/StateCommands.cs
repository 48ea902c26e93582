using System.CommandLine;
using System.Globalization;
using Roost.Activity;
using Roost.Admin;

namespace Roost.Cli;

/// <summary>The commands for what the server has learnt. They work whether it runs or not.</summary>
internal static class StateCommands
{
    private static readonly (string Label, Func<StatisticsReport, long> Read)[] Figures =
    [
        ("Seconds up", report => report.UptimeSeconds),
        ("  since the start", report => report.CurrentUptimeSeconds),
        ("Requests", report => report.Requests),
        ("  errors", report => report.Errors),
        ("  not modified", report => report.NotModified),
        ("  HTML", report => report.Html),
        ("  images", report => report.Images),
        ("  compressed", report => report.Compressed),
        ("  uploads", report => report.Uploads),
        ("  downloads", report => report.Downloads),
        ("Bytes sent", report => report.BytesSent),
        ("  saved by compression", report => report.BytesSavedByCompression),
        ("Bytes received", report => report.BytesReceived),
        ("Logins", report => report.Logins),
        ("Failed logins", report => report.FailedLogins),
    ];

    public static Command Ban()
    {
        var address = new Argument<string>("ADDRESS") { Description = "An address, or a network such as 192.0.2.0/24" };
        var duration = new Option<string>("--for") { Description = "How long, such as 1h or 7d [default: for ever]", HelpName = "TIME" };
        var reason = new Option<string>("--reason") { Description = "A note for the list", HelpName = "TEXT" };
        return new Command("ban", "Lists, adds and lifts bans")
        {
            new Command("list", "Lists the bans") { Shared.Json }.Does(async line => line.Print(await line.Server().RunAsync(new ListBans()), Print)),
            new Command("add", "Bans an address or a network") { address, duration, reason }.Does(async line =>
            {
                var ban = await line.Server().RunAsync(new AddBan(line.GetRequiredValue(address), line.GetValue(duration), line.GetValue(reason)));
                Console.WriteLine($"Banned {ban.Address} {(ban.Until is { } end ? $"until {Printing.Time(end)}" : "for ever")}.");
            }),
            new Command("remove", "Lifts a ban") { address }.Does(async line =>
                Console.WriteLine($"Lifted the ban of {await line.Server().RunAsync(new RemoveBan(line.GetRequiredValue(address)))}.")),
        };
    }

    public static Command Stats()
    {
        var scope = new Argument<string>("SERVICE") { Description = "Such as web.main or user.ann [default: all]", Arity = ArgumentArity.ZeroOrOne };
        var reset = new Option<bool>("--reset") { Description = "Sets the figures to zero" };
        return new Command("stats", "Shows what the server, its services and its users have done") { scope, reset, Shared.Json }.Does(
            async line => line.Print(await line.Server().RunAsync(new GetStatistics(line.GetValue(scope), line.GetValue(reset))), Print));
    }

    private static void Print(BanReport[] bans) => Printing.Table(bans is [] ? [["Nobody is banned."]] :
    [
        ["ADDRESS", "SINCE", "UNTIL", "REASON"],
        .. bans.Select(ban => new[] { ban.Address, Printing.Time(ban.Since), ban.Until is { } end ? Printing.Time(end) : "for ever", ban.Reason }),
    ]);

    /// <summary>There may be hundreds of users, so each gets a row and not a column.</summary>
    private static void Print(StatisticsReport[] reports)
    {
        var users = Array.FindAll(reports, report => report.Scope.StartsWith(Statistics.UserPrefix, StringComparison.Ordinal));
        if (users.Length < reports.Length)
        {
            PrintServices([.. reports.Except(users)]);
            Console.Write(users is [] ? "" : Environment.NewLine);
        }

        if (users is not [])
        {
            Printing.Table(
            [
                ["", "Logins", "Downloads", "Bytes sent", "Uploads", "Bytes received", "Errors"],
                .. users.Select(user => new[] { user.Logins, user.Downloads, user.BytesSent, user.Uploads, user.BytesReceived, user.Errors }
                    .Select(figure => figure.ToString("N0", CultureInfo.InvariantCulture)).Prepend(user.Scope).ToArray()),
            ], alignsNumbers: true);
        }
    }

    private static void PrintServices(StatisticsReport[] reports) => Printing.Table(
    [
        ["", .. reports.Select(report => report.Scope)],
        ["Counted since", .. reports.Select(report => Printing.Time(report.Since))],
        .. Figures.Select(figure =>
            reports.Select(report => figure.Read(report).ToString("N0", CultureInfo.InvariantCulture)).Prepend(figure.Label).ToArray()),
    ], alignsNumbers: true);
}
