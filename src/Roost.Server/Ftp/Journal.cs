using Microsoft.Extensions.Logging;
using Roost.Accounts;
using Roost.Activity;
using Roost.Bans;
using Roost.Configuration;
using Roost.Files;
using Roost.Ftp.Commands;
using Roost.Ftp.Control;
using Roost.Ftp.Data;
using Roost.Limiting;
using Roost.Logging;
using Roost.Processes;

namespace Roost.Ftp;

/// <summary>Tells the logs, the statistics and the ban tracker what a session does.</summary>
internal sealed partial class Journal(FtpSession session)
{
    private Counters Counters => session.Facilities.Statistics.For(session.Service.Name);

    public void Report(Offence offence) => session.Facilities.Bans.Report(session.Client, offence, session.Service.Name);

    /// <param name="account">Null for an unknown name. That is not logged, as it is often a password typed in the wrong field.</param>
    public void Login(Account? account, ReplyCode code, DateTimeOffset began)
    {
        if (code is ReplyCode.SignedIn or ReplyCode.SignedInByCertificate)
        {
            Counters.RecordLogin();
            session.Facilities.Statistics.ForUser(account!.Name).RecordLogin();
        }

        Write(new Request("LOGIN", ""), account, code, began);
    }

    public void WrongPassword()
    {
        Counters.RecordFailedLogin();
        Report(Offence.FailedLogin);
    }

    public void Write(Request request, Account? account, ReplyCode code, DateTimeOffset began) => session.Service.Log?.Write(new LogRecord
    {
        Time = began,
        Duration = session.Facilities.Time.GetUtcNow() - began,
        Client = session.Client,
        ClientPort = session.Connection.Remote.Port,
        LocalAddress = session.Connection.Local.Address,
        LocalPort = session.Connection.Local.Port,
        User = account?.Name,
        Method = request.Verb,
        Target = request.Path?.Text,
        Path = request.Path,
        Protocol = "FTP",
        Scheme = session.Control.IsTls ? "ftps" : "ftp",
        Host = session.Host,
        Status = (int)code,
        BytesSent = request.BytesSent,
        BytesReceived = request.BytesReceived,
    });

    public void Moved(Visit visit, Request request, Transfer transfer, TimeSpan duration, bool isComplete)
    {
        if (transfer.Action is not { } action)
        {
            return;
        }

        var isUpload = transfer.Direction == Direction.Receive;
        Count(visit, isUpload, request.BytesSent + request.BytesReceived, isComplete);
        session.Service.TransferLog?.Write(visit, request, duration, isUpload, action, isComplete);
    }

    /// <summary>A file's transfer that never began.</summary>
    public void Refused(Visit visit, bool isUpload) => Count(visit, isUpload, bytes: 0, isComplete: false);

    public void Ran(TextLog log, Command command, Request request, ReplyCode code) => log.Write(
        $"{session.Service.Name} {session.Connection.Id} {session.Client} {session.Visit?.Account.Name ?? "-"} {(int)code} "
        + $"{command.Verb} {(command.HasSecret ? "****" : request.Argument)}".TrimEnd());

    public void MessageFailed(Location? origin, Exception error) =>
        LogMessageFault(session.Facilities.Logger, session.Service.Name, origin?.FileAndLine, error.Message);

    /// <summary>The reply to a file operation that failed. Where the server is to blame, its own log gets the cause.</summary>
    public Reply Refusal(Request request, FileException error)
    {
        if (error.Fault is FileFault.Failed or FileFault.NoSpace)
        {
            Fault(request, error);
        }

        return Reply.Of(error);
    }

    /// <summary>The cause may name the server's files, so only its log gets it.</summary>
    public Reply Refusal(Request request, ProgramException error)
    {
        LogProgramFault(session.Facilities.Logger, session.Service.Name, session.Connection.Id, request.Verb, error.Message);
        return new Reply(ReplyCode.LocalError, error.Fault switch
        {
            ProgramFault.Busy => "The server is busy; try again later.",
            ProgramFault.TooSlow => "The program took too long.",
            _ => "The program failed.",
        });
    }

    public void StopsServer(Account account) => LogStop(session.Facilities.Logger, session.Service.Name, session.Connection.Id, account.Name);

    public void Fault(Request request, FileException error) =>
        LogDiskFault(session.Facilities.Logger, session.Service.Name, session.Connection.Id, request.Verb, error.Cause);

    public void NoPassivePort(bool lacksDescriptors) => LogNoPassivePort(session.Facilities.Logger, session.Service.Name, session.Connection.Id,
        lacksDescriptors ? "File descriptors are running out. Raise `ulimit -n`." : "Widen `passive_ports`.");

    private void Count(Visit visit, bool isUpload, long bytes, bool isComplete)
    {
        foreach (var counters in new[] { Counters, session.Facilities.Statistics.ForUser(visit.Account.Name) })
        {
            Action<long, bool> record = isUpload ? counters.RecordUpload : counters.RecordDownload;
            record(bytes, isComplete);
        }
    }

    [LoggerMessage(LogLevel.Error, "{Service} {Connection}: {Verb} failed in storage: {Cause}")]
    private static partial void LogDiskFault(ILogger logger, string service, string connection, string verb, string cause);

    [LoggerMessage(LogLevel.Warning, "{Service}: the message at {Origin} failed: {Cause}")]
    private static partial void LogMessageFault(ILogger logger, string service, string? origin, string cause);

    [LoggerMessage(LogLevel.Warning, "{Service} {Connection}: {Verb} failed: {Cause}")]
    private static partial void LogProgramFault(ILogger logger, string service, string connection, string verb, string cause);

    [LoggerMessage(LogLevel.Warning, "{Service} {Connection}: {User} stops the server.")]
    private static partial void LogStop(ILogger logger, string service, string connection, string user);

    [LoggerMessage(LogLevel.Warning, "{Service} {Connection}: no passive port is free. {Remedy}")]
    private static partial void LogNoPassivePort(ILogger logger, string service, string connection, string remedy);
}
