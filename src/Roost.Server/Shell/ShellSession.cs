using System.Net;
using System.Runtime.Versioning;
using Microsoft.Extensions.Logging;
using Roost.Accounts;
using Roost.Bans;
using Roost.Extensibility;
using Roost.Files;
using Roost.Logging;
using Roost.Network;
using Roost.Processes;
using Roost.Services;
using Roost.Services.Hooks;
using Roost.Tls;

namespace Roost.Shell;

/// <summary>One client, from the login to the end of its program or its commands.</summary>
internal sealed partial class ShellSession(
    Connection connection, TelnetChannel channel, ShellService service, Func<ServiceTable<ShellService>> current, Facilities facilities)
{
    private const int LoginAttempts = 3;

    private static readonly TimeSpan LoginTime = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan CheckEvery = TimeSpan.FromSeconds(1);

    // For the last output of a program that has left others behind on its terminal.
    private static readonly TimeSpan Afterglow = TimeSpan.FromMilliseconds(500);

    private readonly long _began = facilities.Time.GetTimestamp();
    private volatile ShellService _service = service;
    private volatile Account? _account;
    private volatile string? _program;

    public required Handshake? Handshake { get; init; }

    public required Func<Operator, string, Task<string>> Manage { get; init; }

    private IPAddress Client => connection.Remote.Address;

    private Situation Situation => _service.SituationOf(connection.Remote, connection.Endpoint.IsTls, _account);

    /// <summary>Gives the last words for the client.</summary>
    public async Task<string> RunAsync()
    {
        connection.Describe = () =>
            new Doing(_service.Name, _account?.Name, _program is { } name ? new Job(name, _began, channel.BytesSent, channel.BytesReceived) : null);
        using var place = _service.TryEnter(Client);
        var presence = new Presence();
        if ((place is null ? "Too many connections; try again later." : ReasonToEnd() ?? await ArriveAsync(presence)) is { } refusal)
        {
            Record("connect", 403);
            return refusal;
        }

        using var ending = CancellationTokenSource.CreateLinkedTokenSource(connection.Stopping);
        var (watch, conversation) = (WatchAsync(ending.Token), ConverseAsync(ending.Token));
        await Task.WhenAny(conversation, watch);
        await ending.CancelAsync();
        await Task.WhenAll((Task)conversation, watch).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        presence.Leave(_account?.Info);
        if (_account is not null)
        {
            facilities.Statistics.For(_service.Name).RecordRequest(200, contentType: null, channel.BytesSent, channel.BytesReceived);
            Record("logout", 200);
        }

        return connection.Stopping.IsCancellationRequested ? "The server is closing this connection."
            : conversation.IsCanceled ? await watch
            : await conversation;
    }

    private async Task<string?> ArriveAsync(Presence presence) =>
        _service.WatchesConnections ? (await presence.EnterAsync(_service, Client, () => Situation))?.Text : null;

    private async Task<string> WatchAsync(CancellationToken ending)
    {
        using var timer = new PeriodicTimer(CheckEvery, facilities.Time);
        while (true)
        {
            await timer.WaitForNextTickAsync(ending);
            if (ReasonToEnd() is { } reason)
            {
                return reason;
            }
        }
    }

    /// <summary>Takes up the newest configuration, which may not admit the client.</summary>
    private string? ReasonToEnd()
    {
        if (current().All.FirstOrDefault(each => each.Name == _service.Name) is not { } same)
        {
            return "The service is switched off.";
        }

        _service = same;
        return same.Refusal(Client, connection.Endpoint.IsTls) is { } refusal ? refusal
            : same.Tls?.Accepts(Handshake) == false ? "This service needs TLS with a client certificate."
            : _account is not { } account ? facilities.Time.GetElapsedTime(_began) > LoginTime ? "No login in time." : null
            : same.Renew(account, Situation, same.Commons.Accounts) is not { } renewed || !same.Admits(renewed)
                || (account.Settings.Shell is [] ? !renewed.IsAdministrator : renewed.Settings.Shell is [])
                    ? "Your account is closed for this service."
            : channel.Idle > same.Settings.Idle ? "Idle for too long."
            : null;
    }

    private async Task<string> ConverseAsync(CancellationToken ending)
    {
        try
        {
            await channel.OpenAsync(ending);
            await channel.PrintAsync("Roost\n\n", ending);
            var account = _account = await SignInAsync(ending);
            await IoThread.Leave();
            facilities.Statistics.For(_service.Name).RecordLogin();
            Record("login", 200);
            await (account.Settings.Shell is not [] && OperatingSystem.IsLinux() ? RunProgramAsync(account, ending) : ManageAsync(account, ending));
            return "";
        }
        catch (GoodbyeException goodbye)
        {
            return goodbye.Message;
        }
        catch (Exception error) when (error is ProgramException or FileException)
        {
            LogNotStarted(facilities.Logger, _service.Name, _account?.Name, error.Message);
            return "Your shell cannot be started. The server's log says why.";
        }
    }

    private async Task<Account> SignInAsync(CancellationToken ending)
    {
        for (var attempt = 0; attempt < LoginAttempts; attempt++)
        {
            var (name, password) = ((await AskAsync("login: ", isHidden: false)).Trim(), await AskAsync("Password: ", isHidden: true));
            var accounts = _service.Commons.Accounts;
            var login = await facilities.Passwords.CheckAsync(accounts, name, password, Client);
            login = _service.WatchesLogins(accounts) ? await _service.ConcludeAsync(login, name, password, Situation, accounts) : login;
            if (login.IsBusy || login.IsRefusedByRule)
            {
                throw new GoodbyeException(login.IsBusy
                    ? "Too many logins at once; try again later."
                    : login.Denial?.Text ?? "You are not admitted here.");
            }

            if (login.Account is { IsAnonymous: false } account
                && (account.User.Totp is null || facilities.SecondFactors.Accepts(account, await AskAsync("Code: ", isHidden: false))))
            {
                return _service.Admits(account) ? account : throw new GoodbyeException("This account has no shell here.");
            }

            facilities.Bans.Report(Client, Offence.FailedLogin, _service.Name);
            facilities.Statistics.For(_service.Name).RecordFailedLogin();

            // A name that no account has may be a password, typed too early.
            Record("login", 401, _service.Commons.Accounts.Find(name)?.Name);
            await channel.PrintAsync("Login incorrect.\n\n", ending);
        }

        throw new GoodbyeException("Too many failed logins.");

        async Task<string> AskAsync(string prompt, bool isHidden) =>
            await channel.AskAsync(prompt, ending, isHidden) ?? throw new GoodbyeException("");
    }

    private async Task ManageAsync(Account account, CancellationToken ending)
    {
        await channel.PrintAsync("`help` lists the commands, and `exit` leaves.\n", ending);
        while (await channel.AskAsync("roost> ", ending) is { } line && line.Trim() is not ("exit" or "quit"))
        {
            await IoThread.Leave();
            var printed = ReasonToEnd() is { } reason ? throw new GoodbyeException(reason)
                : await Manage(new Operator(account, _service.Name, connection.Remote, connection.Endpoint.IsTls), line);
            await channel.PrintAsync(printed, ending);
        }
    }

    [SupportedOSPlatform("linux")]
    private async Task RunProgramAsync(Account account, CancellationToken ending)
    {
        new UserTree(account, Client, _service.Commons.Stores.Value).Prepare();
        var call = _service.CallFor(account, Client, channel.Codec.TerminalType);
        await using var terminal = Programs.StartOnTerminal(call, channel.Codec.Size);
        using var done = CancellationTokenSource.CreateLinkedTokenSource(ending);
        channel.Resized += terminal.Resize;
        _program = Path.GetFileName(call.File);
        Task[] both = [ShowAsync(), TypeAsync()];
        await Task.WhenAny([.. both, terminal.Exited.ContinueWith(_ => Task.Delay(Afterglow), TaskScheduler.Default).Unwrap()]);
        await done.CancelAsync();
        await Task.WhenAll(both).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
        ending.ThrowIfCancellationRequested();

        async Task ShowAsync()
        {
            var buffer = new byte[16 * 1024];
            while (await terminal.ReadAsync(buffer, done.Token) is > 0 and var count)
            {
                await channel.WriteAsync(buffer.AsSpan(0, count), ending);
            }
        }

        async Task TypeAsync()
        {
            while (await channel.ReadKeysAsync(int.MaxValue, done.Token) is { IsEmpty: false } keys)
            {
                await terminal.WriteAsync(keys, done.Token);
            }
        }
    }

    // What is typed may hold any secret, so even the trace has only these events.
    private void Record(string deed, int status, string? name = null)
    {
        var duration = facilities.Time.GetElapsedTime(_began);
        _service.Trace?.Noted(connection.Id, $"{deed} {name ?? _account?.Name} {status}");
        _service.Log?.Write(new LogRecord
        {
            Time = facilities.Time.GetUtcNow(),
            Duration = duration,
            Client = Client,
            ClientPort = connection.Remote.Port,
            User = name ?? _account?.Name,
            Method = deed.ToUpperInvariant(),
            Target = _program ?? "-",
            Protocol = "TELNET",
            Scheme = connection.Endpoint.Scheme,
            Status = status,
            BytesSent = channel.BytesSent,
            BytesReceived = channel.BytesReceived,
        });
    }

    [LoggerMessage(LogLevel.Error, "{Service}: the shell of {User} cannot be started: {Cause}.")]
    private static partial void LogNotStarted(ILogger logger, string service, string? user, string cause);
}
