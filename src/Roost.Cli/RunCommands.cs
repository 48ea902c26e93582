using System.CommandLine;
using System.Runtime.InteropServices;
using Roost.Admin;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Hosting;
using Roost.Setup;

namespace Roost.Cli;

/// <summary>The commands that run a server in this process.</summary>
internal static class RunCommands
{
    public static Command Run() => new Command("run", "Runs the server. Where there is no configuration yet, writes a starter one first").Does(line =>
    {
        var source = line.Source();
        if (!Path.Exists(source.File))
        {
            var password = Starter.Write(source);
            Console.WriteLine($"Wrote a starter configuration to {source.File}");
            Console.WriteLine($"The administrator is `{Starter.Administrator}`. Note the password now, as it is shown only once.");
            Console.WriteLine($"Password: {Printing.Bold(password)}");
        }

        return RunUntilStoppedAsync(source);
    });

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
            var text = $"""
                web.main.listen = "{host}:{line.GetValue(port)}"
                web.main.root = {TomlSyntax.Text(root)}
                web.main.listing = true

                """;
            var ftp = line.GetValue(ftpPort) is not { } number ? "" : $"""
                ftp.main.listen = "{host}:{number}"
                users.anonymous.anonymous = true
                users.anonymous.aliases = "ftp"
                users.anonymous.root = {TomlSyntax.Text(root)}

                # The web hides dot files, such as .env and .git, and so must this.
                [[users.anonymous.paths]]
                match = "*/.*"
                can = "none"
                """;
            return RunUntilStoppedAsync(ConfigurationSource.FromText(text + ftp, root) with { Overrides = line.GetValue(Shared.Overrides) ?? [] });
        });
    }

    private static async Task RunUntilStoppedAsync(ConfigurationSource source)
    {
        // Signals are taken from the start, so that one that comes early still stops the server cleanly.
        var starting = new TaskCompletionSource<Server>();
        using var interrupt = On(PosixSignal.SIGINT, server => server.BeginStop(gradual: false));
        using var terminate = On(PosixSignal.SIGTERM, server => server.BeginStop(gradual: false));
        using var hangUp = source.File is null ? null : On(PosixSignal.SIGHUP, server => server.ReloadAsync());

        await using var server = await Server.StartAsync(source, new Surroundings(Console.Out, Console.Error, TimeProvider.System));
        Printing.Addresses(server.Status());
        Console.WriteLine("Roost is ready");
        starting.SetResult(server);
        await server.Stopped;

        PosixSignalRegistration On(PosixSignal signal, Action<Server> react) => PosixSignalRegistration.Create(signal, context =>
        {
            context.Cancel = true;
            starting.Task.ContinueWith(started => react(started.Result), TaskScheduler.Default);
        });
    }
}
