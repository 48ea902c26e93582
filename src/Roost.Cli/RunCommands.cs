using System.CommandLine;
using System.Runtime.InteropServices;
using Roost.Access;
using Roost.Admin;
using Roost.Cli.SystemService;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Hosting;
using Roost.Network;
using Roost.Setup;

namespace Roost.Cli;

/// <summary>The commands that run a server in this process.</summary>
internal static class RunCommands
{
    public static Command Run()
    {
        var service = new Option<bool>("--service") { Description = "For service managers: prints no password, and a stop waits longer" };
        var inetd = new Option<bool>("--inetd") { Description = "Serves the one FTP connection that is standard input, as inetd gives it" };
        return new Command("run", "Runs the server. Where there is no configuration yet, writes a starter one first") { service, inetd }.Does(line =>
        {
            var source = line.Source();
            if (line.GetValue(inetd))
            {
                return Inetd.ServeAsync(source);
            }

            var isService = line.GetValue(service) || Environment.GetEnvironmentVariable("NOTIFY_SOCKET") is { Length: > 0 };
            if (!Path.Exists(source.File))
            {
                Introduce(source, WriteStarter(source), isService);
            }

            return isService && OperatingSystem.IsWindows() ? WindowsServiceHost.RunAsync(source) : RunInFrontAsync(source, isService);
        });
    }

    public static Command Serve()
    {
        var folder = new Argument<string>("DIR") { Description = "The folder to share", DefaultValueFactory = _ => "." };
        var port = new Option<int>("--port") { Description = "The web port; 0 takes any free one", HelpName = "N", DefaultValueFactory = _ => 8080 };
        var ftpPort = new Option<int?>("--ftp-port") { Description = "Also offers anonymous FTP on this port", HelpName = "N" };
        var isPublic = new Option<bool>("--public") { Description = "Lets other machines connect" };
        return new Command("serve", "Shares one folder, read-only, and writes nothing") { folder, port, ftpPort, isPublic }.Does(line =>
        {
            var root = Path.GetFullPath(line.GetValue(folder) is { Length: > 0 } given ? given : ".");
            if (!Directory.Exists(root))
            {
                throw new OperationException($"There is no folder {root}.", isBadInput: true);
            }

            var host = line.GetValue(isPublic) ? "" : "localhost";
            var (web, ftp) = (line.GetValue(port), line.GetValue(ftpPort));
            List<(string Option, string Setting)> settings =
            [
                ($"--port {web}", $"web.main.listen = '{host}:{web}'"),
                ("DIR", $"web.main.root = {TomlSyntax.Text(root)}"),
                ("DIR", "web.main.listing = true"),
            ];
            settings.AddRange(ftp is null ? [] :
            [
                ($"--ftp-port {ftp}", $"ftp.main.listen = '{host}:{ftp}'"),
                ($"--ftp-port {ftp}", "users.anonymous.anonymous = true"),
                ($"--ftp-port {ftp}", "users.anonymous.aliases = 'ftp'"),
                ("DIR", $"users.anonymous.root = {TomlSyntax.Text(root)}"),

                // The web hides dot files, such as .env and .git, and so must this.
                ("DIR", "users.anonymous.paths = [{ match = '*/.*', can = 'none' }]"),
            ]);
            return RunInFrontAsync(ConfigurationSource.FromText(string.Join('\n', settings.Select(each => each.Setting)), root) with
            {
                Options = [.. settings.Select(each => each.Option)],
                Overrides = line.GetValue(Shared.Overrides) ?? [],
            });
        });
    }

    public static async Task RunUntilStoppedAsync(ConfigurationSource source, Surroundings surroundings, Action<Server>? announce = null)
    {
        // Signals are taken from the start, so that one that comes early still stops the server cleanly.
        var starting = new TaskCompletionSource<Server>();
        using var interrupt = On(PosixSignal.SIGINT, server => server.BeginStop(gradual: false));
        using var terminate = On(PosixSignal.SIGTERM, server => server.BeginStop(gradual: false));
        using var hangUp = source.File is null ? null : On(PosixSignal.SIGHUP, server => server.ReloadAsync());
        using var trimming = NativeHeap.KeepTrimmed();

        await using var server = await Server.StartAsync(source, surroundings);
        announce?.Invoke(server);
        starting.SetResult(server);
        await server.Stopped;

        PosixSignalRegistration On(PosixSignal signal, Action<Server> react) => PosixSignalRegistration.Create(signal, context =>
        {
            context.Cancel = true;
            starting.Task.ContinueWith(started => react(started.Result), TaskScheduler.Default);
        });
    }

    private static string WriteStarter(ConfigurationSource source)
    {
        // There may well be a configuration behind it.
        if (Permissions.Barrier(source.Folder) is { } barrier)
        {
            throw new OperationException(
                $"The user {Environment.UserName} may not enter {barrier}. Run the command as the server's user, or name another folder with -c.");
        }

        try
        {
            return Starter.Write(source, Privileges.Successor(DataFolder.SettingsIn(source)));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            var cause = error is IOException ? error.Message.TrimEnd('.') : $"the user {Environment.UserName} may not write there";
            throw new OperationException($"There is no configuration at {source.File}, and a starter one cannot be made: {cause}. "
                + "Name a folder that you may write to with -c.");
        }
    }

    private static void Introduce(ConfigurationSource source, string password, bool isService)
    {
        Console.WriteLine($"Wrote a starter configuration to {source.File}");

        // What a service prints goes to a log.
        Console.WriteLine($"The administrator is `{Starter.Administrator}`. " + (isService
            ? $"Give it a password with: roost user passwd {Starter.Administrator} -c {source.File}"
            : $"Note the password now, as it is shown only once.{Environment.NewLine}Password: {Printing.Bold(password)}"));
    }

    // Scripts take an address from the end of its line, so the names have lines of their own.
    private static void PrintAddresses(Server server)
    {
        Printing.Table([.. server.Status().Addresses.Select(address => new[] { address.Service, address.Url })]);
        foreach (var service in server.Snapshot.Services.Where(service => service.Hosts.Count > 0))
        {
            Console.WriteLine($"{service.Name} answers to {string.Join(", ", service.Hosts.Select(host => host.Ascii))}");
        }
    }

    private static async Task RunInFrontAsync(ConfigurationSource source, bool isService = false)
    {
        using var notices = ServiceNotices.FromEnvironment(Console.Error);
        var surroundings = new Surroundings(Console.Out, Console.Error, TimeProvider.System)
        {
            Sockets = HeldSockets.FromEnvironment(),
            Notices = notices,
            IsService = isService,
        };
        await RunUntilStoppedAsync(source, surroundings, server =>
        {
            if (SystemUser.IsRoot)
            {
                Console.Error.WriteLine($"Warning: {Privileges.RootWarning} " + (source.File is null
                    ? "Start it as another user, or add -o server.user=nobody."
                    : "Set `user` in [server], or use `roost service install`."));
            }

            PrintAddresses(server);
            Console.WriteLine("Roost is ready");
        });
    }
}
