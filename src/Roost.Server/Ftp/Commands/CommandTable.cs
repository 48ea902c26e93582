using System.Collections.Frozen;
using Roost.Ftp.Control;
using Roost.Ftp.Listings;
using static Roost.Ftp.Commands.Command;

namespace Roost.Ftp.Commands;

/// <summary>Every command, declared once. The gate, HELP and FEAT all read this.</summary>
internal static class CommandTable
{
    public static IReadOnlyList<Command> All { get; } =
    [
        // The session: RFC 959, 2389 and 2640.
        Open("USER name", "Begins a login.", LoginCommands.User),
        new("PASS [password]", "Completes a login.", Phase.Connected, LoginCommands.PassAsync),
        Open("ACCT account", "Is not needed here.", Always(ReplyCode.Superfluous, "No account is needed.")),
        Open("REIN", "Signs out and starts anew.", LoginCommands.Reinitialize),
        Open("QUIT", "Ends the session.", Always(ReplyCode.Goodbye, "Goodbye.")),
        Open("NOOP", "Does nothing.", Always(ReplyCode.Ok, "Still here.")) with { Meanwhile = Meanwhile.IsAnswered },
        Open("SYST", "Names the style of listings.", Always(ReplyCode.SystemType, "UNIX Type: L8")),
        Open("HELP [command]", "Lists the commands, or explains one.", InfoCommands.Help),
        Open("FEAT", "Lists the extensions.", InfoCommands.Features),
        Open("OPTS option [value]", "Sets UTF8 ON or OFF, or the facts of MLST.", InfoCommands.Options) with { Feature = _ => "UTF8" },
        Open("LANG [language]", "Chooses the language of replies.", InfoCommands.Language) with { Feature = _ => "LANG EN*" },
        SignedIn("SITE command", "Runs a command of this server's own.", InfoCommands.Site),
        SignedIn("STAT [path]", "Describes the session, or lists a path.", InfoCommands.Status) with { Meanwhile = Meanwhile.IsAnswered },

        // TLS: RFC 4217.
        Open("AUTH TLS", "Begins TLS.", TlsCommands.Authenticate) with { IsOffered = HasTls, Feature = _ => "AUTH TLS" },
        Open("PBSZ 0", "Precedes PROT.", TlsCommands.BufferSize) with { IsOffered = HasTls, Feature = _ => "PBSZ" },
        Open("PROT C|P", "Makes data connections clear or private.", TlsCommands.Protect) with { IsOffered = HasTls, Feature = _ => "PROT" },
        Open("CCC", "Would end TLS.", Always(ReplyCode.AgainstPolicy, "TLS stays on.")) with { IsOffered = HasTls },

        // Files and folders: RFC 959 and 3659, and draft-somers-ftp-mfxx.
        SignedIn("PWD", "Names the working folder.", FileCommands.WorkingFolder) with { OldVerb = "XPWD" },
        SignedIn("CWD path", "Enters a folder.", FileCommands.Enter) with { OldVerb = "XCWD", Feature = _ => "TVFS" },
        SignedIn("CDUP", "Enters the folder above.", FileCommands.Leave) with { OldVerb = "XCUP" },
        SignedIn("SMNT path", "Is not needed here.", Always(ReplyCode.Superfluous, "All that you may use is mounted.")),
        Change("MKD path", "Makes a folder.", FileCommands.MakeFolder) with { OldVerb = "XMKD" },
        Change("RMD path", "Removes an empty folder.", FileCommands.RemoveFolder) with { OldVerb = "XRMD" },
        Change("DELE path", "Deletes a file.", FileCommands.Delete),
        Change("RNFR path", "Names what RNTO will rename.", FileCommands.RenameFrom),
        Change("RNTO path", "Renames it.", FileCommands.RenameTo),
        Change("MFMT YYYYMMDDHHMMSS path", "Sets the time of the last change, in UTC.", FileCommands.SetModified) with { Feature = _ => "MFMT" },
        SignedIn("MDTM path", "Gives the time of the last change, in UTC.", FileCommands.Modified) with { Feature = _ => "MDTM" },
        SignedIn("SIZE path", "Gives the stored size of a file.", FileCommands.Size) with { Feature = _ => "SIZE" },
        SignedIn("MLST [path]", "Describes one entry for programs.", FileCommands.Describe) with { Feature = s => FactList.Feature(s.Facts) },

        // Preparing a transfer: RFC 959, 2428 and 3659.
        SignedIn("TYPE A|I", "Chooses text or binary.", DataCommands.Type),
        SignedIn("MODE S", "Chooses stream mode, the only one.", DataCommands.Only("S")),
        SignedIn("STRU F", "Chooses file structure, the only one.", DataCommands.Only("F")),

        // RFC 959 suggests 202, at which some cameras give up.
        SignedIn("ALLO size", "Is not needed here.", Always(ReplyCode.Ok, "Go ahead.")),
        SignedIn("REST offset", "Starts the next transfer at a byte.", DataCommands.Restart) with { Feature = _ => "REST STREAM" },
        SignedIn("PASV", "Listens for a data connection, IPv4 only.", DataCommands.Passive) with { IsOffered = IsPassive },
        SignedIn("EPSV [1|2|ALL]", "Listens for a data connection.", DataCommands.ExtendedPassive)
            with { IsOffered = IsPassive, Feature = _ => "EPSV" },
        SignedIn("PORT h,h,h,h,p,p", "Says where to connect for data, IPv4 only.", DataCommands.Port) with { IsOffered = IsActive },
        SignedIn("EPRT |1|address|port|", "Says where to connect for data.", DataCommands.ExtendedPort)
            with { IsOffered = IsActive, Feature = _ => "EPRT" },

        // Transfers: RFC 959 and 3659.
        Moves("RETR path", "Downloads a file.", TransferCommands.Retrieve),
        Moves("STOR path", "Uploads a file.", TransferCommands.Store),
        Moves("APPE path", "Uploads to the end of a file.", TransferCommands.Append),
        Moves("STOU [name]", "Uploads a file under a new name.", TransferCommands.StoreUnique),
        Moves("LIST [path]", "Lists a folder like ls -l.", TransferCommands.List),
        Moves("NLST [path]", "Lists the names in a folder.", TransferCommands.ListNames),
        Moves("MLSD [path]", "Lists a folder for programs.", TransferCommands.ListFacts),
        SignedIn("ABOR", "Ends the running transfer.", DataCommands.Abort) with { Meanwhile = Meanwhile.Interrupts },
    ];

    public static FrozenDictionary<string, Command> ByVerb { get; } = All
        .SelectMany(command => new[] { command.Verb, command.OldVerb }.OfType<string>().Select(verb => KeyValuePair.Create(verb, command)))
        .ToFrozenDictionary();

    private static Func<object, Request, Reply> Always(ReplyCode code, string text) => (_, _) => new Reply(code, text);

    private static bool HasTls(FtpService service) => service.Certificate is not null;

    private static bool IsPassive(FtpService service) => service.Settings.Passive;

    private static bool IsActive(FtpService service) => service.Settings.Active;
}
