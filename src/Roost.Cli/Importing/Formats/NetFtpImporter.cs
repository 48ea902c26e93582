using System.Text.RegularExpressions;

namespace Roost.Cli.Importing.Formats;

/// <summary>Net::FTPServer: a service for the main settings, and one for each host.</summary>
internal sealed partial class NetFtpImporter(Migration migration, NetFtpConfiguration configuration, Place main)
{
    private static readonly Dictionary<string, string> Macros = new()
    {
        ["C"] = "folder",
        ["E"] = "contact",
        ["G"] = "utc",
        ["R"] = "client_name",
        ["L"] = "host",
        ["m"] = "home",
        ["T"] = "time",
        ["U"] = "user",
        ["u"] = "user",
        ["x"] = "max_connections",
    };

    private readonly Table _everyone = migration.Table("groups", "ftp");

    public static void Import(Migration migration, string file)
    {
        var configuration = new NetFtpConfiguration(migration);
        configuration.Read(file);
        new NetFtpImporter(migration, configuration, migration.PlaceOf(file)).Import();
    }

    private NetFtpAccounts Accounts => field ??= new(migration, _everyone, main);

    private void Import()
    {
        var global = configuration.Global;
        var hosts = global.IsOn("enable virtual hosts") ? configuration.Hosts : [];
        configuration.Hosts.Except(hosts).ToList().ForEach(host =>
        {
            host.Settings.Each();
            migration.Report.Omitted(host.Place, "Virtual hosts were not enabled, so this section had no effect.");
        });
        _everyone.Set("change_password", false).Comment = "Every account";
        migration.Report.Check(main, "All files belong to Roost's user, so Unix permissions keep no account out. Check each `root` and `can`.");
        if (global["error log"] is { } errors)
        {
            migration.Table("server").Set("log", LogName(errors), errors);
        }

        var (port, multiplex) = (global["port"]?.Value ?? "21", global["virtual host multiplex"]);
        var shared = Translate.Address(global["local address"]?.Value, port);
        ImportService(migration.Table("ftp", "main").Set("listen", shared), global, hosts is not [], doors: [global]);
        foreach (var (name, _, own) in hosts)
        {
            // A host that was chosen by its address must not be open to all who say its name.
            var addresses = own.All("ip").Select(ip => ip.Value).Except(["", multiplex?.Value]).ToList();
            var service = migration.NewTable("ftp", name)
                .Set("listen", addresses is [] ? shared : addresses.ConvertAll(address => Translate.Address(address, port)))
                .Set("hosts", addresses is [] ? name : null);
            service.Comment = name;
            var settings = configuration.For(own);
            ImportService(service, settings, hasOthers: true, doors: addresses is [] ? [global, settings] : [settings]);
            if (addresses is [] && multiplex is null)
            {
                service.Close("it needs its address");
                migration.Report.Closed(own.Items.FirstOrDefault()?.Place ?? main,
                    $"{name} was chosen by reverse DNS, so {service.FullName} is switched off. Give `listen` its address.");
            }
        }
    }

    /// <param name="doors">Whose rules on addresses hold. A client names a host only after the main service has admitted it.</param>
    private void ImportService(Table service, OldSettings settings, bool hasOthers, OldSettings[] doors)
    {
        var only = hasOthers ? $"service == {Translate.Quoted(service.FullName)}" : null;
        service.Carry("contact", settings["maintainer email"], mail => mail.Value)
            .Carry("limits.idle", settings["timeout"], time => Translate.Seconds(time) ?? "7d")
            .Carry("limits.login_attempts", settings["max login attempts"], Translate.Count)
            .Carry("listing.time_zone", settings["time zone"], zone => zone.Value)
            .Carry("passive_ports", settings["passive port range"], range => range.Value == "0" ? null : range.Words[^1])
            .Carry("foreign_data_addresses", settings["allow proxy ftp"], flag => flag.IsOn)
            .Carry("low_data_ports", settings["allow connect low port"], flag => flag.IsOn)
            .Carry("folder_file", settings["chdir message file"], name => name.Value)
            .Carry("archives", settings["enable archive mode"], flag => flag.IsOn)
            .Carry("search_path", settings["cdpath"], list => list.Words).Carry("xferlog", settings["xfer logging"], LogName)
            .Carry("log.trace", settings["client logging"], LogName).Carry("lookups.name", settings["resolve addresses"], flag => flag.IsOn)
            .Carry("lookups.ident", settings["ident timeout"], time => time.IsOn)
            .Carry("lookups.ident_timeout", settings["ident timeout"], Translate.Seconds)
            .Carry("guest_password.check", settings["anonymous password check"],
                check => Regex.Replace(check.Value.ToLowerInvariant(), "^no ?browser", "no-browser"))
            .Set("guest_password.enforce", settings["anonymous password check"] is null ? null : settings.IsOn("anonymous password enforce"));
        ImportAliases(service, settings);
        ImportMessages(service, settings, ImportLimit(service, settings));
        if (!settings.IsOn("allow site version command", byDefault: true))
        {
            service.Add("commands").Set("match", "SITE VERSION").Set("enabled", false);
        }

        if (settings["command wait"] is { IsOn: true } wait)
        {
            service.Add("commands").Set("match", "*").Set("delay", Translate.Seconds(wait), wait);
        }

        service.Set("users", Accounts.Import(service, settings, only));
        new NetFtpRules(migration, settings, service, _everyone, only).Import(doors);
        foreach (var (place, why) in configuration.Unknown)
        {
            service.Close("see the report");
            migration.Report.Closed(place,
                $"{why}. It could have set any rule, so the services are switched off. Write its settings out, and import again.");
        }
    }

