using System.CommandLine;
using System.Diagnostics;
using Roost.Admin;
using Roost.Admin.Backups;
using Roost.Setup;

namespace Roost.Cli;

/// <summary>The commands that copy a whole installation: to a file, from one, and to PostgreSQL.</summary>
internal static class BackupCommands
{
    private static readonly Argument<string> BackupFile = new("FILE") { Description = "The backup, such as roost.tar.gz" };
    private static readonly Option<bool> Quiet = new("--quiet", "-q") { Description = "Prints only warnings and errors" };

    public static Command Backup()
    {
        var sites = new Option<bool>("--sites") { Description = "Also saves the files of sites and accounts" };
        const string Purpose = "Saves configuration, keys, database, queue and mailboxes, also while the server runs";
        return new Command("backup", Purpose) { BackupFile, sites, Quiet }.Does(async line =>
        {
            var file = PathIn(line);
            Printing.Warnings(await Admin.Backups.Backup.WriteAsync(line.Source(), file, line.GetValue(sites), ProgressFor(line)));
            Say(line, $"Saved {file}, {Printing.Size(new FileInfo(file).Length)}. It holds keys and passwords.");
        });
    }

    public static Command Restore()
    {
        var force = new Option<bool>("--force") { Description = "Also overwrites what is newer than the backup" };
        var verify = new Option<bool>("--verify") { Description = "Only checks that the backup is whole" };
        var sqlite = new Option<bool>("--sqlite") { Description = "Restores to SQLite, and takes `database` out of [server]" };
        return new Command("restore", "Checks a backup, and puts it in place") { BackupFile, force, verify, sqlite, Quiet }.Does(async line =>
        {
            using var backup = new BackupReader(PathIn(line));
            var (progress, verified) = (ProgressFor(line), default(Verified)!);
            progress.Run("verifying", () => verified = backup.Verify(progress));
            var origin = $"backup of {Printing.Time(verified.Manifest.Created)}, made by Roost {verified.Manifest.Release}";
            if (line.GetValue(verify))
            {
                Say(line, $"The {origin}, is whole.");
                return;
            }

            var restore = new Restore(backup, verified, line.Source(), line.GetValue(sqlite));
            await restore.RunAsync(line.GetValue(force), progress);
            Say(line, $"Restored the {origin}, to {line.Source().Folder}.");
            if (restore.SetAside is { } folder)
            {
                Say(line, $"The former database and queue are in {folder}. Remove it once all is well.");
            }

            // What a backup does not hold may be missing here: plug-ins, or programs such as PHP.
            foreach (var problem in (await ConfigurationLoader.InspectAsync(line.Source())).Diagnostics.InFileOrder())
            {
                Console.Error.WriteLine(problem);
            }
        });
    }

    public static Command Database()
    {
        var address = new Argument<string>("ADDRESS") { Description = "Such as 'postgres://roost:${PASSWORD}@db.example.org/roost'" };
        var force = new Option<bool>("--force") { Description = "Replaces what Roost has in that database" };
        return new Command("database", "Changes where the state is kept")
        {
            new Command("move", "Copies the state from SQLite to PostgreSQL, and sets `database` in [server]") { address, force, Quiet }.Does(
                async line => Say(line, "The state is now in "
                    + await Engines.MoveToPostgresAsync(line.Source(), line.GetRequiredValue(address), line.GetValue(force), ProgressFor(line))
                    + ". SQLite's file is no longer used.")),
        };
    }

    private static string PathIn(ParseResult line) => line.GetRequiredValue(BackupFile) is { Length: > 0 } and not "-" and var file
        ? Path.GetFullPath(file)
        : throw new OperationException("Name a file for the backup.", isBadInput: true);

    private static void Say(ParseResult line, string text)
    {
        if (!line.GetValue(Quiet))
        {
            Console.WriteLine(text);
        }
    }

    /// <summary>A terminal gets a line that counts up. A log gets one for each stage, and one now and then in a long stage.</summary>
    private static Progress ProgressFor(ParseResult line)
    {
        var (clock, isTerminal) = (Stopwatch.StartNew(), !Console.IsOutputRedirected);
        var pause = TimeSpan.FromSeconds(isTerminal ? 0.2 : 30);
        return new Progress(progress =>
        {
            if ((progress.IsStageDone || clock.Elapsed > pause) && !line.GetValue(Quiet))
            {
                var noun = (progress.Stage == "database" ? "row" : "file") + (progress.Items == 1 ? "" : "s");
                var text = $"{progress.Stage,-14}{progress.Items,9:N0} {noun,-5}{Printing.Size(progress.Bytes),10}";
                Console.Write(text + (isTerminal && !progress.IsStageDone ? "\r" : Environment.NewLine));
                clock.Restart();
            }
        });
    }
}
