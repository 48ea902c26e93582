using System.Collections.Frozen;
using Roost.Ftp.Control;
using Roost.Services;
using static Roost.Ftp.Commands.Command;

namespace Roost.Ftp.Commands;

/// <summary>The commands behind SITE. No standard has them, so they follow Net::FTPServer, wu-ftpd and Moylan's FtpServer.</summary>
internal static class SiteTable
{
    public static FrozenDictionary<string, Command> ByVerb { get; } = new[]
    {
        SignedIn("SITE HELP [command]", "Lists the SITE commands, or explains one.", SiteCommands.Help),
        SignedIn("SITE VERSION", "Names the server.", Always(ReplyCode.Ok, $"Roost {Assets.Version}")),
        SignedIn("SITE IDLE [seconds]", "Tells or shortens the time that the session may be idle.", SiteCommands.Idle),
        SignedIn("SITE ALIAS [name]", "Lists the short names that CWD takes.", SiteCommands.Aliases),
        SignedIn("SITE CDPATH", "Lists the folders in which CWD also looks.", SiteCommands.SearchPath),
        SignedIn("SITE LANG [language]", "Chooses the language of replies.", (visit, request) => InfoCommands.Language(visit.Session, request)),
        SignedIn("SITE PERM", "Tells whether you may read, write and delete here.", SiteCommands.Permissions),
        SignedIn("SITE QUOTA", "Tells how much you have stored, and may.", SiteCommands.Quota),
        SignedIn("SITE ARCHIVE [ON|OFF]", "Tells or sets whether archives are made on demand.", SiteCommands.Archives)
            with { IsOffered = session => session.Settings.Archives.Enabled },
        SignedIn("SITE SYNC", "Is not needed here.", Always(ReplyCode.Ok, "Each upload was on the disk before its 226.")),
        SignedIn("SITE CHECKMETHOD [method]", "Tells or chooses the method of SITE CHECKSUM.", HashCommands.CheckMethod),
        Reads("SITE CHECKSUM path", "Gives a file's checksum.", HashCommands.ChecksumAsync),
        Change("SITE CHMOD mode path", "Sets the permission bits, given in octal.", FileCommands.SetMode),
        Change("SITE UTIME YYYYMMDDHHMM[SS] path", "Sets the time of the last change, in UTC.", FileCommands.SetTimes),
        Acts("SITE PSWD old new", "Changes your password. Put one with blanks in double quotes.", ManagerCommands.ChangePasswordAsync)
            with { HasSecret = true },
        SignedIn("SITE WHO", "Lists your sessions, or for an administrator all of this service.", ManagerCommands.Who)
            with { Class = CommandClass.Manage },
        Acts("SITE MNGR LIST|KILL number|EXIT|GXIT", "Lists all sessions, ends one, or stops the server at once or gradually.",
            (visit, request) => new(ManagerCommands.Manage(visit, request))),
        Acts("SITE EXEC program [arguments]", "Runs one of the listed programs.", ManagerCommands.ExecuteAsync)
            with { IsOffered = session => session.Service.Programs.Listed.Count > 0 },
    }.ToFrozenDictionary(command => command.Verb);
}
