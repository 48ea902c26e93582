using Roost.Access;
using Roost.Accounts;
using Roost.Configuration;
using Roost.Files.Disks;
using Roost.Limiting;
using Roost.Logging;
using Roost.Mail.Addressing;
using Roost.Mail.Mailboxes;
using Roost.Mail.Messages;
using Roost.Mail.Outgoing;
using Roost.Scripting;
using Roost.Services;

namespace Roost.Mail;

/// <summary>The <c>[mail]</c> table, checked and ready to run. A message keeps the one that it began with.</summary>
internal sealed class MailSystem
{
    public const string SendmailService = "mail.sendmail";

    private readonly TextLog? _log;
    private readonly string _root;
    private readonly Meters _meters;

    public MailSystem(MailSettings settings, Compilation compilation)
    {
        (Settings, Commons, DataFolder, _meters) = (settings, compilation.Commons, compilation.DataFolder, compilation.Pipes.Meters);
        Hostname = (settings.Hostname ?? settings.Domains.ElementAtOrDefault(0))?.Ascii ?? "localhost";
        Domains = [.. settings.Domains.Select(domain => domain.Ascii).Distinct().DefaultIfEmpty(Hostname)];
        _root = Mount.FolderOf(settings.Root, compilation.Folder);
        Addresses = new AddressBook(this, compilation.Diagnostics);
        Relay = settings.Relay is null ? null : new Relay(settings.Relay, compilation);
        _log = compilation.Logs.Open(settings.Log, "mail.log") is { } channel
            ? new TextLog(channel, compilation.Logs.Time, settings.Log.Zone(compilation.Logs.Time))
            : null;
        Hooks = compilation.Hooks.For(SendmailService, [], compilation);
        CheckRoot(compilation);
        Check(compilation.Diagnostics);
    }

    /// <summary>For mail that programs on this machine send.</summary>
    public HookSet Hooks { get; }

    public MailSettings Settings { get; }

    public Commons Commons { get; }

    /// <summary>Null only in a configuration that is refused.</summary>
    public string? DataFolder { get; }

    public string Hostname { get; }

    /// <summary>At least one.</summary>
    public IReadOnlyList<string> Domains { get; }

    public AddressBook Addresses { get; }

    public Relay? Relay { get; }

    /// <summary>Reports that a service lacks the table, and stands in for it so that the service's other mistakes are found too.</summary>
    public static MailSystem Missing(Location? service, Compilation compilation)
    {
        compilation.Diagnostics.Error(service, "A mail service needs the table [mail].", "Add it, with domains = [\"example.org\"].");
        return new MailSystem(new MailSettings(), compilation);
    }

    public Maildir MailboxOf(string account)
    {
        // A few letters, such as the Kelvin sign, have a lower case that belongs to another name.
        var lower = account.ToLowerInvariant();
        return new Maildir($"{_root}/{(lower.Equals(account, StringComparison.OrdinalIgnoreCase) ? lower : account)}", Commons.Stores.Value);
    }

    public Draft NewDraft(long limit) => new(DataFolder!, Commons.Stores.Value, limit);

    /// <summary>Counts a recipient in another domain, unless the account has had its share.</summary>
    public bool TryCountRecipient(Account sender) =>
        _meters.For($"mail from {sender.Name}").CountRequest(client: default, sender.Settings.Mail.SendRate) is null;

    /// <param name="id">The message's; a dash before there is one.</param>
    public void Log(string id, string text) => _log?.Write($"{id} {text}");

    private void CheckRoot(Compilation compilation)
    {
        var where = Settings.Where(nameof(Settings.Root));
        if (Mount.InPlugin(_root) is not null)
        {
            compilation.Diagnostics.Error(where, "Mail cannot be kept in a plug-in's store.",
                "Name a folder on the disk, or one in the database.");
        }

        if (Mount.NamesDatabase(_root) || Path.Exists(_root))
        {
            Mount.Check(_root, where, compilation.Diagnostics);
        }

        if (Mount.NamesDatabase(_root))
        {
            return;
        }

        if (RealPath.IsWithin(compilation.Folder, _root))
        {
            compilation.Diagnostics.Error(where, $"{_root} cannot hold the mailboxes, as it holds the configuration.",
                "Give them a folder of their own.");
            return;
        }

        compilation.Secrets.Add(_root);
        if (Permissions.Nearest(_root) is { } nearest && !Permissions.MayWrite(nearest))
        {
            compilation.Diagnostics.Error(where, $"No mail can be stored, as the user {Environment.UserName} may not write to {nearest}.",
                "Give the folder to that user, or set `root` in [mail] to another place.");
        }
    }

    private void Check(Diagnostics diagnostics)
    {
        if (Settings.Origin.Table is { } table && !Settings.Gives(nameof(Settings.Hostname)) && Settings.Domains is [] && !diagnostics.HasErrors)
        {
            diagnostics.Error(table, "[mail] names no domain.", "Add domains = [\"example.org\"] and hostname = \"mail.example.org\".");
        }

        if (DataFolder is null)
        {
            diagnostics.Error(Settings.Origin.Table, "Mail needs a data folder for its queue.",
                "Put the configuration in a file, and use `roost run`.");
        }

        var where = Settings.Where(nameof(Settings.RelayClients));
        if (Settings.RelayClients is not [])
        {
            Restrictions.CheckClients(Settings.RelayClients, where, diagnostics);
        }

        ClientRule[] internets = [ClientRule.Parse("0.0.0.0/0"), ClientRule.Parse("2000::/3")];
        if (Settings.RelayClients.FirstOrDefault(rule => !rule.Denies && internets.Any(rule.Covers)) is { } open)
        {
            diagnostics.Error(where, $"`{open}` would let anyone send mail through this server.", "Name your own networks, or have users sign in.");
        }

        Settings.Queue.Check(diagnostics);
        Settings.Checks.CheckUse(diagnostics);
    }
}
