using Roost.Access;
using Roost.Accounts;
using Roost.Accounts.Sources;
using Roost.Acme;
using Roost.Configuration;
using Roost.Configuration.Binding;
using Roost.Configuration.Syntax;
using Roost.DynamicDns;
using Roost.Extensibility;
using Roost.Files;
using Roost.Files.Disks;
using Roost.Ftp;
using Roost.Limiting;
using Roost.Logging;
using Roost.Mail;
using Roost.Mail.Intake;
using Roost.Mail.Pop3;
using Roost.Mail.Smtp;
using Roost.Network;
using Roost.Processes;
using Roost.Scripting;
using Roost.Services;
using Roost.Services.Hooks;
using Roost.Shell;
using Roost.State;
using Roost.Tls;
using Roost.Web;

namespace Roost.Setup;

/// <summary>Comes before anything that the settings name is opened or run. True if the process is now another user.</summary>
internal delegate bool ChangeOfUser(RoostSettings settings, Diagnostics diagnostics);

/// <summary>Parses, binds, checks and compiles a configuration. Loading writes nothing and disturbs no running server.</summary>
internal sealed class ConfigurationLoader(LogFiles logs, TimeProvider time)
{
    private readonly Meters _meters = new(time);
    private readonly Plugins _plugins = new();

    public Background Background { get; } = new();

    private HostNames HostNames { get; } = new(HostNames.AskSystemAsync, time);

    public CertificateSlots Slots { get; } = new();

    public Storage Storage { get; } = new(time);

    public Supervisor Supervisor { get; } = new(time, logs.Provider.CreateLogger("Roost"));

    /// <summary>For commands that look at a configuration without running it.</summary>
    public static async Task<Reading> InspectAsync(ConfigurationSource source, ChangeOfUser? changeOfUser = null)
    {
        await using var logs = new LogFiles(TextWriter.Null, TextWriter.Null, TimeProvider.System);
        var loader = new ConfigurationLoader(logs, TimeProvider.System);
        var reading = loader.Load(source, changeOfUser);
        if (reading.Snapshot is { DataFolder: { } data } snapshot)
        {
            // Only a look at a file in the database opens it.
            loader.Storage.Use(() => Database.OpenExisting(data, snapshot.Settings.Server.Database));
            Database? database = null;
            CertificateChecks.Run(snapshot.Certificates, () => new CertificateStore(
                database ??= Database.OpenUnchanged(data, snapshot.Settings.Server.Database), TimeProvider.System), DateTimeOffset.UtcNow,
                reading.Diagnostics);
            database?.Dispose();
        }

        return reading;
    }

