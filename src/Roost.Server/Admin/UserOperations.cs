using System.Net;
using Net.Codecrete.QrCodeGenerator;
using Roost.Access;
using Roost.Accounts;
using Roost.Configuration;
using Roost.Files;

namespace Roost.Admin;

/// <summary>An operation that looks at the accounts that the server has now.</summary>
internal abstract record AccountOperation<TResult> : Operation<TResult>
    where TResult : notnull
{
    protected static Account Find(IManagedServer server, string name) =>
        Live(server).Snapshot.Commons.Accounts.Find(name) ?? throw new NotFoundException($"There is no user `{name}`.");

    /// <summary>As a client on this machine has it.</summary>
    protected static UserTree TreeOf(IManagedServer server, Account account) =>
        new(account, IPAddress.Loopback, Live(server).Snapshot.Commons.Stores.Value);
}

internal sealed record ListUsers : Operation<UserReport[]>
{
    protected override ValueTask<UserReport[]> RunAsync(IManagedServer server) =>
        new([.. Live(server).Snapshot.Commons.Accounts.All.Select(UserReport.Of)]);
}

internal sealed record GroupReport(string Name, IReadOnlyList<string> Members);

internal sealed record ListGroups : Operation<GroupReport[]>
{
    protected override ValueTask<GroupReport[]> RunAsync(IManagedServer server)
    {
        var snapshot = Live(server).Snapshot;
        return new([.. snapshot.Settings.Groups.Keys.Select(group =>
            new GroupReport(group, [.. snapshot.Commons.Accounts.All.Where(account => account.IsIn(group)).Select(account => account.Name)]))]);
    }
}

/// <param name="Quota">In bytes; null if the account has none.</param>
internal sealed record UserDetails(UserReport User, QuotaState? Quota);

/// <summary>The first look at a quota measures the account's folders.</summary>
internal sealed record ShowUser(string Name) : AccountOperation<UserDetails>
{
    protected override ValueTask<UserDetails> RunAsync(IManagedServer server)
    {
        var account = Find(server, Name);
        return new(new UserDetails(UserReport.Of(account), TreeOf(server, account).Quota()));
    }
}

/// <param name="Can">Each single right.</param>
/// <param name="Mount">The folder on disk or in the database, if one begins here.</param>
/// <param name="Origin">The line that gives the rights.</param>
internal sealed record FolderReport(string Path, IReadOnlyList<string> Can, string? Mount, string? Origin);

/// <param name="Folders">The first of the folders in it, those that the account is not shown included.</param>
internal sealed record FolderListing(FolderReport Folder, IReadOnlyList<FolderReport> Folders);

/// <summary>One level of an account's tree, with its rights.</summary>
internal sealed record ShowFolders(string Name, string Path = "/") : AccountOperation<FolderListing>
{
    private const int MaxEntriesRead = 20_000;
    private const int MaxFolders = 500;

    protected override ValueTask<FolderListing> RunAsync(IManagedServer server)
    {
        var account = Find(server, Name);
        var folder = VirtualPath.Root.Resolve(Path) ?? throw new SettingException("The path is too long or holds NUL.", "Give one like /docs.");
        var named = account.Tree.Blocks.SelectMany(block => block.Match).Select(match => match.Prefix).OfType<VirtualPath>()
            .Where(path => path != folder && path.IsWithin(folder)).Select(path => path.Below(folder).Text.Split('/')[1]);
        var names = named.Union(Stored(server, account, folder)).Order(StringComparer.OrdinalIgnoreCase).Take(MaxFolders);
        return new(new FolderListing(Describe(account, folder), [.. names.Select(name => Describe(account, folder.Child(name)))]));
    }

