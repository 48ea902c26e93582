using System.Text.RegularExpressions;
using Roost.Configuration;

namespace Roost.Cli.Importing.Formats;

/// <summary>One configuration group of InetPowerServer: its services, and users of its own.</summary>
internal sealed partial class IpsImporter(Migration migration, string name, string home, OldSettings settings)
{
    private const string ForeignMail = "The mail of a further group";

    private static readonly Dictionary<string, string> Macros = new()
    {
        ["vers"] = "version",
        ["time"] = "time",
        ["date"] = "time",
        ["curdir"] = "folder",
        ["remoteip"] = "client",
        ["remotehost"] = "client_name",
        ["usr.username"] = "user",
    };

    private static readonly Dictionary<string, (string Kind, int Port)> Protocols = new(StringComparer.OrdinalIgnoreCase)
    {
        ["ftpd"] = ("ftp", 21),
        ["telnetd"] = ("shell", 23),
        ["smtpd"] = ("smtp", 25),
        ["pop3d"] = ("pop3", 110),
    };

    private readonly OldSettings _global = settings.In("GLOBAL");
    private readonly List<(Table Table, string Kind, OldSettings Settings)> _services = [];
    private readonly List<string> _unreadGroups = [];

    public static void Import(Migration migration, string path)
    {
        // The path may be IPS's folder, its cfg, a group's folder, or a file in one of these.
        var start = File.Exists(path) ? Path.GetDirectoryName(path)! : path;
        var groups = new[] { start, OldDisk.InAnyCase(start, "cfg") }.SelectMany(OldDisk.Entries).Where(Directory.Exists).Prepend(start)
            .Select(folder => OldDisk.InAnyCase(folder, Path.GetFileName(folder) + ".cfg")).Where(File.Exists).Distinct().ToList();
        if (File.Exists(path) && !OldSetting.Same(Path.GetFileName(path), "ips.cfg"))
        {
            groups = [path];
        }

        // A folder "ips" with its ips.cfg only looks like a group.
        var read = groups.Select(file => (File: file, Settings: Ini.ReadIps(migration, file)))
            .Where(group => group.Settings.In("GLOBAL").Items is not []).ToList();
        foreach (var (file, group) in read is []
            ? throw new SettingException($"{path} has no group's file with [GLOBAL].", "Name one, such as cfg/main/main.cfg.")
            : read)
        {
            var folder = Path.GetDirectoryName(file)!;
            var isInPlace = OldSetting.Same(Path.GetFileName(Path.GetDirectoryName(folder)) ?? "", "cfg");
            new IpsImporter(migration, Path.GetFileNameWithoutExtension(file), isInPlace ? Path.GetFullPath("../..", folder) : folder, group)
                .Import(folder);
        }
    }

    private void Import(string folder)
    {
        var sections = settings.In("SERVICES").All("line").Concat(_global.All("ServiceSections"))
            .SelectMany(list => list.Words.Select(word => (word, list.Place))).DistinctBy(each => each.word.ToUpperInvariant()).ToList();
        foreach (var (section, place) in sections)
        {
            ImportService(section, place);
        }

        string[] used = ["GLOBAL", "ACCESS", "SERVICES", .. sections.Select(each => each.word)];
        foreach (var (section, place, unused) in settings.Sections().Where(each => !used.Any(known => OldSetting.Same(known, each.Name))))
        {
            unused.Each();
            migration.Report.Omitted(place, $"[{section}] is not in the list of services, so it had no effect.");
        }

        ImportPostOffice();
        ReportUnread(folder);
        var directory = FolderOf("UserDirectory", folder, "users");
        var ftp = _services.Find(service => service.Kind == "ftp").Settings ?? new([]);
        var users = OldDisk.Entries(directory).Where(File.Exists).Select(file => ImportUser(file, ftp)).OfType<Table>().ToList();
        if (users is [])
        {
            migration.Report.Check(_global["UserDirectory"]?.Place ?? migration.PlaceOf(folder), "No user files were found, so nobody can sign in.");
        }

        // Who signs in to SMTP can send anywhere, and IPS allowed that by address only.
        _services.ForEach(service => service.Table.Set("users",
            users is [] || service.Kind == "smtp" ? Translate.Nobody : users.Select(user => user.Name).ToList(),
            comment: service.Kind == "smtp" ? "nobody signs in to send; mail for the users comes in all the same" : null));
    }

    private string FolderOf(string key, string folder, string byDefault) =>
        _global[key] is { } named && migration.Disk.Find(named.Value, home) is { } found && Directory.Exists(found)
            ? found
            : OldDisk.InAnyCase(folder, byDefault);

    // The manuals give the format of neither.
    private void ReportUnread(string folder)
    {
        foreach (var file in OldDisk.Entries(FolderOf("GroupDirectory", folder, "groups")).Where(File.Exists))
        {
            _unreadGroups.Add(Path.GetFileName(file));
            migration.Report.Omitted(migration.PlaceOf(file), "A group's file is not read, so only users with this group in MemberOfGroups "
                + "get its rights. Add that to the files of the other members, and import again.");
        }

        foreach (var file in OldDisk.Entries(Path.GetDirectoryName(folder))
            .Where(file => Regex.IsMatch(Path.GetFileName(file), @"(?i)^ips(ftp|pop3|smtp)(\.|$)")))
        {
            migration.Report.Omitted(migration.PlaceOf(file), "Roost has its own replies. If you reworded these, do so again in `languages`.");
        }
    }

