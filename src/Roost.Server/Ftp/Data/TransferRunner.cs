using System.Security.Authentication;
using Roost.Access;
using Roost.Files;
using Roost.Ftp.Commands;
using Roost.Ftp.Control;
using Roost.Limiting;
using Roost.Network;
using Roost.Network.Lines;
using Roost.Processes;

namespace Roost.Ftp.Data;

/// <summary>Takes one transfer from the 150 to its last reply, while it listens to the control connection.</summary>
internal sealed class TransferRunner : IDisposable
{
    private static readonly TimeSpan LongestDoubt = TimeSpan.FromMilliseconds(100);
    private static readonly Reply Aborted = new(ReplyCode.TransferBroken, "The transfer was aborted.");

    private readonly FtpSession _session;
    private readonly Request _request;
    private readonly Transfer _transfer;
    private readonly CancellationTokenSource _cancel;
    private readonly DataConnection _data;

    private TransferRunner(Visit visit, Request request, Transfer transfer)
    {
        (_session, _request, _transfer) = (visit.Session, request, transfer);
        _cancel = CancellationTokenSource.CreateLinkedTokenSource(_session.Connection.Aborted);
        var pipes = _session.Service.Pipes.AddRange(transfer.PipesIn(visit.Tree, request.Path ?? visit.Folder));
        var throttle = Throttle.Begin(pipes, ClientKey.Of(_session.Client), transfer.Direction);
        _data = new DataConnection(request, _session.Settings.Limits, throttle, _session.Facilities.Time, _cancel.Token);
    }

    private ControlConnection Control => _session.Control;

    /// <summary>Disposes the transfer, and uses up the session's data port.</summary>
    public static async ValueTask<Reply> RunAsync(Visit visit, Request request, Transfer transfer)
    {
        var (session, reply, began) = (visit.Session, Aborted, visit.Session.Facilities.Time.GetTimestamp());
        try
        {
            (session.Data.Running, request.HasBegunTransfer) = (request, true);
            session.Data.Progress = () => new Job($"{request.Verb} {request.Path}", began, request.BytesSent, request.BytesReceived, transfer.Length);
            using var runner = new TransferRunner(visit, request, transfer);
            reply = await runner.RunAsync();
        }
        catch (Exception error) when (LineChannel.IsBreak(error) && error is not FileException)
        {
            // The control connection broke. The session will find that too, after the transfer has been logged.
        }
        finally
        {
            await IoThread.Leave();
            (session.Data.Running, session.Data.Progress, session.Data.Port) = (null, null, null);
            session.Journal.Moved(visit, request, transfer, session.Facilities.Time.GetElapsedTime(began), reply.Code == ReplyCode.TransferDone);
            transfer.Dispose();
        }

        return reply;
    }

    public void Dispose()
    {
        _data.Dispose();
        _cancel.Dispose();
    }

    private async Task<Reply> RunAsync()
    {
        await Control.SendAsync(new Reply(ReplyCode.Opening, _transfer.Announcement));
        var began = _session.Facilities.Time.GetTimestamp();
        var moving = MoveAsync();
        Reply? interruption;
        try
        {
            interruption = await ListenAsync(until: moving);
        }
        finally
        {
            await (moving.IsCompleted ? Task.CompletedTask : _cancel.CancelAsync());
            await moving;
        }

        if ((interruption ?? await moving ?? await DoubtAsync(_session.Facilities.Time.GetElapsedTime(began))) is { } failure)
        {
            return failure;
        }

        await IoThread.Leave();
        return new Reply(ReplyCode.TransferDone, "The transfer is complete.").After(_transfer.Commit());
    }

    /// <summary>Null if all data was moved.</summary>
    private async Task<Reply?> MoveAsync()
    {
        // A fast transfer may never have to wait, and would keep the caller from listening.
        if (!_transfer.IsBrief)
        {
            await Task.Yield();
        }

        try
        {
            await _data.OpenAsync(_session.Data.Port!, _session.Data.IsProtected ? Control.Handshake?.Offer : null, _transfer.Direction);
            if (_session.Data.IsDeflated)
            {
                _data.Deflate(_transfer.Direction, _session.Data.Level);
            }

            await _transfer.MoveAsync(_data);
            return null;
        }
        catch (Exception error) when (LineChannel.IsBreak(error) || error is RefusalException or ProgramException)
        {
            _data.Break();
            return error switch
            {
                FileException fault => _session.Journal.Refusal(_request, fault),
                ProgramException fault => _session.Journal.Refusal(_request, fault),
                RefusalException refusal => refusal.Reply,
                _ when !_data.IsConnected => new Reply(ReplyCode.NoDataConnection, "No data connection came about; a firewall may be in the way."),

                // A client tries again after 425, which helps only if it was the connection that failed (RFC 4217, section 10.2).
                _ when !_data.IsOpen => new Reply(error is AuthenticationException ? ReplyCode.DataTlsRefused : ReplyCode.NoDataConnection,
                    "The TLS handshake on the data connection failed."),
                OperationCanceledException => new Reply(ReplyCode.TransferBroken, "The transfer stood still for too long."),
                _ => new Reply(ReplyCode.TransferBroken, "The data connection broke."),
            };
        }
    }

    /// <summary>Answers what may be answered meanwhile. Gives the transfer's last reply if the client ends it, else null.</summary>
    private async Task<Reply?> ListenAsync(Task until)
    {
        while (await Task.WhenAny(Control.Next, until) != until)
        {
            // Hanging up is as good as ABOR (RFC 959, section 4.1.1).
            if (await Control.Next is not { } request)
            {
                return Aborted;
            }

            switch (CommandTable.ByVerb.GetValueOrDefault(request.Verb)?.Meanwhile)
            {
                case Meanwhile.Interrupts:
                    return Aborted;
                case Meanwhile.IsAnswered when !until.IsCompleted:
                    var reply = await _session.AnswerAsync(request);
                    if (reply.EndsSession)
                    {
                        return reply;
                    }

                    await Control.SendAsync(reply);
                    break;
                default:
                    await until;
                    return null;
            }
        }

        return null;
    }

    /// <summary>
    /// The end of an upload looks the same whether the client has sent all, has given up or has died. Only the control connection
    /// tells, and its news may be a moment behind. The wait is a tenth of the upload's time, so that small files stay fast.
    /// </summary>
    private async Task<Reply?> DoubtAsync(TimeSpan elapsed)
    {
        if (_transfer.Direction == Direction.Send)
        {
            return null;
        }

        var moment = Control.HasUnread || elapsed / 10 > LongestDoubt ? LongestDoubt : elapsed / 10;
        return await ListenAsync(until: Task.Delay(moment, _session.Facilities.Time)) ?? (Control.HasHungUp ? Aborted : null);
    }
}
