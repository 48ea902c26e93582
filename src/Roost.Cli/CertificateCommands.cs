using System.CommandLine;
using System.Globalization;
using Roost.Admin;
using Roost.Files;
using Roost.Files.Disks;
using Roost.Tls;

namespace Roost.Cli;

internal static class CertificateCommands
{
    private const int MaxFiles = 8;

    private static readonly Argument<string> Name = new("NAME") { Description = "As `roost cert list` shows it, or a host that it is for" };
    private static readonly Argument<string[]> Hosts = new("HOST") { Description = "The names that it is for", Arity = ArgumentArity.OneOrMore };
    private static readonly Option<string> NewName =
        new("--name") { Description = "Its name in the store [default: its first host]", HelpName = "NAME" };
    private static readonly Option<bool> Replace = new("--replace") { Description = "Replaces what has that name, and its key" };
    private static readonly Option<bool> FromInput = new("--password-stdin") { Description = "Reads the key's password from standard input" };
    private static readonly Option<KeyType> Key =
        new("--key-type") { Description = "The kind of key [default: ecdsa]", HelpName = ChoicesOf<KeyType>() };

    public static Command Cert() => new("cert", "Manages the certificates in the store. A running server follows at once")
    {
        new Command("list", "Lists the certificates") { Shared.Json }.Does(
            async line => line.Print(await line.Server().RunAsync(new ListCertificates()), Print)),
        new Command("show", "Shows one certificate") { Name, Shared.Json }.Does(line =>
            ShowAsync(line, new ShowCertificate(line.GetRequiredValue(Name)))),
        Import(),
        Export(),
        SelfSign(),
        Request(),
        new Command("renew", "Renews an automatic or self-signed certificate now") { Name, Shared.Json }.Does(
            line => ShowAsync(line, new RenewCertificate(line.GetRequiredValue(Name)))),
        new Command("remove", "Removes a certificate that no service uses, and its key") { Name }.Does(async line =>
            Console.WriteLine($"Removed {await line.Server().RunAsync(new RemoveCertificate(line.GetRequiredValue(Name)))}.")),
    };

    private static string ChoicesOf<T>()
        where T : struct, Enum => string.Join('|', Enum.GetNames<T>()).ToLowerInvariant();

    private static Command Import()
    {
        var files = new Argument<string[]>("FILE")
        {
            Description = "The certificate, its key and its chain: PEM, DER, PKCS #7 or PFX, in any order",
            Arity = new ArgumentArity(1, MaxFiles),
        };
        return new Command("import", "Puts a certificate in the store") { files, NewName, FromInput, Replace, Shared.Json }.Does(async line =>
        {
            var paths = line.GetRequiredValue(files);
            var report = await ShowAsync(line,
                new ImportCertificate([.. paths.Select(Read)], line.GetValue(NewName), Password(line), line.GetValue(Replace), paths));
            HintAtUse(line, report);
        });
    }

    private static Command Export()
    {
        var output = new Option<string>("--out") { Description = "The file to write [default: standard output]", HelpName = "FILE" };
        var format = new Option<ExportFormat?>("--format")
        {
            Description = "A PFX file always holds the key [default: by the file's extension, else pem]",
            HelpName = ChoicesOf<ExportFormat>(),
        };
        var withKey = new Option<bool>("--with-key") { Description = "Adds the private key" };
        var command = new Command("export", "Writes a certificate and its chain. `authority` is the root that self-signed ones come from")
        {
            Name, output, format, withKey, FromInput,
        };
        return command.Does(async line =>
        {
            var file = Shared.NotEmpty(line.GetValue(output), "--out");
            var chosen = line.GetValue(format) ?? Path.GetExtension(file)?.ToLowerInvariant() switch
            {
                ".pfx" or ".p12" => ExportFormat.Pfx,
                ".der" or ".cer" => ExportFormat.Der,
                _ => ExportFormat.Pem,
            };
            var bytes = await line.Server()
                .RunAsync(new ExportCertificate(line.GetRequiredValue(Name), chosen, line.GetValue(withKey), Password(line)));
            if (file is null)
            {
                await using var standard = Console.OpenStandardOutput();
                await standard.WriteAsync(bytes);
            }
            else
            {
                Write(Path.GetFullPath(file), bytes, hasKey: chosen == ExportFormat.Pfx || line.GetValue(withKey));
            }
        });
    }

