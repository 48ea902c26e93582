using System.Diagnostics.CodeAnalysis;
using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using Roost.Accounts;
using Roost.Acme;
using Roost.Activity;
using Roost.Admin;
using Roost.Bans;
using Roost.Configuration;
using Roost.DynamicDns;
using Roost.Extensibility;
using Roost.Ftp;
using Roost.Logging;
using Roost.Mail;
using Roost.Mail.Pop3;
using Roost.Mail.Smtp;
using Roost.Network;
using Roost.Services;
using Roost.Setup;
using Roost.Shell;
using Roost.State;
using Roost.Tls;
using Roost.Web.Isapi;
using Roost.Web.Transport;
using Roost.WebConsole;
using Roost.WebConsole.Api;

namespace Roost.Hosting;

/// <summary>A running server: it puts the parts together, starts them and stops them.</summary>
[SuppressMessage("Usage", "CA2213", Justification = "The parts are disposed through the list that owns them.")]
internal sealed partial class Server : IManagedServer, IAsyncDisposable
{
    // How long an ordinary stop lets running requests and transfers finish, and then how long it waits for them to be cut.
    private static readonly TimeSpan StopGrace = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan StopGraceOfService = TimeSpan.FromSeconds(30);

    private readonly Parts _parts;
    private readonly Surroundings _surroundings;
    private readonly Role _role;
    private readonly ConfigurationSource _source;
    private readonly ConfigurationLoader _loader;
    private readonly LogFiles _logs;
    private readonly Facilities _facilities;
    private readonly ILogger _logger;
    private readonly WebServer _web;
    private readonly PostOffice _post;
    private readonly IsapiLibraries _isapi;
    private readonly Connections _connections;
    private readonly ListenerSet _listeners;
    private readonly CertificateKeeper _keeper;
    private readonly Renewals _renewals;
    private readonly AddressUpdates _dynamicDns;
    private readonly DateTimeOffset _started;
    private readonly TaskCompletionSource _stopAsked = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _hurried = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile Snapshot _snapshot;

    private Server(Parts parts, ConfigurationSource source, Startup startup, Surroundings surroundings)
    {
        var (loader, logs, snapshot) = (startup.Loader, startup.Logs, startup.Snapshot);
        (_parts, _source, _loader, _logs, _snapshot, _surroundings) = (parts, source, loader, logs, snapshot, surroundings);
        _inputs = startup.Inputs;
        _role = surroundings.OnlyClient is { } client ? RoleFor(client) : new Role(OpenAsync, Probe, TryActivate, TakeLeaveAsync);
        var time = surroundings.Time;
        var loggers = parts.Own(LoggerFactory.Create(builder => builder.AddProvider(logs.Provider).AddFilter("Microsoft", LogLevel.Error)));
        _logger = loggers.CreateLogger("Roost");
        _started = time.GetUtcNow();
        var database = parts.Own(Database.Open(snapshot.DataFolder, snapshot.Settings.Server.Database));
        database.Peers.Join(_logger);
        loader.Storage.Use(() => database);
        _facilities = new Facilities(time, loggers, database, parts.Own(new PasswordChecker(time, logger: _logger)),
            parts.Own(new BanTracker(database, time, _logger)), parts.Own(new Statistics(database, time, _logger)), ChangePasswordAsync,
            BeginStop);
        parts.Own(loader.Supervisor);
        parts.Own(loader.Background);
        _isapi = parts.Own(new IsapiLibraries(_logger));
        _web = parts.Own(new WebServer(() => _snapshot.Web, _facilities, surroundings.UseQuic));
        var ftp = new FtpServer(() => _snapshot.Ftp, () => _snapshot.Commons, _facilities);
        _post = parts.Own(new PostOffice(() => _snapshot.Mail, database, time, _logger));
        var protocols = new Dictionary<string, IProtocol>
        {
            ["web"] = _web,
            ["ftp"] = ftp,
            ["smtp"] = new SmtpServer(() => _snapshot.Smtp, _post, _facilities),
            ["pop3"] = new Pop3Server(() => _snapshot.Pop3, _facilities),
            [ShellService.Protocol] = new ShellServer(() => _snapshot.Shell, _facilities, new TypedCommands(this).RunAsync),
            [ConsoleService.Protocol] = parts.Own(new ConsoleServer(this, _facilities)),
        };
        _connections = new Connections(protocols, () => _snapshot.Commons.Admission, Bans, time, _logger);
        _listeners = parts.Own(new ListenerSet(_connections.Admit, _logger, surroundings.Sockets));
        _keeper = parts.Own(new CertificateKeeper(new CertificateStore(database, time), snapshot.DataFolder, time, _logger));
        _renewals = parts.Own(new Renewals(_keeper, _facilities.Challenges, database.Peers, BorrowPort, time, _logger));
        _dynamicDns = parts.Own(new AddressUpdates(database, time, _logger));
        History = new ConfigurationHistory(database, time);
        Timeline = parts.Own(new Timeline(TrafficSoFar, database, time, _logger));
        Bans.Began += _ => _connections.CloseBanned();
        RaiseEvents();
    }

    public BanTracker Bans => _facilities.Bans;

    public Statistics Statistics => _facilities.Statistics;

    /// <summary>Ends once the server was asked to stop, and has.</summary>
    public Task Stopped { get; private set; } = Task.CompletedTask;

