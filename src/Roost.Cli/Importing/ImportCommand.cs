using System.CommandLine;
using System.Text;
using Roost.Admin;
using Roost.Cli.Importing.Formats;
using Roost.Configuration;
using Roost.Files.Disks;

namespace Roost.Cli.Importing;

/// <param name="MainFiles">Where the main file may lie in a folder; none if the folder itself is read.</param>
/// <param name="CodePage">Of files that are not Unicode.</param>
internal sealed record Format(string Name, string Title, string[] MainFiles, int CodePage, Action<Migration, string> Import);

/// <summary><c>roost import</c>.</summary>
internal static class ImportCommand
{
    private const int Windows = 1252, Dos = 850;

    public static IReadOnlyList<Format> Formats { get; } =
    [
        new("abyss", "Abyss Web Server", ["abyss.conf"], Windows, AbyssImporter.Import),
        new("xitami", "Xitami", ["xitami.cfg", "defaults.cfg", "custom.cfg"], Windows, XitamiImporter.Import),
        new("bosco", "Bosco", ["bosco.conf"], Windows, BoscoImporter.Import),
        new("exweserv", "ExWeServ", ["exweserv.conf"], Windows, ExWeServImporter.Import),
        new("ips", "InetPowerServer", [], Dos, IpsImporter.Import),
        new("prm", "FtpServer for OS/2", [], Dos, PrmImporter.Import),
        new("net-ftpserver", "Net::FTPServer", ["ftpd.conf"], Windows, NetFtpImporter.Import),
    ];

    public static Command Import()
    {
        string[] names = [.. Formats.Select(each => each.Name)];
        var format = new Argument<string>("FORMAT") { Description = $"The old server: {string.Join(", ", names)}", HelpName = "FORMAT" }
            .AcceptOnlyFromAmong(names);
        var path = new Argument<string>("PATH") { Description = "Its main file, or the folder that holds it" };
        var to = new Option<string>("--to") { Description = "The folder for roost.toml and the report", HelpName = "DIR", Required = true };
        var maps = new Option<string[]>("--map")
        {
            Description = @"Says where an old folder is now, such as 'C:\web=/srv/web'",
            HelpName = "OLD=NEW",
        };
        var codePage = new Option<int?>("--code-page")
        {
            Description = "Of files that are not Unicode [default: 1252; 850 for ips and prm]",
            HelpName = "N",
        };
        var force = new Option<bool>("--force") { Description = "Replaces what an earlier import wrote" };
        return new Command("import", "Converts another server's configuration") { format, path, to, maps, codePage, force }.Does(async line =>
        {
            var chosen = Formats.First(each => each.Name == line.GetRequiredValue(format));
            var (source, target) =
                (Find(line.GetRequiredValue(path), chosen), Path.GetFullPath(line.GetRequiredValue(to) is [_, ..] given ? given : "."));
            var folder = Directory.Exists(source) ? source : Path.GetDirectoryName(source)!;
            if (Path.TrimEndingDirectorySeparator(RealPath.Of(target) ?? target) == (RealPath.Of(folder) ?? folder))
            {
                throw new OperationException("--to is the old server's own folder, which is left as it is. Name another.", isBadInput: true);
            }

            var migration =
                new Migration(chosen, new OldDisk(folder, line.GetValue(maps) ?? [], EncodingOf(line.GetValue(codePage) ?? chosen.CodePage)));
            chosen.Import(migration, source);
            await new Delivery(migration, target).WriteAsync(line.GetValue(force));
            Console.Write(migration.Report);
            Console.WriteLine($"Wrote {Path.Join(target, ConfigurationSource.DefaultFileName)}, and the above to {Delivery.ReportName} beside it.");
        });
    }

    private static Encoding EncodingOf(int codePage) =>
        (codePage is > 0 and < 65536 ? CodePagesEncodingProvider.Instance.GetEncoding(codePage) : null)
        ?? Encoding.GetEncodings().FirstOrDefault(builtIn => builtIn.CodePage == codePage)?.GetEncoding()
        ?? throw new OperationException($"There is no code page {codePage}. Give one such as 437, 850, 1250 or 1252.", isBadInput: true);

    private static string Find(string given, Format format)
    {
        var path = Path.TrimEndingDirectorySeparator(Path.GetFullPath(given is "" ? "." : given));
        if (File.Exists(path) || (Directory.Exists(path) && format.MainFiles is []))
        {
            return path;
        }

        var extension = Path.GetExtension(format.MainFiles.FirstOrDefault());
        return !Directory.Exists(path) ? throw new OperationException($"There is no file or folder {path}.", isBadInput: true)
            : format.MainFiles.Select(name => OldDisk.InAnyCase(path, name)).FirstOrDefault(File.Exists)
                ?? (Directory.GetFiles(path).Where(file => file.EndsWith(extension!, StringComparison.OrdinalIgnoreCase)).ToList() is [var only]
                    ? only
                    : null)
                ?? throw new OperationException($"{path} has no {format.MainFiles[0]}. Name the main file itself.", isBadInput: true);
    }
}
