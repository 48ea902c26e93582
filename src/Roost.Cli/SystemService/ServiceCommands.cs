using System.CommandLine;
using Roost.Admin;
using Roost.Processes;
using Roost.Setup;

namespace Roost.Cli.SystemService;

/// <summary><c>roost service</c>.</summary>
internal static class ServiceCommands
{
    private static readonly Option<string> Name = new("--name")
    {
        Description = "The service's name, where a machine has several",
        HelpName = "NAME",
        DefaultValueFactory = _ => "roost",
    };

    public static Command Service() => new("service", "Has the system keep Roost running: systemd, launchd or Windows")
    {
        Install(),
        new Command("uninstall", "Stops and removes the service. Its user and all files stay") { Name }.Does(line =>
        {
            var name = NameIn(line);
            RequirePrivilege();
            ManagerFor(null).Uninstall(name);
            Console.WriteLine($"Removed the service {name}. Its user and all files stay.");
            return Task.CompletedTask;
        }),
    };

    private static Command Install()
    {
        var user = new Option<string>("--user")
        {
            Description = "The system's user to run as [default: `user` in [server], or one for the service]",
            HelpName = "NAME",
        };
        var program = new Option<string>("--program") { Description = "The program to start [default: this one]", HelpName = "PATH" };
        var print = new Option<string>("--print")
        {
            Description = "Only prints what would be installed",
            HelpName = "systemd|launchd|windows",
            Arity = ArgumentArity.ZeroOrOne,
        }.AcceptOnlyFromAmong("systemd", "launchd", "windows");
        return new Command("install", "Starts Roost now and at each boot, with this configuration") { user, Name, program, print }.Does(line =>
        {
            var (source, manager) = (line.Source(), ManagerFor(line.GetValue(print)));
            var server = DataFolder.SettingsIn(source);
            var elsewhere = new[] { server.Data.From(source.Folder), server.Logs.From(source.Folder) }
                .Where(folder => !folder.StartsWith(source.Folder + Path.DirectorySeparatorChar, StringComparison.Ordinal));
            var plan = new ServicePlan(NameIn(line), line.GetValue(user) ?? server.User ?? manager.DefaultUser,
                line.GetValue(program) is { Length: > 0 } path ? new OwnProgram([Path.GetFullPath(path)]) : OwnProgram.Find()!, source,
                [source.Folder, .. elsewhere]);
            Check(plan, server);
            if (line.GetResult(print) is not null)
            {
                Console.Write(manager.Describe(plan));
                return Task.CompletedTask;
            }

            RequirePrivilege();
            var isNew = !File.Exists(source.File);
            manager.Install(plan);
            var roost = OperatingSystem.IsWindows() ? "roost" : $"sudo -u {plan.User} roost";
            Console.WriteLine($"Installed and started the service {plan.Name}. `{roost} status -c {source.File}` shows where it listens.");
            if (isNew)
            {
                Console.WriteLine($"Give the administrator a password with: {roost} user passwd {Starter.Administrator} -c {source.File}");
            }

            return Task.CompletedTask;
        });
    }

    private static void Check(ServicePlan plan, ServerSettings server)
    {
        var problem = plan.Command().Concat(plan.Folders).Append(plan.User).Any(word => word.Any(char.IsControl))
            ? "A service's paths and options cannot hold line ends or other control characters."
            : plan.User is "" or ['-', ..] ? $"`{plan.User}` is not the name of a user."
            : server.User is not null && server.User != plan.User ? $"`user` in [server] is {server.User}, so the service cannot run as {plan.User}."
            : null;
        if (problem is not null)
        {
            throw new OperationException(problem, isBadInput: true);
        }
    }

    private static string NameIn(ParseResult line) =>
        line.GetValue(Name) is { Length: > 0 and <= 64 } name && char.IsAsciiLetter(name[0])
        && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '-')
            ? name
            : throw new OperationException("A service's name is a letter, and then up to 63 letters, digits and hyphens.", isBadInput: true);

    private static void RequirePrivilege()
    {
        if (!Environment.IsPrivilegedProcess)
        {
            throw new OperationException(OperatingSystem.IsWindows()
                ? "Only an administrator can do this. Open the terminal with \"Run as administrator\"."
                : "Only root can do this. Repeat the command with sudo.");
        }
    }

    private static ServiceManager ManagerFor(string? name) =>
        (name ?? (OperatingSystem.IsWindows() ? "windows" : OperatingSystem.IsMacOS() ? "launchd" : "systemd")) switch
        {
            "windows" => new WindowsServices(),
            "launchd" => new Launchd(),
            _ => new Systemd(),
        };
}