    /// <exception cref="OperationException">It could not start; the message has every reason.</exception>
    public static async Task<Server> StartAsync(ConfigurationSource source, Surroundings surroundings)
    {
        var parts = new Parts();
        try
        {
            var startup = Startup.Prepare(parts, source, surroundings);
            var server = new Server(parts, source, startup, surroundings);
            await server._role.OpenAsync(startup);
            server.Stopped = server.StopWhenAskedAsync();
            return server;
        }
        catch (Exception error)
        {
            await parts.DisposeAsync();
            if (error is StateException or IOException or UnauthorizedAccessException or SocketException)
            {
                throw new OperationException($"Roost cannot use its data folder. {error.Message}");
            }

            throw;
        }
    }

    public ServerStatus Status() => new(
        Assets.Version, Environment.ProcessId, IsStopping, _started, _configured, _connections.Count,
        [
            .. from binding in _snapshot.Services.SelectMany(service => service.Bindings)
               let address = _listeners.AddressOf(binding.Endpoint)
               where address is not null
               select new ServiceAddress(binding.Service, $"{binding.Endpoint.Scheme}://{address}"),
        ],
        [.. Refused?.Diagnostics.InFileOrder().Select(problem => problem.ToString()) ?? []],
        [
            .. _keeper.Warnings(), .. _dynamicDns.Warnings, .. DiskWarnings(), .. QueueWarnings(),
            .. new[] { _facilities.Database.Damage, _shared?.Problem }.OfType<string>(),
        ]);

    public Task<PostOffice> PostOfficeAsync() => Task.FromResult(_post);

    public void BeginStop(bool gradual)
    {
        if (!gradual)
        {
            _hurried.TrySetResult();
        }

        _stopAsked.TrySetResult();
    }

    public Task FlushLogsAsync() => _logs.FlushAsync();

    public async ValueTask DisposeAsync()
    {
        BeginStop(gradual: false);
        await Stopped;
    }

    private async Task<string?> ChangePasswordAsync(Account account, string password)
    {
        const string Fixed = "This account's password can be changed only by an administrator.";
        if (_source.File is null || !account.CanChangePassword)
        {
            return Fixed;
        }

        try
        {
            StoredPassword.CheckNew(password);
            await Task.Run(() => new SetPassword(account.Name, password) { By = new Actor(account.Name, "own password") }.PerformAsync(this));
            return null;
        }
        catch (SettingException error)
        {
            return $"{error.Message} {error.Remedy}";
        }
        catch (Exception error) when (error is OperationException or IOException or UnauthorizedAccessException)
        {
            LogPasswordNotChanged(account.Name, error.Message);
            return Fixed;
        }
    }

    private async Task OpenAsync(Startup startup)
    {
        var (reading, data) = (startup.Reading, startup.Data);
        var control = data is null ? null : _parts.Own(new ControlSocket(data, Time, _logger));
        await _web.StartAsync();
        _shared = Peers.AreJoined && data is not null ? new SharedConfiguration(_facilities.Database, _source, data.Path, Time) : null;
        lock (_reloading)
        {
            if (!TryActivate(reading, startup.Snapshot, by: null))
            {
                throw new OperationException(string.Join('\n', reading.Diagnostics.InFileOrder()));
            }
        }

        Housekeeping.ClearDrafts(reading);
        if (Peers.AreJoined)
        {
            JoinOthers();
        }

        control?.Serve(this);
        _parts.Own(new Housekeeping(() => _snapshot, _facilities.Time, _logger));
        WatchFiles();
        await AnnounceAsync(EventKind.Start);
        _surroundings.Notices?.Ready();
    }

    private async Task TakeLeaveAsync()
    {
        await AnnounceAsync(EventKind.Stop);
        LogStopped();
    }

    private async Task StopWhenAskedAsync()
    {
        await _stopAsked.Task;
        lock (_reloading)
        {
            _listeners.Dispose();
        }

        // No challenge can be answered any more, and a command may be waiting for an order.
        _renewals.Stop();
        _connections.Stop(sparingSessions: true);
        if (!_hurried.Task.IsCompleted)
        {
            _surroundings.Notices?.Waiting();
        }

        await _connections.DrainAsync(until: _hurried.Task);
        var grace = _snapshot.Settings.Server.StopGrace ?? (_surroundings.IsService ? StopGraceOfService : StopGrace);
        _surroundings.Notices?.Stopping(grace);
        _connections.Stop(sparingSessions: false);
        await _connections.DrainAsync(until: Task.Delay(grace));
        _connections.Abort();
        await _connections.DrainAsync(until: Task.Delay(StopGrace));
        await _role.TakeLeaveAsync();
        await Task.Run(Peers.StopListening);
        await _parts.DisposeAsync();
    }

    [LoggerMessage(LogLevel.Error, "{User} could not change the password. {Cause}")]
    private partial void LogPasswordNotChanged(string user, string cause);

    [LoggerMessage(LogLevel.Information, "Roost has stopped.")]
    private partial void LogStopped();

    /// <summary>The steps in which a server for one client differs from a whole one.</summary>
    private sealed record Role(
        Func<Startup, Task> OpenAsync, Action<Snapshot, Diagnostics> Probe, Func<Reading, Snapshot, Actor?, bool> TryActivate,
        Func<Task> TakeLeaveAsync);
}
