using System.CommandLine;
using System.Text;
using Roost.Accounts;
using Roost.Admin;
using Roost.Configuration.Syntax;

namespace Roost.Cli;

internal static class UserCommands
{
    private static readonly Argument<string> Name = new("NAME") { Description = "The account's name" };

    private static readonly Option<bool> FromInput = new("--password-stdin")
    {
        Description = "Reads the password from standard input. Without this it is asked for, or made up if there is no terminal",
    };

    public static Command User() => new("user", "Adds, changes, removes and lists accounts. A running server follows at once")
    {
        Add(),
        new Command("passwd", "Changes an account's password") { Name, FromInput }.Does(line => WithPasswordAsync(line, async password =>
        {
            await Users(line).SetPasswordAsync(line.GetRequiredValue(Name), password);
            Console.WriteLine($"Changed the password of {line.GetValue(Name)}.");
        })),
        new Command("remove", "Removes an account. Its files stay") { Name }.Does(async line =>
        {
            var report = await Users(line).RemoveAsync(line.GetRequiredValue(Name));
            Console.WriteLine($"Removed {line.GetValue(Name)}.");
            Printing.Problems(report);
        }),
        Token(),
        new Command("list", "Lists the accounts") { Shared.Json }.Does(async line => line.Print(await Users(line).ListAsync(), Print)),
    };

    private static UserAdministration Users(ParseResult line) => new(line.Source());

    private static Command Add()
    {
        var root = new Option<string>("--root")
        {
            Description = "The folder that the account sees, from the configuration's folder",
            HelpName = "DIR",
        };
        var can = new Option<string[]>("--can")
        {
            Description = "read, all, none, or some of list,download,upload,overwrite,delete,rename,mkdir,rmdir [default: read]",
            HelpName = "RIGHTS",
        };
        var groups = new Option<string[]>("--group") { Description = "A group that the account is in", HelpName = "NAME" };
        var admin = new Option<bool>("--admin") { Description = "Makes the account an administrator" };
        return new Command("add", "Adds an account") { Name, root, can, groups, admin, FromInput }.Does(line =>
            WithPasswordAsync(line, async password =>
        {
            string[] rights = [.. (line.GetValue(can) ?? []).SelectMany(text => text.Split([',', ' '], StringSplitOptions.RemoveEmptyEntries))];
            NewUser user = new(line.GetRequiredValue(Name), password, line.GetValue(root), rights, line.GetValue(groups) ?? [], line.GetValue(admin));
            var report = await Users(line).AddAsync(user);
            Console.WriteLine($"Added {user.Name}{WhatItLacks(user)}");
            Printing.Problems(report);
        }));
    }

    // A group may give both folder and rights.
    private static string WhatItLacks(NewUser user) => (user, TomlSyntax.Key(["users", user.Name])) switch
    {
        ({ Groups: [], Root: null, Admin: false }, var key) => $", without a folder. For FTP or WebDAV, `roost config set {key}.root DIR` gives one.",
        ({ Groups: [], Root: not null, Can: [] }, var key) => $", who can only read. `roost config set {key}.can all` allows uploads.",
        _ => ".",
    };

    private static Command Token()
    {
        var label = new Argument<string>("LABEL") { Description = "What the token is for. `roost config unset users.NAME.tokens.LABEL` revokes it" };
        return new Command("token", "Makes a token for the API, and prints it this once") { Name, label }.Does(
            async line => Console.WriteLine(await Users(line).AddTokenAsync(line.GetRequiredValue(Name), line.GetRequiredValue(label))));
    }

    private static async Task WithPasswordAsync(ParseResult line, Func<string, Task> use)
    {
        if (line.GetValue(FromInput))
        {
            using var input = new StreamReader(Console.OpenStandardInput());
            await use(await input.ReadLineAsync() ?? "");
        }
        else if (Console.IsInputRedirected)
        {
            var generated = StoredPassword.Generate();
            await use(generated);
            Console.WriteLine($"Password: {generated}");
        }
        else
        {
            var typed = Ask("Password: ");
            await use(typed == Ask("Once more: ") ? typed : throw new OperationException("The two passwords differ. Nothing was changed."));
        }
    }

    public static string Ask(string prompt)
    {
        Console.Error.Write(prompt);
        var typed = new StringBuilder();
        while (Console.ReadKey(intercept: true) is { Key: not ConsoleKey.Enter } key)
        {
            if (key.Key == ConsoleKey.Backspace)
            {
                typed.Length = Math.Max(0, typed.Length - 1);
            }
            else if (!char.IsControl(key.KeyChar))
            {
                typed.Append(key.KeyChar);
            }
        }

        Console.Error.WriteLine();
        return typed.ToString();
    }

    private static void Print(IReadOnlyList<UserReport> users) => Printing.Table(
    [
        ["NAME", "ROOT", "CAN", "GROUPS", "NOTES"],
        .. users.Select(user => new[]
        {
            user.Name, user.Root ?? "-", string.Join(',', user.Can), user.Groups.Count == 0 ? "-" : string.Join(',', user.Groups),
            string.Join(", ",
                new[] { user.Admin ? "admin" : null, user.Anonymous ? "anonymous" : null, user.Enabled ? null : "disabled" }.OfType<string>()),
        }),
    ]);
}
