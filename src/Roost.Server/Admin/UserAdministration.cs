using Roost.Accounts;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Setup;

namespace Roost.Admin;

/// <param name="Can">Rights as the file spells them; empty for the default.</param>
internal sealed record NewUser(string Name, string Password, string? Root, IReadOnlyList<string> Can, IReadOnlyList<string> Groups, bool Admin);

internal sealed record UserReport(
    string Name, bool Enabled, bool Admin, bool Anonymous, string? Root, IReadOnlyList<string> Can, IReadOnlyList<string> Groups,
        IReadOnlyList<string> Aliases);

/// <summary>Adds, changes and removes accounts in the configuration files.</summary>
internal sealed class UserAdministration(ConfigurationSource source)
{
    private const string Users = "users";

    private readonly ConfigurationEditor _editor = new(source);

    public async Task<IReadOnlyList<UserReport>> ListAsync() =>
    [
        .. (await _editor.ReadValidAsync()).Commons.Accounts.All.Select(account => new UserReport(
            account.Name, account.Settings.Enabled, account.Settings.Admin, account.IsAnonymous, account.Settings.Root?.Text,
            [.. account.Settings.Options.Rights.ToString().ToLowerInvariant().Split(", ")], [.. account.Groups.Order()], account.User.Aliases)),
    ];

    public Task AddAsync(NewUser user)
    {
        (string Key, string? Value)[] keys =
        [
            ("password", Hash(user.Password)),
            ("groups", user.Groups.Count > 0 ? TomlSyntax.List(user.Groups) : null),
            ("admin", user.Admin ? "true" : null),
            ("root", user.Root is null ? null : TomlSyntax.Text(user.Root)),
            ("can", user.Can switch { [] => null, [var one] => TomlSyntax.Text(one), _ => TomlSyntax.List(user.Can) }),
        ];
        return _editor.EditAsync(reading => Find(reading, user.Name) is var (name, _)
            ? throw new OperationException($"There is a user `{name}` already. `roost user passwd` changes the password.")
            : [TomlEditor.AddTable(reading.Files[0], [Users, user.Name],
                [.. keys.Where(key => key.Value is not null).Select(key => (key.Key, key.Value!))])]);
    }

    public Task SetPasswordAsync(string name, string password)
    {
        var hash = Hash(password);
        return _editor.EditAsync(reading =>
        {
            var (exact, user) = Existing(reading, name);
            var file = user.Where(nameof(user.Password))?.File;
            return file?.Path is null
                ? throw new OperationException($"`{exact}` is given on the command line, not in a file.")
                : [TomlEditor.Set(file, [Users, exact, "password"], hash)];
        });
    }

    public Task RemoveAsync(string name) => _editor.EditAsync(reading =>
    {
        var (exact, _) = Existing(reading, name);
        return [.. reading.Files.Select(file => TomlEditor.Remove(file, [Users, exact]))];
    });

    private static string Hash(string password)
    {
        try
        {
            return TomlSyntax.Text(StoredPassword.Hash(password));
        }
        catch (SettingException error)
        {
            throw new OperationException($"{error.Message} {error.Remedy}", isBadInput: true);
        }
    }

    private static (string Name, UserSettings User)? Find(Reading reading, string name) => reading.Settings!.Users
        .Where(user => user.Key.Equals(name, StringComparison.OrdinalIgnoreCase))
        .Select(user => ((string, UserSettings)?)(user.Key, user.Value))
        .FirstOrDefault();

    private static (string Name, UserSettings User) Existing(Reading reading, string name) => Find(reading, name) ?? throw new OperationException(
        $"There is no user `{name}`. {Spelling.Suggest(name, reading.Settings!.Users.Keys, "`roost user list` shows the accounts.")}");
}
