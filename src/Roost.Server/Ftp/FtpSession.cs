using System.Net;
using Roost.Accounts;
using Roost.Bans;
using Roost.Ftp.Commands;
using Roost.Ftp.Control;
using Roost.Ftp.Data;
using Roost.Ftp.Listings;
using Roost.Network;
using Roost.Services;

namespace Roost.Ftp;

/// <summary>One client, from the greeting to the goodbye: it waits for commands, keeps their limits, and runs them one at a time.</summary>
internal sealed class FtpSession : IDisposable
{
    private const int MaxFlawedLines = 10;

    private readonly Func<(ServiceTable<FtpService>, Commons)> _current;
    private ServiceTable<FtpService>? _table;
    private long _strangerSince;
    private int _flawedLines;

    public FtpSession(
        Connection connection, FtpService service, Func<(ServiceTable<FtpService>, Commons)> current, Facilities facilities, Roster roster)
    {
        (Connection, Service, Commons, _current, Facilities, Roster) = (connection, service, service.Commons, current, facilities, roster);
        Control = new ControlConnection(connection, facilities.Time);
        Journal = new Journal(this);
        Data = new DataOptions { IsProtected = connection.Endpoint.IsTls };
        _strangerSince = facilities.Time.GetTimestamp();
    }

    public Connection Connection { get; }

    public Facilities Facilities { get; }

    public Roster Roster { get; }

    public ControlConnection Control { get; }

    public Journal Journal { get; }

    public DataOptions Data { get; }

    /// <summary>As it was configured when the running command began.</summary>
    public FtpService Service { get; private set; }

    public Commons Commons { get; private set; }

    public FtpSettings Settings => Service.Settings;

    public IPAddress Client => Connection.Remote.Address;

    /// <summary>Null until the client has signed in.</summary>
    public Visit? Visit { get; private set; }

    /// <summary>The command before the running one, for those that come in pairs.</summary>
    public (Request Request, ReplyCode Code)? Previous { get; private set; }

    public int FailedLogins { get; set; }

    /// <summary>What MLST and MLSD tell.</summary>
    public Facts Facts { get; set; } = Facts.All;

    /// <summary>What HASH computes.</summary>
    public Digest Digest { get; set; } = Digest.Sha256;

    /// <summary>How long the client may send no command.</summary>
    public TimeSpan Idle => Visit?.Idle is { } wish && wish < Settings.Limits.Idle ? wish : Settings.Limits.Idle;

    public async Task RunAsync()
    {
        // A client that begins with TLS cannot read a refusal before the handshake, and is not worth one.
        if ((Refresh() ?? await EnterAsync()) is { } goodbye && (Control.IsTls || !Connection.Endpoint.IsTls))
        {
            await Control.SendAsync(goodbye);
        }

        await Control.CloseAsync();
    }

    /// <summary>Runs the request that has arrived. The caller sends the reply.</summary>
    public async Task<Reply> AnswerAsync(Request request)
    {
        Control.Take();
        await IoThread.Leave();
        var reply = Refresh() ?? (request.Flaw == Flaw.None ? await Gate.PassAsync(this, request) : Reject(request.Flaw));
        Previous = (request, reply.Code);
        return reply;
    }

    public void SignIn(Account account)
    {
        var tree = Service.TreeOf(account, Client, Commons);
        tree.Prepare();
        var visit = new Visit(this, tree);
        visit.Folder = account.Settings.Start?.Prefix is { } start && visit.CanEnter(start) ? start : visit.Folder;
        Roster.Add(Visit = visit);
    }

    public void SignOut()
    {
        if (Visit is not null)
        {
            Roster.Remove(Visit);
            (Visit, _strangerSince) = (null, Facilities.Time.GetTimestamp());
            Data.Forget();
        }
    }

    public void Dispose()
    {
        SignOut();
        Control.Dispose();
    }

    private static Reply Closing(string reason) => new(ReplyCode.Closing, reason);

    /// <summary>Gives the goodbye, if anyone is left to hear it. The client's place is free by then, in case it comes straight back.</summary>
    private async Task<Reply?> EnterAsync()
    {
        using var place = Commons.Admission.TryEnter(Service.Meter, Client, Settings.Limits.Connections, out var clientIsFull);
        if (clientIsFull)
        {
            Journal.Report(Offence.TooManyRequests);
            return Closing("Too many connections from your address.");
        }

        return place is null ? Closing("The server is full; try again later.") : await ConverseAsync();
    }

    private async Task<Reply?> ConverseAsync()
    {
        if (Connection.Endpoint.IsTls)
        {
            await Control.StartTlsAsync(Service.Certificate!);
        }

        Reply? reply = Reply.OfLines(ReplyCode.Ready, Settings.Greeting);
        while (reply is { EndsSession: false })
        {
            await Control.SendAsync(reply);
            reply = ReasonToEnd() ?? await AnswerNextAsync();
        }

        SignOut();
        return reply;
    }

    private async Task<Reply?> AnswerNextAsync()
    {
        var loginTimeLeft = Visit is null ? Settings.Limits.LoginTime - Facilities.Time.GetElapsedTime(_strangerSince) : TimeSpan.MaxValue;
        var (patience, complaint) = loginTimeLeft < Idle ? (loginTimeLeft, "No login in time.") : (Idle, "Idle for too long.");
        if (patience > TimeSpan.Zero)
        {
            Task arrival = Control.Next.WaitAsync(patience, Facilities.Time, Connection.Stopping);
            await arrival.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        return patience <= TimeSpan.Zero || !Control.Next.IsCompleted ? ReasonToEnd() ?? Closing(complaint)
            : await Control.Next is { } request ? await AnswerAsync(request)
            : null;
    }

    private Reply? ReasonToEnd() =>
        Connection.Stopping.IsCancellationRequested ? Closing("The server is closing this connection.")
        : FailedLogins >= Settings.Limits.LoginAttempts && Visit is null ? Closing("Too many failed logins.")
        : _flawedLines >= MaxFlawedLines ? Closing("Too many lines that are not FTP.")
        : null;

    /// <summary>Takes up the newest configuration. Gives the goodbye if that no longer admits the client.</summary>
    private Reply? Refresh()
    {
        var (table, commons) = _current();
        if (table == _table)
        {
            return null;
        }

        // A removed service goes on as it was, but with the newest accounts.
        (_table, Commons, Service) = (table, commons, table.All.FirstOrDefault(service => service.Name == Service.Name) ?? Service);
        (Control.Trace, Control.Charset.Fallback) = (Service.Trace, Settings.FallbackEncoding?.Encoding);
        return !Settings.Restrictions.Admits(Client) ? Closing("Your address is not admitted.")
            : Visit?.TryRenew() == false ? Closing("Your account can no longer be used here.")
            : null;
    }

    private Reply Reject(Flaw flaw)
    {
        if (flaw == Flaw.WrongEncoding)
        {
            return new Reply(ReplyCode.BadArgument, "That is not UTF-8; set your client to use it.");
        }

        _flawedLines++;
        Journal.Report(Offence.BadRequest);

        // A web page can make a browser post commands to this port, behind a request line.
        return flaw == Flaw.Http
            ? Closing("This is an FTP server, not a web server.")
            : new Reply(ReplyCode.Unknown, flaw == Flaw.TooLong ? "The line is too long." : "That is no FTP command.");
    }
}
