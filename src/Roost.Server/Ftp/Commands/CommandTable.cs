using System.Collections.Frozen;
using Roost.Ftp.Control;
using Roost.Ftp.Data;
using Roost.Ftp.Listings;
using static Roost.Ftp.Commands.Command;

namespace Roost.Ftp.Commands;

/// <summary>Every command, declared once. The gate, HELP and FEAT all read this.</summary>
internal static class CommandTable
{
    public static IReadOnlyList<Command> All { get; } =
    [
        // The session: RFC 959, 2389, 2640 and 7151.
        Login("HOST name", "Chooses among the hosts at this address.", LoginCommands.HostAsync) with { Feature = _ => "HOST" },
        Login("USER name", "Begins a login.", LoginCommands.UserAsync) with { HasSecret = true, ChooseService = LoginCommands.ChooseServiceOfUser },
        Login("PASS [password]", "Completes a login.", LoginCommands.PassAsync) with { HasSecret = true },
        Login("ACCT account", "Is not needed here.", Always(ReplyCode.Superfluous, "No account is needed.")) with { HasSecret = true },
        Login("REIN", "Signs out and starts anew.", LoginCommands.Reinitialize),
        Login("QUIT", "Ends the session.", LoginCommands.Quit),
        Open("NOOP", "Does nothing.", Always(ReplyCode.Ok, "Still here.")) with { Meanwhile = Meanwhile.IsAnswered },
        Open("SYST", "Names the style of listings.", Always(ReplyCode.SystemType, "UNIX Type: L8")),
        Open("HELP [command]", "Lists the commands, or explains one.", InfoCommands.Help),
        Open("FEAT", "Lists the extensions.", InfoCommands.Features),
        Open("OPTS option [value]", "Sets UTF8, the facts of MLST, the method of HASH or MODE Z LEVEL.", InfoCommands.Options)
            with { Feature = _ => "UTF8" },
        Open("LANG [language]", "Chooses the language of replies.", InfoCommands.Language) with { Feature = InfoCommands.Languages },
        SignedIn("SITE [command]", "Runs a command of this server's own.", Always(ReplyCode.Unknown, "Unknown SITE command; try SITE HELP."))
            with { HasSecret = true },
        Looks("STAT [path]", "Describes the session, or lists a path.", InfoCommands.Status) with { Meanwhile = Meanwhile.IsAnswered },

        // TLS: RFC 4217.
        Login("AUTH TLS", "Begins TLS.", TlsCommands.Authenticate) with { IsOffered = HasTls, Feature = _ => "AUTH TLS" },
        Login("PBSZ 0", "Precedes PROT.", TlsCommands.BufferSize) with { IsOffered = HasTls, Feature = _ => "PBSZ" },
        Login("PROT C|P", "Makes data connections clear or private.", TlsCommands.Protect) with { IsOffered = HasTls, Feature = _ => "PROT" },
        Login("CCC", "Would end TLS.", TlsCommands.Clear) with { IsOffered = HasTls },

        // Files and folders: RFC 959 and 3659, and draft-somers-ftp-mfxx.
        SignedIn("PWD", "Names the working folder.", FileCommands.WorkingFolder) with { OldVerb = "XPWD" },
        SignedIn("CWD path", "Enters a folder.", FileCommands.Enter)
            with { OldVerb = "XCWD", Feature = _ => "TVFS", PathOf = FileCommands.Destination },
        SignedIn("CDUP", "Enters the folder above.", FileCommands.Leave) with { OldVerb = "XCUP", PathOf = (visit, _) => visit.Folder.Parent },
        SignedIn("SMNT path", "Is not needed here.", Always(ReplyCode.Superfluous, "All that you may use is mounted.")),
        Change("MKD path", "Makes a folder.", FileCommands.MakeFolder) with { OldVerb = "XMKD" },
        Change("RMD path", "Removes an empty folder.", FileCommands.RemoveFolder) with { OldVerb = "XRMD" },
        Change("DELE path", "Deletes a file.", FileCommands.Delete),
        Change("RNFR path", "Names what RNTO will rename.", FileCommands.RenameFrom),
        Change("RNTO path", "Renames it.", FileCommands.RenameTo),
        Change("MFMT YYYYMMDDHHMMSS path", "Sets the time of the last change, in UTC.", FileCommands.SetModified) with { Feature = _ => "MFMT" },
        Looks("MDTM path", "Gives the time of the last change, in UTC.", FileCommands.Modified) with { Feature = _ => "MDTM" },
        Looks("SIZE path", "Gives the stored size of a file.", FileCommands.Size) with { Feature = _ => "SIZE" },
        Looks("MLST [path]", "Describes one entry for programs.", FileCommands.Describe) with { Feature = s => FactList.Feature(s.Facts) },
        Looks("AVBL [path]", "Tells how many bytes a folder can still take.", FileCommands.Available) with { Feature = _ => "AVBL" },

        // Checksums: draft-bryan-ftpext-hash, and what came before it.
        Reads("HASH path", "Gives a file's checksum.", HashCommands.HashAsync) with { Feature = HashCommands.Feature },
        Reads("XCRC path", "Gives a file's CRC-32.", HashCommands.With(Digest.Crc))
            with { Feature = _ => "XCRC", PathOf = HashCommands.PathOf },
        Reads("XMD5 path", "Gives a file's MD5.", HashCommands.With(Digest.Md5))
            with { Feature = _ => "XMD5", PathOf = HashCommands.PathOf },
        Reads("XSHA256 path", "Gives a file's SHA-256.", HashCommands.With(Digest.Sha256))
            with { Feature = _ => "XSHA256", PathOf = HashCommands.PathOf },

        // Preparing a transfer: RFC 959, 2428 and 3659.
        SignedIn("TYPE A|I", "Chooses text or binary.", DataCommands.Type) with { IsInstant = true },
        SignedIn("MODE S|Z", "Chooses plain or compressed transfers.", DataCommands.Mode)
            with { Feature = s => s.Settings.Compress ? "MODE Z" : null },
        SignedIn("STRU F", "Chooses file structure, the only one.", DataCommands.Only("F")),
        SignedIn("ALLO size", "Announces the size of the next upload.", DataCommands.Allocate),
        SignedIn("REST offset", "Starts the next transfer at a byte.", DataCommands.Restart) with { Feature = _ => "REST STREAM" },
        SignedIn("PASV", "Listens for a data connection, IPv4 only.", DataCommands.Passive) with { IsOffered = IsPassive, IsInstant = true },
        SignedIn("EPSV [1|2|ALL]", "Listens for a data connection.", DataCommands.ExtendedPassive)
            with { IsOffered = IsPassive, Feature = _ => "EPSV", IsInstant = true },
        SignedIn("PORT h,h,h,h,p,p", "Says where to connect for data, IPv4 only.", DataCommands.Port) with { IsOffered = IsActive },
        SignedIn("EPRT |1|address|port|", "Says where to connect for data.", DataCommands.ExtendedPort)
            with { IsOffered = IsActive, Feature = _ => "EPRT" },

        // Transfers: RFC 959 and 3659.
        Moves(CommandClass.Read, "RETR path", "Downloads a file.", TransferCommands.Retrieve),
        Moves(CommandClass.Write, "STOR path", "Uploads a file.", TransferCommands.Store),
        Moves(CommandClass.Write, "APPE path", "Uploads to the end of a file.", TransferCommands.Append),
        Moves(CommandClass.Write, "STOU [name]", "Uploads a file under a new name.", TransferCommands.StoreUnique),
        Moves(CommandClass.List, "LIST [path]", "Lists a folder like ls -l.", TransferCommands.List),
        Moves(CommandClass.List, "NLST [path]", "Lists the names in a folder.", TransferCommands.ListNames),
        Moves(CommandClass.List, "MLSD [path]", "Lists a folder for programs.", TransferCommands.ListFacts),
        SignedIn("ABOR", "Ends the running transfer.", DataCommands.Abort) with { Meanwhile = Meanwhile.Interrupts },
    ];

    public static FrozenDictionary<string, Command> ByVerb { get; } = All
        .SelectMany(command => new[] { command.Verb, command.OldVerb }.OfType<string>().Select(verb => KeyValuePair.Create(verb, command)))
        .ToFrozenDictionary();

    public static Command? Find(string verb) => SiteTable.ByVerb.GetValueOrDefault(verb) ?? ByVerb.GetValueOrDefault(verb.Split(' ')[0]);

    private static bool HasTls(FtpSession session) => session.OffersTls;

    private static bool IsPassive(FtpSession session) => session.Settings.Passive;

    private static bool IsActive(FtpSession session) => session.Settings.Active;
}
