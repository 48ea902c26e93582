using Roost.Ftp.Control;

namespace Roost.Ftp.Commands;

/// <summary>RFC 4217.</summary>
internal static class TlsCommands
{
    private static readonly Reply NeedsTls = new(ReplyCode.BadSequence, "Send AUTH TLS first.");

    public static Reply Authenticate(FtpSession session, Request request)
    {
        if (session.Control.IsTls)
        {
            return new Reply(ReplyCode.BadSequence, "TLS is on already.");
        }

        // Many clients try the name from the drafts first.
        if (request.Keyword is not ("TLS" or "TLS-C" or "SSL"))
        {
            return new Reply(ReplyCode.ArgumentNotOffered, "Only AUTH TLS is offered.");
        }

        // Nothing that was said in the clear counts afterwards (RFC 4217, section 4.2).
        session.SignOut();
        session.Data.Reset();
        return new Reply(ReplyCode.StartTls, "Begin the handshake.") { Then = session.StartTlsAsync };
    }

    // Section 5.
    public static Reply Clear(FtpSession session, Request _) =>
        session.Control.IsTls ? new Reply(ReplyCode.AgainstPolicy, "TLS stays on.") : new Reply(ReplyCode.NotProtected, "TLS is not on.");

    public static Reply BufferSize(FtpSession session, Request request) =>
        !session.Control.IsTls ? NeedsTls
        : request.Keyword.All(char.IsAsciiDigit) ? new Reply(ReplyCode.Ok, "PBSZ=0")
        : new Reply(ReplyCode.BadArgument, "Send PBSZ 0.");

    public static Reply Protect(FtpSession session, Request request)
    {
        switch (request.Keyword)
        {
            case var _ when !session.Control.IsTls:
                return NeedsTls;
            case "C" when session.Visit is { } visit && session.Service.RequiresTls(visit.Account, session.Client):
                return new Reply(ReplyCode.AgainstPolicy, "Data connections need TLS.");
            case "C" or "P":
                session.Data.IsProtected = request.Keyword == "P";
                return new Reply(ReplyCode.Ok, session.Data.IsProtected ? "Data connections use TLS." : "Data connections are clear.");
            default:
                return new Reply(request.Keyword is "S" or "E" ? ReplyCode.ProtectionNotOffered : ReplyCode.ArgumentNotOffered, "Send PROT P or C.");
        }
    }
}
