using Roost.Files;
using Roost.Ftp.Control;

namespace Roost.Ftp.Commands;

/// <summary>Holds every request to what the table declares, and knows no verb by name. Rights are not its business, but the tree's.</summary>
internal static class Gate
{
    public static async ValueTask<Reply> PassAsync(FtpSession session, Request request)
    {
        // Clients probe with verbs of other servers, so an unknown one is no offence.
        if (CommandTable.Find(request.Verb) is not { } command)
        {
            return new Reply(ReplyCode.Unknown, "Unknown command.");
        }

        if (Refusal(session, command, request) is { } refusal)
        {
            return refusal;
        }

        var began = session.Facilities.Time.GetUtcNow();
        Reply reply;
        try
        {
            reply = await command.RunAsync(session, request);
        }
        catch (FileException error)
        {
            reply = session.Journal.Refusal(request, error);
        }
        catch (RefusalException error)
        {
            reply = error.Reply;
        }

        if (command.IsLogged)
        {
            session.Journal.Write(request, session.Visit?.Account, reply.Code, began);
        }

        return reply;
    }

    private static Reply? Refusal(FtpSession session, Command command, Request request) => command switch
    {
        { Phase: >= Phase.SignedIn } when session.Visit is null => new(ReplyCode.NotSignedIn, "Sign in with USER and PASS first."),
        _ when !command.IsOfferedBy(session.Service) => new(ReplyCode.NotOffered, $"{command.Verb} is not offered here."),
        { NeedsArgument: true } when request.Argument == "" => Usage(command),
        { TakesArgument: false } when request.Keyword != "" => Usage(command),
        { Phase: Phase.DataPortChosen } when !session.Data.IsProtected && session.Service.RequiresTls(session.Visit?.Account, session.Client) =>
            new(ReplyCode.DataNeedsTls, "Data connections need TLS; send PROT P."),
        { Phase: Phase.DataPortChosen } when session.Data.Port is null => new(ReplyCode.NoDataConnection, "Send EPSV, PASV, EPRT or PORT first."),
        _ => null,
    };

    private static Reply Usage(Command command) => new(ReplyCode.BadArgument, $"Usage: {command.Usage}");
}