    public Reading Load(ConfigurationSource source, ChangeOfUser? changeOfUser = null)
    {
        var diagnostics = new Diagnostics();
        var reader = new ConfigurationReader(source, diagnostics);
        if (reader.Read() is not { } tree)
        {
            return new Reading(null, null, diagnostics, reader.Files, reader.Patterns);
        }

        // Its other keys would only give errors that mislead.
        if (tree.Find("version") is ScalarNode { Value: > 1L } version)
        {
            diagnostics.Error(version.Location,
                $"This file is for a newer release of Roost: it has version {version.Value}, and this release knows 1.", "Run the newer release.");
            return new Reading(null, null, diagnostics, reader.Files, reader.Patterns);
        }

        var settings = Sections.Bind<RoostSettings>(tree, source.Environment, diagnostics);
        if (changeOfUser?.Invoke(settings, diagnostics) is true)
        {
            // What only root can read would fail at the first reload.
            return Load(source);
        }

        var logFolder = source.File is null ? null : settings.Server.Logs.From(source.Folder);
        ProtectedPaths? hidden = null;
        var compilation = Begin(source, settings, logFolder, diagnostics, () => hidden!);
        compilation.Hooks.AddCommon(settings.Server.Hooks, compilation);
        var mail = settings.Mail is null ? null : new MailSystem(settings.Mail, compilation);
        compilation.Sendmail = mail is null ? null : SendmailCommand.For(source.File, compilation.DataFolder);
        var snapshot = new Snapshot
        {
            Settings = settings,
            DataFolder = compilation.DataFolder,
            Commons = compilation.Commons,
            Logs = compilation.Logs,
            Workers = compilation.Workers,
            Web = Compile(settings.Web, (name, site) => new Site(name, site.WithDefaultsOfAutoTls(), compilation), diagnostics),
            Ftp = Compile(settings.Ftp, (name, service) => new FtpService(name, service, compilation), diagnostics),
            Mail = mail,
            Smtp = Compile(settings.Smtp, (name, service) => new SmtpService(name, service, MailFor(service), compilation), diagnostics),
            Pop3 = Compile(settings.Pop3, (name, service) => new Pop3Service(name, service, MailFor(service), compilation), diagnostics),
            Shell = Compile(settings.Shell, (name, service) => new ShellService(name, service, compilation), diagnostics),
            Console = settings.Console is { Enabled: true } console ? new ConsoleService(console, compilation) : null,
            Audit = compilation.Logs.OpenText(settings.Server.Audit, "audit.log"),
            Certificates = compilation.Certificates,
            Acme = new AcmePlan(settings.Acme, compilation),
            DynamicDns = [.. settings.DynamicDns.Select(table => new Provider(table.Key, table.Value, diagnostics))],
            Hooks = compilation.Hooks.All,
            Roots = [.. compilation.Roots.Select(root => root.Folder)],
            Folders = [.. new[] { compilation.DataFolder, logFolder }.OfType<string>().Union(compilation.Roots.Select(root => root.Folder))],
        };

        NoteFiles(settings.Sources.Values, compilation);
        CheckPlugins(settings, snapshot, compilation);
        hidden = Hide(compilation, reader.Patterns, logFolder);
        CheckWhole(snapshot, compilation, hidden, tree.Location);
        return new Reading(settings, diagnostics.HasErrors ? null : snapshot, diagnostics, reader.Files, [.. reader.Patterns, .. compilation.Inputs])
        {
            Tree = tree,
        };

        MailSystem MailFor(ServiceSettings service) => mail ??= MailSystem.Missing(service.Origin.Table, compilation);
    }

    private static ServiceTable<TService> Compile<TSettings, TService>(
        IReadOnlyDictionary<string, TSettings> tables, Func<string, TSettings, TService> compile, Diagnostics diagnostics)
        where TSettings : ServiceSettings
        where TService : Service =>
        new([.. tables.Where(table => table.Value.Enabled).Select(table => compile(table.Key, table.Value))], diagnostics);

    private static void NoteFiles(IEnumerable<SourceSettings> sources, Compilation compilation)
    {
        foreach (var source in sources)
        {
            if ((source.Htpasswd ?? source.FtpdPasswd) is { } file)
            {
                compilation.Use(file, isSecret: true);
            }

            // A database is asked at each login, so a change to it is no reason to reload.
            compilation.Secrets.AddRange(source.Sql?.File?.From(compilation.Folder) is { } database ? [database + "*"] : []);
        }
    }

    private static void CheckPlugins(RoostSettings settings, Snapshot snapshot, Compilation compilation)
    {
        var names = snapshot.Services.Select(service => service.Name).ToList();
        foreach (var plugin in settings.Plugins.Values)
        {
            compilation.Hide(plugin.Assembly.From(compilation.Folder));
            foreach (var unknown in plugin.Services?.Except(names) ?? [])
            {
                compilation.Diagnostics.Error(plugin.Where(nameof(plugin.Services)), $"No service `{unknown}` runs.",
                    Spelling.Suggest(unknown, names, $"The services are: {string.Join(", ", names)}."));
            }
        }
    }

    // A folder that holds the configuration usually holds the sites too, so there only the server's own files are hidden.
    private static ProtectedPaths Hide(Compilation compilation, IEnumerable<string> configuration, string? logFolder) => new(
    [
        .. configuration.Append(Path.Join(compilation.Folder, ConfigurationSource.DefaultFileName)).SelectMany(ProtectedPaths.WithCopies),
        .. compilation.Logs.Files.SelectMany(ProtectedPaths.WithCopies),
        .. compilation.Secrets,
        .. new[] { compilation.DataFolder, logFolder }.OfType<string>().Where(folder => !RealPath.IsWithin(compilation.Folder, folder)),
    ]);

