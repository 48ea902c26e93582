using System.Text;
using Roost.Ftp.Control;
using Roost.Processes;
using Roost.Services;

namespace Roost.Ftp.Commands;

/// <summary>The SITE commands that reach beyond files: to the account, other sessions, the server and programs.</summary>
internal static class ManagerCommands
{
    private const int MaxSessionsListed = 2000;
    private const int MaxProgramOutput = 64 * 1024;

    public static async ValueTask<Reply> ChangePasswordAsync(Visit visit, Request request)
    {
        var session = visit.Session;
        if (session.Settings.ReadOnly)
        {
            return new Reply(ReplyCode.Unavailable, "This service is read-only.");
        }

        if (request.Words is not [var old, var wish])
        {
            return new Reply(ReplyCode.BadArgument, "Give the old password and the new one.");
        }

        // A session that was left open must be no better place for guessing than a login.
        var login = await session.Facilities.Passwords.CheckAsync(session.Commons.Accounts, visit.Account.Name, old, session.Client);
        if (login.IsBusy)
        {
            return new Reply(ReplyCode.NotNow, "Too many logins at once; try again later.");
        }

        if (login.Account is null)
        {
            session.Journal.WrongPassword();
            return ++session.FailedLogins >= session.Settings.Limits.LoginAttempts
                ? new Reply(ReplyCode.Closing, "Too many wrong passwords.")
                : new Reply(ReplyCode.Unavailable, "The old password is wrong.");
        }

        return await session.Facilities.ChangePassword(visit.Account, wish) is { } objection
            ? new Reply(ReplyCode.Unavailable, objection)
            : new Reply(ReplyCode.Ok, "The password is changed.");
    }

    /// <summary>Guests share an account, and are strangers to each other.</summary>
    public static Reply Who(Visit visit, Request _) => List(visit, other => other.Session.Service.Name == visit.Session.Service.Name
        && (visit.IsAdministrator || (visit.Account.IsAnonymous ? other == visit : other.Account.Name == visit.Account.Name)));

    public static Reply Manage(Visit visit, Request request) => Request.Split(request.Keyword) switch
    {
        _ when !visit.IsAdministrator => new Reply(ReplyCode.Unavailable, "Only administrators may do that."),
        ("LIST", "") => List(visit, _ => true),
        ("KILL", var number) => Kill(visit.Session, number.TrimStart(' ', '#')),
        ("EXIT", "") => Stop(visit, gradual: false, "The server is stopping."),
        ("GXIT", "") => Stop(visit, gradual: true, "The server stops when the last client has left."),
        _ => new Reply(ReplyCode.BadArgument, "Say LIST, KILL and a number, EXIT or GXIT."),
    };

    public static async ValueTask<Reply> ExecuteAsync(Visit visit, Request request)
    {
        var session = visit.Session;
        if (request.Words is not [var name, .. var words]
            || !session.Service.Programs.Listed.TryGetValue(name, out var program) || !program.Admits(visit.Account, session))
        {
            return new Reply(ReplyCode.Unavailable, "No such program is listed for you.");
        }

        if (!words.All(word => !word.Any(char.IsControl) && program.Settings.Arguments?.Admits(word) == true))
        {
            return new Reply(ReplyCode.BadArgument, "The program does not take those arguments.");
        }

        var call = program.Call with
        {
            Arguments = [.. program.Call.Arguments, .. words],
            Environment = new Dictionary<string, string>(program.Call.Environment)
            {
                ["REMOTE_USER"] = visit.Account.Name,
                ["REMOTE_ADDR"] = $"{session.Client}",
                ["FTP_FOLDER"] = visit.Folder.Text,
            },
        };
        try
        {
            var (output, status) = await Programs.CaptureAsync(
                call, MaxProgramOutput, program.Settings.Timeout, visit.Session.Facilities.Time, line => program.Log(name, line));
            var reply = status == 0 ? new Reply(ReplyCode.Ok, "The program has ended.")
                : new Reply(ReplyCode.LocalError, $"The program failed with status {status}.");
            return reply.After(MessageTemplates.LinesOf(Encoding.UTF8.GetString(output.Span)));
        }
        catch (ProgramException error)
        {
            return session.Journal.Refusal(request, error);
        }
    }

    private static Reply List(Visit asking, Func<Visit, bool> isShown) => new(ReplyCode.Ok, "Number, service, user, client, since, doing:")
    {
        Body = [.. asking.Session.Roster.All.Where(isShown).OrderBy(visit => visit.Since).Take(MaxSessionsListed).Select(Describe)],
    };

    private static string Describe(Visit visit) =>
        $"{visit.Session.Connection.Id} {visit.Session.Service.Name} {visit.Account.Name} {visit.Session.Client} {visit.Since.UtcDateTime:s}Z "
        + (visit.Session.Data.Running is { } now ? $"{now.Verb} {now.Path}" : "idle");

    private static Reply Kill(FtpSession session, string number)
    {
        if (session.Roster.All.Select(visit => visit.Session.Connection).FirstOrDefault(each => each.Id == $"#{number}") is not { } connection)
        {
            return new Reply(ReplyCode.Unavailable, "No session has that number.");
        }

        connection.Dismiss();
        return new Reply(ReplyCode.Ok, "The session is being ended.");
    }

    private static Reply Stop(Visit visit, bool gradual, string text)
    {
        visit.Session.Journal.StopsServer(visit.Account);
        visit.Session.Facilities.BeginStop(gradual);
        return new Reply(ReplyCode.Ok, text);
    }
}