    // Roost puts the date into a log's name when it rotates it.
    private string LogName(OldSetting log)
    {
        var name = Regex.Replace(Translate.LogName(log), @"[._-]?(\$\w+|%.)", "").TrimStart('.', '_', '-');
        name = name is "" or "log" ? $"{log.Key.Split(' ')[0].ToLowerInvariant()}.log" : name;
        if (log.Value.AsSpan().ContainsAny('$', '%'))
        {
            migration.Report.Check(log.Place, $"The name of a log takes no placeholders, so it is {name}. `rotate` begins a file for each period.");
        }

        return name;
    }

    private void ImportAliases(Table service, OldSettings settings)
    {
        var names = new HashSet<string>();
        foreach (var alias in settings.All("alias"))
        {
            var words = alias.Value.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries);
            if (words is not [var name, var folder, .. var rest] || !names.Add(name))
            {
                migration.Report.Omitted(alias.Place, "This alias lacks its folder, or an earlier one has its name. Write it in `aliases`.");
                continue;
            }

            service.SetIn("aliases", name, OldDisk.Tidy(folder, ""), alias);
            if (rest is not [])
            {
                migration.Report.Check(alias.Place, $"The alias leads to {folder}, as its folder ended at the first blank. `aliases` takes blanks.");
            }
        }
    }

    /// <summary>Gives the macros, one of which is the limit.</summary>
    private Dictionary<string, string> ImportLimit(Table service, OldSettings settings)
    {
        var most = settings["max clients"] is { } given ? Translate.Count(given) : 255L;
        if (settings["max clients message"] is not { } message || most is not long count)
        {
            service.Set("limits.connections", most, settings["max clients"]);
            return Macros;
        }

        // Only a limit on logins has a message, and a client needs a connection to hear it.
        var macros = new Dictionary<string, string>(Macros) { ["x"] = "max_logins" };
        service.Set("limits.connections", Math.Min(2 * count, int.MaxValue)).Add("logins").Set("max", count)
            .Set("message", Translate.Template(message.Value, Macro(), macros, message.Place, migration.Report), message);
        return macros;
    }

    private void ImportMessages(Table service, OldSettings settings, Dictionary<string, string> macros)
    {
        var (greeting, welcome, file) = (settings["greeting text"], settings["welcome text"], settings["welcome file"]);
        var path = file is null ? null : migration.FindFile(file.Value);
        migration.SetMessage(service, "greeting", settings["greeting type"]?.Value.ToLowerInvariant() switch
        {
            "text" when greeting is not null => Translate.Verbatim(greeting.Value),
            "terse" => "Ready.",
            _ => "{{ host }} is ready.",
        }, greeting);
        var (text, from) = settings["welcome type"]?.Value.ToLowerInvariant() switch
        {
            "text" => (welcome?.Value, welcome),
            "file" => (path is null ? null : migration.Disk.Read(path), file),
            _ => ("Welcome %U.", null),
        };
        if (text is not null)
        {
            migration.SetMessage(service, "welcome", Translate.Template(text, Macro(), macros, from?.Place ?? main, migration.Report), from);
        }
        else if (from is not null)
        {
            migration.Report.Omitted(from.Place, $"{from.Value} is missing, so there is no welcome.");
        }
    }

    [GeneratedRegex("%([A-Za-z%])")]
    private static partial Regex Macro();
}
