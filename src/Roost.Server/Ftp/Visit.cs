using Roost.Access;
using Roost.Accounts;
using Roost.Files;
using Roost.Ftp.Control;

namespace Roost.Ftp;

/// <summary>The signed-in part of a session. Commands that touch files need one, so they cannot run before a login.</summary>
internal sealed class Visit(FtpSession session, UserTree tree)
{
    public FtpSession Session => session;

    public UserTree Tree { get; private set; } = tree;

    public Account Account => Tree.Account;

    /// <summary>The working folder.</summary>
    public VirtualPath Folder { get; set; }

    /// <summary>The file or folder that was made last, which may be given its date without the right to overwrite.</summary>
    public VirtualPath? LastMade { get; set; }

    /// <summary>The path that the request names, in its argument unless a name is given. The request keeps it for the log.</summary>
    public VirtualPath Resolve(Request request, string? name = null) =>
        (request.Path = Folder.Resolve(name ?? request.Argument)) ?? throw new FileException(FileFault.BadName);

    /// <summary>Takes up the account as the session's configuration has it now; false if it could not sign in again.</summary>
    public bool TryRenew()
    {
        if (session.Commons.Accounts.Find(Account.Name) is not { } account || !account.Name.Equals(Account.Name, StringComparison.OrdinalIgnoreCase)
            || account.IsAnonymous != Account.IsAnonymous || !session.Service.Admits(account, session.Client, session.Control.IsTls))
        {
            return false;
        }

        Tree = new UserTree(account, session.Client, session.Commons.Stores.Value);
        return true;
    }
}
