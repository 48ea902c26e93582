using Roost.Access;
using Roost.Accounts;
using Roost.Archives;
using Roost.Files;
using Roost.Ftp.Control;
using Roost.Ftp.Data;

namespace Roost.Ftp;

/// <summary>The signed-in part of a session. Commands that touch files need one, so they cannot run before a login.</summary>
internal sealed class Visit(FtpSession session, UserTree tree)
{
    public FtpSession Session => session;

    public UserTree Tree { get; private set; } = tree;

    public Account Account => Tree.Account;

    public bool IsAdministrator => Account.IsAdministrator;

    public DateTimeOffset Since { get; } = session.Facilities.Time.GetUtcNow();

    /// <summary>The e-mail address that a guest gave.</summary>
    public string? GuestAddress { get; init; }

    public bool IsByCertificate { get; init; }

    /// <summary>SITE IDLE.</summary>
    public TimeSpan? Idle { get; set; }

    /// <summary>SITE ARCHIVE.</summary>
    public bool WantsArchives { get; set; } = true;

    /// <summary>SITE CHECKMETHOD.</summary>
    public Digest CheckMethod { get; set; } = Digest.Md5;

    /// <summary>The working folder.</summary>
    public VirtualPath Folder { get; set; }

    /// <summary>The file or folder that was made last, which may be given its date without the right to overwrite.</summary>
    public VirtualPath? LastMade { get; set; }

    /// <summary>The path that the request names, in its argument unless a name is given. The request keeps it for the log.</summary>
    public VirtualPath Resolve(Request request, string? name = null) =>
        (request.Path = Folder.Resolve(name ?? request.Argument)) ?? throw new FileException(FileFault.BadName);

    public bool CanEnter(VirtualPath path)
    {
        try
        {
            return Tree.Stat(path).Stamp.IsFolder;
        }
        catch (FileException)
        {
            return false;
        }
    }

    public Archive? ArchiveAt(VirtualPath path) =>
        WantsArchives && session.Settings.Archives.Enabled
            ? Archive.Find(Tree, path, session.Service.Programs.Filters, session.Commons.Plugins.ArchiveFormats)
            : null;

    /// <summary>A line for the user who is over the soft quota, else none. It may block.</summary>
    public IReadOnlyList<string> QuotaWarning() =>
        Tree.Quota() is { IsOverSoft: true } quota ? [$"Warning: you have stored {quota.Used} bytes, and your quota is {quota.Soft}."] : [];

    /// <summary>Takes up the account as the session's configuration has it now; false if it could not sign in again.</summary>
    public bool TryRenew()
    {
        if (session.Service.Renew(Account, session.Situation, session.Commons.Accounts) is not { } account
            || account.IsAnonymous != Account.IsAnonymous || !session.Service.Admits(account, session.Client, session.Control.IsTls)
            || (IsByCertificate && session.CertificateHolder?.Name != account.Name) || !session.MeetsTls)
        {
            return false;
        }

        Tree = session.Service.TreeOf(account, session.Client, session.Commons, () => session.Situation);
        return true;
    }
}
