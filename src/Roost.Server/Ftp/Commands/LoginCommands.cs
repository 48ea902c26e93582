using Roost.Files;
using Roost.Ftp.Control;
using Roost.Ftp.Data;
using Roost.Ftp.Listings;
using Roost.Network;

namespace Roost.Ftp.Commands;

internal static class LoginCommands
{
    public static Reply User(FtpSession session, Request request)
    {
        session.SignOut();
        var account = session.Commons.Accounts.Find(request.Argument);

        // Refused here, the client has not yet sent its password in the clear.
        return !session.Control.IsTls && session.Service.RequiresTls(account, session.Client)
            ? new Reply(ReplyCode.NotSignedIn, "This login needs TLS. Set your client to explicit FTP over TLS (AUTH TLS).")
            : new Reply(ReplyCode.NeedPassword, account is { IsAnonymous: true } ? "Any password will do." : "Send the password.");
    }

    public static async ValueTask<Reply> PassAsync(FtpSession session, Request request)
    {
        if (session.Previous is not ({ Argument: var name }, ReplyCode.NeedPassword))
        {
            return new Reply(ReplyCode.BadSequence, "Send USER first.");
        }

        var began = session.Facilities.Time.GetUtcNow();
        var login = await session.Facilities.Passwords.CheckAsync(session.Commons.Accounts, name, request.Argument, session.Client);
        if (login.IsBusy)
        {
            return new Reply(ReplyCode.Closing, "Too many logins at once; try again later.");
        }

        if (login.Account is not { } account || !session.Service.Admits(account, session.Client, session.Control.IsTls))
        {
            session.FailedLogins++;
            session.Journal.Login(session.Commons.Accounts.Find(name), ReplyCode.NotSignedIn, began);
            return new Reply(ReplyCode.NotSignedIn, "Wrong name or password.");
        }

        try
        {
            await IoThread.Leave();
            session.SignIn(account);
        }
        catch (FileException error)
        {
            session.Journal.Fault(request, error);
            return new Reply(ReplyCode.Closing, "Your home folder cannot be made.");
        }

        session.Journal.Login(account, ReplyCode.SignedIn, began);
        return new Reply(ReplyCode.SignedIn, "Signed in.").After(session.Visit!.QuotaWarning());
    }

    /// <summary>TLS stays on, though RFC 4217, section 13, would end it: the next password must not travel in the clear by surprise.</summary>
    public static Reply Reinitialize(FtpSession session, Request _)
    {
        session.SignOut();
        session.Data.Reset();
        (session.Facts, session.Digest) = (Facts.All, Digest.Sha256);
        session.Control.Charset.Choose(utf8: null);
        return new Reply(ReplyCode.Ready, "Ready for a new user.");
    }
}