    private static Command SelfSign()
    {
        var validFor = new Option<string>("--for") { Description = "How long it is valid [default: 824d]", HelpName = "TIME" };
        var client = new Option<bool>("--client") { Description = "Makes a client's certificate; give the user's name in place of a host" };
        var command = new Command("self-sign", "Has Roost's own authority issue a certificate")
        {
            Hosts, NewName, Key, validFor, client, Replace, Shared.Json,
        };
        return command.Does(async line =>
        {
            var report = await ShowAsync(line, new SelfSignCertificate(
                line.GetRequiredValue(Hosts), line.GetValue(NewName), line.GetValue(Key), line.GetValue(validFor), line.GetValue(client),
                line.GetValue(Replace)));
            if (!line.GetValue(client))
            {
                HintAtUse(line, report);
            }
        });
    }

    private static Command Request()
    {
        var subject = new Option<string>("--subject") { Description = "Such as \"O=Example Ltd, L=Leeds, C=GB\"", HelpName = "TEXT" };
        return new Command("csr", "Makes a key, and prints a signing request to send to an authority") { Hosts, NewName, Key, subject, Replace }.Does(
            async line =>
            {
                var report = await line.Server().RunAsync(new RequestCertificate(
                    line.GetRequiredValue(Hosts), line.GetValue(NewName), line.GetValue(Key), line.GetValue(subject), line.GetValue(Replace)));
                Console.Write(report.Request);
                Console.Error.WriteLine("The key stays in the store. `roost cert import FILE…` joins it with the certificate that you get.");
            });
    }

    private static byte[] Read(string path) => CertificateFiles.Read(Shared.NotEmpty(path, "FILE"));

    private static void Write(string path, byte[] bytes, bool hasKey)
    {
        try
        {
            // A pipe or a device is written to, and never replaced.
            var existing = Disk.Best.Stat(path, followLink: true);
            if (!hasKey || existing is { Kind: FileKind.Special })
            {
                File.WriteAllBytes(path, bytes);
                return;
            }

            // The new file gets the permissions of the old, which may have held only the certificate.
            if (existing is { Kind: FileKind.File } && !OperatingSystem.IsWindows())
            {
                File.SetUnixFileMode(path, UnixFileMode.UserRead | UnixFileMode.UserWrite);
            }

            OwnFiles.Replace(path, bytes);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new OperationException($"{path} cannot be written. Give --out a file in a folder that exists, has room and is yours to write to.");
        }
    }

    private static string? Password(ParseResult line) => line.GetValue(FromInput) ? Console.ReadLine() ?? "" : null;

    private static async Task<CertificateReport> ShowAsync(ParseResult line, Operation<CertificateReport> operation)
    {
        var report = await line.Server().RunAsync(operation);
        line.Print(report, Print);
        return report;
    }

    private static void HintAtUse(ParseResult line, CertificateReport report)
    {
        if (report.UsedBy is [] && !line.GetValue(Shared.Json))
        {
            Console.WriteLine($"A service uses it with: tls = {{ stored = \"{Printing.Plain(report.Name)}\" }}");
        }
    }

    private static void Print(CertificateReport[] reports)
    {
        Printing.Table(reports is [] ? [["There are no certificates."]] :
        [
            ["NAME", "SOURCE", "EXPIRES", "USED BY", "HOSTS"],
            .. reports.Select(report => new[]
            {
                report.Name, report.Source, report.NotAfter?.ToString("yyyy-MM-dd", CultureInfo.InvariantCulture) ?? "-",
                report.UsedBy is [] ? "-" : string.Join(',', report.UsedBy), string.Join(',', report.Hosts),
            }.Select(Printing.Plain).ToArray()),
        ]);
        Printing.Warnings(reports.SelectMany(report => report.Warnings.Select(warning => $"{report.Name}: {warning}")));
    }

    private static void Print(CertificateReport report)
    {
        (string Label, string? Value)[] rows =
        [
            ("Name", report.Name), ("Source", report.Source), ("Hosts", string.Join(", ", report.Hosts)), ("Subject", report.Subject),
            ("Issuer", report.Issuer),
            ("Valid", report is { NotBefore: { } from, NotAfter: { } to } ? $"{Printing.Time(from)} to {Printing.Time(to)}" : null),
            ("Key", report.Key), ("Serial", report.Serial), ("SHA-256", report.Sha256), .. report.Chain.Select(link => ("Chain", link)),
            ("Used by", string.Join(", ", report.UsedBy)),
        ];
        Printing.Table([.. rows.Where(row => row.Value is [_, ..]).Select(row => new[] { row.Label, Printing.Plain(row.Value!) })]);
        Console.Write(report.Request);
        Printing.Warnings(report.Warnings);
    }
}