    private void ImportService(string section, Place place)
    {
        var own = settings.In(section);
        if (!Protocols.TryGetValue(own["Protocol"]?.Value ?? "", out var protocol))
        {
            migration.Report.Omitted(place, $"The section [{section}] is missing, or has a protocol other than ftpd, telnetd, smtpd and pop3d.");
            return;
        }

        var service =
            migration.NewTable(protocol.Kind, name).Set("listen", Translate.Address(own["Address"]?.Value, own["Port"]?.Value ?? $"{protocol.Port}"))
            .Set("clients", Translate.Clients(own["ClientAddress"], migration.Report)).Carry("log.file", own["LogFile"], Translate.LogName)
            .Carry(protocol.Kind == "shell" ? "idle" : "limits.idle", own["Timeout"], Translate.Seconds)
            .Carry("log.trace", own["DebugFlag"], flags => flags.IsOn ? $"{name}-{protocol.Kind}-trace.log" : null);
        service.Comment = $"[{section}] {_global["SiteDescription"]?.Value}".TrimEnd();
        foreach (var hook in own.All("rxOnConnect", "rxOnUser", "rxOnCommand").Where(hook => hook.Value != ""))
        {
            service.Close($"{hook.Key} could refuse clients");
            ReportHook(hook, $"{service.FullName} is switched off");
        }

        if (protocol.Kind == "ftp")
        {
            ImportFtp(service, own);
        }
        else if (protocol.Kind == "shell")
        {
            migration.Report.Check(place, $"{service.FullName} gives administrators the management commands for all of Roost, and others nothing "
                + "until they have a `shell`. Other machines need `listen_tls`.");
        }
        else
        {
            ImportMail(service, own);
        }

        _services.Add((service, protocol.Kind, own));
    }

    private void ReportHook(OldSetting hook, string outcome) => migration.Report.Closed(hook.Place,
        $"{hook.Key} calls functions that only IPS had, so {outcome}. "
        + "Have the script read JSON and answer by its exit status, and name it in `hooks`.");

    private void ImportFtp(Table service, OldSettings own)
    {
        service.Carry("contact", _global["SiteAdminMail"], mail => mail.Value);
        if (!own.IsOn("DisableEA"))
        {
            migration.Report.Check(own.Items[0].Place,
                "Rights that chmod and chown kept in extended attributes are not read. If you set any, write them as path blocks.");
        }

        if (own["MinFreeSpace"] is { Number: > 0 } space)
        {
            migration.Table("server").Set("min_free_space", $"{space.Value} MiB", space);
        }

        if (own["WelcomeFile"] is { } named && migration.FindFile(named.Value, home) is var file)
        {
            if (file is null)
            {
                migration.Report.Omitted(named.Place, $"{named.Value} is missing, so Roost's own greeting is used.");
            }
            else
            {
                migration.SetMessage(service, "greeting",
                    Translate.Template(migration.Disk.Read(file), Macro(), Macros, migration.PlaceOf(file), migration.Report), named);
            }
        }

        if (own["rxOnSite"] is { } hook)
        {
            service.Add("commands", hook.Key).Set("match", "SITE").Set("enabled", false);
            ReportHook(hook, "SITE is refused");
        }

        // An account has one tree, which is made for the first service.
        if (_services.Find(other => other.Kind == "ftp") is { Settings: { } first } && own["RootDirectory"] is var root
            && (first["RootDirectory"]?.Value != root?.Value || own.All("rxOnPass", "rxOnRetr", "rxOnStor").Exists(each => each.Value != "")))
        {
            service.Close("it had another root or other hooks");
            migration.Report.Closed(root?.Place ?? own.Items[0].Place,
                $"{service.FullName} is switched off, as its root or hooks differ from the first service's. "
                + $"Give the accounts blocks with when = 'service == \"{service.FullName}\"'.");
        }
    }

    private void ImportMail(Table service, OldSettings own)
    {
        var isOthers = migration.Tables.Exists(table => table.FullName == "mail") && !_services.Exists(other => other.Kind is "smtp" or "pop3");
        if (isOthers || _services.Exists(other => other.Kind is "smtp" or "pop3" && other.Table.Comment == ForeignMail))
        {
            service.Close("see the report").Comment = ForeignMail;
            migration.Report.Closed(own.Items[0].Place,
                $"{service.FullName} is switched off: Roost has one list of mailboxes, and another group has it. "
                + "Add the domains to [mail], and `aliases` for names that both use.");
            return;
        }

        service.Set("tls", "self-signed", comment: "passwords from other machines need TLS");
    }