    private static void CheckWhole(Snapshot snapshot, Compilation compilation, ProtectedPaths hidden, Location start)
    {
        var (diagnostics, server) = (compilation.Diagnostics, snapshot.Settings.Server);
        Binding.CheckConflicts([.. snapshot.Services.SelectMany(service => service.Bindings)], diagnostics);
        foreach (var (folder, origin) in compilation.Roots.Where(root => hidden.Cover(RealPath.Of(root.Folder) ?? root.Folder)))
        {
            diagnostics.Error(origin, $"{folder} lies in the server's data or log folder, which is never served.", "Move one of the two.");
        }

        if (snapshot.DataFolder is { } data && (File.Exists(data) || RealPath.IsWithin(compilation.Folder, data)))
        {
            diagnostics.Error(server.Where(nameof(server.Data)), $"{data} cannot be the data folder, as it is a file or holds the configuration.",
                "Give the data a folder of its own.");
        }
        else if (snapshot.DataFolder is { } own && ClosedPartOf(own) is { } closed)
        {
            diagnostics.Error(server.Where(nameof(server.Data)),
                $"The data folder {own} cannot be used, as the user {Environment.UserName} may not write to {closed}.",
                "Give the folder and all in it to that user, run Roost as its owner, or set `data` in [server] to another place.");
        }

        if (server.User is { } user && SystemUser.Find(user) is null)
        {
            diagnostics.Error(server.Where(nameof(server.User)), $"This system has no user `{user}`.", OperatingSystem.IsWindows()
                ? "Leave the key out. On Windows, `roost service install` gives Roost an account."
                : $"Make one, as with `useradd --system {user}`; or name another.");
        }

        // An editor that is halfway through saving leaves such a file.
        if (!snapshot.Settings.Services.Any() && !diagnostics.HasErrors)
        {
            diagnostics.Error(start, "The configuration names no service.",
                "Add one, such as [web.main] with listen = \":8080\" and root = \"www\".");
        }
    }

    private static string? ClosedPartOf(string data) => new[] { data, Path.Join(data, Database.FileName) }.Select(Permissions.Nearest)
        .FirstOrDefault(path => path is not null && !Permissions.MayWrite(path));

    private Compilation Begin(
        ConfigurationSource source, RoostSettings settings, string? logFolder, Diagnostics diagnostics, Func<ProtectedPaths> hidden)
    {
        var server = settings.Server;
        var pipes = new Pipes(_meters, settings.Pipes, diagnostics);
        Extensions[] code = [.. new[] { source.Host }.OfType<Extensions>(), .. _plugins.Load(settings.Plugins, source.Folder, diagnostics)];
        var plugins = Plugins.Catalog(code, settings.Where(nameof(settings.Plugins)), diagnostics);
        var hasHooks = code.Any(each => each.Hooks is not []) || server.Hooks is not []
            || settings.Services.Any(service => service.Settings.Hooks is not []);
        var accounts = new AccountCompiler(source.Folder, pipes, diagnostics) { Plugins = plugins, HasHooks = hasHooks }
            .Compile(settings.Users, settings.Groups, settings.Sources);
        var data = source.File is null ? null : server.Data.From(source.Folder);
        var stores = new Lazy<FileStores>(() => new FileStores(hidden(), Disk.Best, time)
        {
            Storage = Storage,
            MinFreeSpace = server.MinFreeSpace.Bytes,
            Plugins = plugins,
            SpoolFolder = data ?? Path.GetTempPath(),
        });
        var admission = new Admission(server.Limits.Connections, server.TrustedProxies, _meters.For("server"))
        {
            ProxiesAlwaysSendHeader = server.ProxyProtocol,
        };
        return new Compilation
        {
            Folder = source.Folder,
            DataFolder = data,
            Diagnostics = diagnostics,
            Commons = new Commons(accounts, admission, pipes.For("server", server.Limits.Bandwidth), stores, new NameService(server.Dns))
            {
                Plugins = plugins,
                HostnameOf = address => Blocking.Wait(HostNames.Find(address)),
            },
            Hooks = new HookCompiler(code, Background, time, logs.Provider.CreateLogger("Roost")),
            Pipes = pipes,
            Logs = logs.Plan(logFolder, server.Log, diagnostics),
            Time = time,
            PortOffset = server.PortOffset,
            WaitsForAddresses = server.WaitForAddresses,
            Slots = Slots,
            UsesPublicAuthority = settings.Acme.IsLetsEncrypt,
            Supervisor = Supervisor,
        };
    }
}