    private static List<string> Stored(IManagedServer server, Account account, VirtualPath folder)
    {
        var rules = account.Tree.Resolve(folder, isFolder: true);
        try
        {
            return rules.Mount is not { } mount ? [] :
            [
                .. Live(server).Snapshot.Commons.Stores.Value.Open(mount, rules.Options.Links).List(folder.Below(mount.At)).Take(MaxEntriesRead)
                    .Where(entry => entry.Stamp.IsFolder).Select(entry => entry.Name),
            ];
        }
        catch (FileException)
        {
            // A root is made at the first login.
            return [];
        }
    }

    private static FolderReport Describe(Account account, VirtualPath path)
    {
        var rules = account.Tree.Resolve(path, isFolder: true);
        var rights = rules.RightsOf(account, IPAddress.Loopback);
        var can = Enum.GetValues<Rights>().Where(right => int.IsPow2((int)right) && rights.HasFlag(right));
        var mount = rules.Mount?.At == path ? rules.Mount.Folder : null;
        return new FolderReport(path.Text, [.. can.Select(right => $"{right}".ToLowerInvariant())], mount, rules.Origin?.FileAndLine);
    }
}

/// <inheritdoc cref="NewUser"/>
internal sealed record AddUser(
    string Name, string Password, string? Root = null, IReadOnlyList<string>? Can = null, IReadOnlyList<string>? Groups = null, bool Admin = false,
    string? Quota = null) : EditOperation<ChangeReport>
{
    protected override Task<ChangeReport> RunAsync(ConfigurationEditor editor) =>
        new UserAdministration(editor).AddAsync(new NewUser(Name, Password, Root, Can ?? [], Groups ?? [], Admin, Quota));
}

/// <summary>The account's files stay.</summary>
internal sealed record RemoveUser(string Name) : EditOperation<ChangeReport>
{
    protected override Task<ChangeReport> RunAsync(ConfigurationEditor editor) => new UserAdministration(editor).RemoveAsync(Name);
}

internal sealed record SetPassword(string Name, string Password) : EditOperation<ChangeReport>
{
    protected override Task<ChangeReport> RunAsync(ConfigurationEditor editor) => new UserAdministration(editor).SetPasswordAsync(Name, Password);
}

/// <param name="Token">It is told this once.</param>
internal sealed record TokenReport(string Label, string Token);

internal sealed record AddToken(string Name, string Label) : EditOperation<TokenReport>
{
    protected override async Task<TokenReport> RunAsync(ConfigurationEditor editor) =>
        new(Label, await new UserAdministration(editor).AddTokenAsync(Name, Label));
}

/// <param name="Uri">What authenticator apps take.</param>
/// <param name="QrPath">The URI as a QR code: an SVG path in a square of <paramref name="QrSize"/> units.</param>
internal sealed record TotpProposal(string Secret, string Uri, string QrPath, int QrSize);

/// <summary>Makes a key, which counts only once <see cref="SetTotp"/> brings it back with a code.</summary>
internal sealed record ProposeTotp(string Name) : AccountOperation<TotpProposal>
{
    private const int QuietZone = 4;

    protected override ValueTask<TotpProposal> RunAsync(IManagedServer server)
    {
        var key = TotpKey.Generate();
        var uri = $"otpauth://totp/Roost:{Uri.EscapeDataString($"{Find(server, Name).Name}@{Environment.MachineName}")}?secret={key}&issuer=Roost";
        var code = QrCode.EncodeText(uri, QrCode.Ecc.Medium);
        return new(new TotpProposal(key, uri, code.ToGraphicsPath(QuietZone), code.Size + (2 * QuietZone)));
    }
}

/// <param name="Code">Shows that the app has the key.</param>
internal sealed record SetTotp(string Name, string Secret, string Code) : EditOperation<ChangeReport>
{
    protected override Task<ChangeReport> RunAsync(ConfigurationEditor editor) =>
        TotpKey.Parse(Secret).StepOf(Code, Live(editor.Server!).Time.GetUtcNow()) is null
        ? throw new SettingException("The code is wrong.", "Type the one that the app shows now, and check the clocks of both machines.")
        : new UserAdministration(editor).SetTotpAsync(Name, Secret);
}