    // Each service had these settings, and Roost has them once.
    private void ImportPostOffice()
    {
        var services = _services.Where(service => service.Kind is "smtp" or "pop3" && service.Table.Comment != ForeignMail)
            .OrderBy(service => service.Kind != "smtp").Select(service => service.Settings).ToList();
        if (services is [])
        {
            return;
        }

        var domains = services.Select(own => own["LocalDomains"]).OfType<OldSetting>().ToList();
        var mail = migration.Table("mail").Set("hostname", domains is [] ? "localhost" : null).Carry("hostname", First("Host"), host => host.Value)
            .Carry("domains", domains.FirstOrDefault(),
                _ => domains.SelectMany(list => list.Words).Distinct(StringComparer.OrdinalIgnoreCase).ToList())
            .Carry("relay", First("ForwardToServer"), relay => relay.Value.Contains(':') ? relay.Value : $"{relay.Value}:25");
        if (First("ForwardAddress") is not { } masks)
        {
            return;
        }

        if (Translate.Clients(masks, migration.Report) is [.., not "*"] clients)
        {
            mail.Set("relay_clients", clients == Translate.Nobody ? null : clients, masks);
        }
        else
        {
            migration.Report.Closed(masks.Place, "Anyone could send mail through the server, and now nobody can. "
                + "Name addresses in `relay_clients`, or accounts in `users` of the SMTP service.");
        }

        OldSetting? First(string key)
        {
            var all = services.Select(own => own[key]).OfType<OldSetting>().ToList();
            all.FindAll(other => other.Value != all[0].Value).ForEach(other =>
                migration.Report.Omitted(other.Place, $"{key}: [mail] has one value for all services, which is that of {all[0].Place}."));
            return all.FirstOrDefault();
        }
    }

    private Table? ImportUser(string file, OldSettings ftp)
    {
        var read = Ini.ReadIps(migration, file);
        var own = read.In("USER");
        read.In("STAT").Each();
        if (own["Username"] is not { } userName || !userName.Value.Equals(Path.GetFileName(file), StringComparison.OrdinalIgnoreCase))
        {
            read.Each();
            migration.Report.Omitted(migration.PlaceOf(file), "Its Username is not the file's name, so IPS did not take it either.");
            return null;
        }

        var (isGuest, password) = (own.IsOn("Anonymous"), own["Password"]);
        var user = migration.People.Add(userName.Value, isGuest ? new Proof.Guest() : password?.Value switch
        {
            ['-', .. var clear] => new Proof.Clear(clear),
            "<external>" => new Proof.None("it was checked by an outside program, for which [sources] is the place"),
            null => new Proof.None("it has no password"),
            _ => new Proof.None("IPS's hash of its password cannot be verified"),
        }, password?.Place ?? userName.Place, hasFiles: true);
        if ((userName.Value.ToLowerInvariant(), password?.Value) is ("admin", "-adminpassword") or ("user", "-password"))
        {
            migration.People.FlagShipped(password!.Place, user.Name);
        }

        var rate = own["MaxBandwidth"] is { Number: > 0 } personal ? personal : ftp[isGuest ? "MaxAnonBandwidth" : "MaxUserBandwidth"];
        user.Comment = own["Fullname"]?.Value;
        user.Set("admin", own.IsOn("Administrator") && !isGuest ? true : null).Set("change_password", own.IsOn("ChangePassword"))
            .Carry("aliases", own["Aliases"], list => list.Words).Carry("apop_secret", own["APOPSecret"], secret => secret.Value)
            .Set("clients", Translate.Clients(own["ClientAddress"], migration.Report)).Carry("limits.rate_per_client", rate, Translate.Rate)
            .Carry("start", own["LoginDirectory"], folder => Translate.Literal(OldDisk.Tidy(folder.Value, "")))
            .Set("mail", _services.Exists(service => service.Kind is "smtp" or "pop3" && service.Table.Comment != ForeignMail) ? null : false);
        var root = OldDisk.Tidy(
            $"/{IpsAccess.InUnixForm(ftp["RootDirectory"]?.Value ?? "")}/{IpsAccess.InUnixForm(own["RootDirectory"]?.Value ?? "")}").TrimEnd('/');
        new IpsAccess(migration, user, userName.Value, own["MemberOfGroups"]?.Words ?? [], root, _unreadGroups)
            .Import([.. read.In("ACCESS").All("line"), .. settings.In("ACCESS").All("line")], ftp["RootDirectory"]?.Place ?? userName.Place);
        CloseWhatHooksGuarded(user, ftp, isGuest);
        return user;
    }

    private void CloseWhatHooksGuarded(Table user, OldSettings ftp, bool isGuest)
    {
        if (ftp["rxOnPass"] is { } guests && isGuest)
        {
            user.Close($"{guests.Key} could refuse guests");
            ReportHook(guests, "guests are disabled");
        }

        foreach (var (key, rights) in new (string, string[])[] { ("rxOnRetr", ["download"]), ("rxOnStor", ["upload", "overwrite"]) })
        {
            if (ftp[key] is { } hook)
            {
                user.Block("/", $"{key} could refuse").Set("cannot", rights);
                ReportHook(hook, $"nobody can {rights[0]}");
            }
        }
    }

    [GeneratedRegex(@"%\(([^)]*)\)")]
    private static partial Regex Macro();
}
