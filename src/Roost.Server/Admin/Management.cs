using System.Net.Sockets;
using System.Text.Json;
using Microsoft.Extensions.Logging.Abstractions;
using Roost.Access;
using Roost.Activity;
using Roost.Bans;
using Roost.Configuration;
using Roost.Mail;
using Roost.Setup;
using Roost.State;
using Roost.Tls;

namespace Roost.Admin;

/// <summary>A way to a server's operations.</summary>
internal interface IManagement
{
    /// <exception cref="OperationException">It could not be done.</exception>
    Task<TResult> RunAsync<TResult>(Operation<TResult> operation)
        where TResult : notnull;
}

/// <summary>Has operations done from outside the server: by the running server if there is one, else on the state that it left.</summary>
internal sealed class Management(ConfigurationSource source) : IManagement
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    private readonly DataFolder _folder = DataFolder.Of(source);

    public async Task<TResult> RunAsync<TResult>(Operation<TResult> operation)
        where TResult : notnull
    {
        using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        return TryConnect(socket)
            ? (await AskAsync(socket, operation)).Deserialize<TResult>(ControlSocket.Json)!
            : (TResult)await RunAloneAsync(operation);
    }

    /// <summary>Returns once the server has let go of its ports and files.</summary>
    public async Task WaitUntilStoppedAsync()
    {
        await using var held = await _folder.LockAsync(DataFolder.ServerLock, Patience) ?? throw new OperationException("Roost is still stopping.");
    }

    private static async Task<JsonElement> AskAsync(Socket socket, Operation operation)
    {
        try
        {
            using var deadline = new CancellationTokenSource(Patience);
            await using var stream = new NetworkStream(socket);
            await JsonSerializer.SerializeAsync(stream, operation, ControlSocket.Json, deadline.Token);
            socket.Shutdown(SocketShutdown.Send);
            var answer = await JsonSerializer.DeserializeAsync<ControlSocket.Answer>(stream, ControlSocket.Json, deadline.Token);
            return answer?.Result ?? throw new OperationException(answer?.Error ?? "", answer?.IsBadInput ?? false);
        }
        catch (Exception error) when (error is IOException or SocketException or JsonException or OperationCanceledException)
        {
            throw new OperationException("The running server gave no answer. Its log may say why.");
        }
    }

    private bool TryConnect(Socket socket)
    {
        try
        {
            _folder.UseSocket(socket.Connect).Dispose();
            return true;
        }
        catch (Exception error) when (error is UnauthorizedAccessException or SocketException { SocketErrorCode: SocketError.AccessDenied }
            || (error is IOException && Permissions.Barrier(_folder.Path) is not null))
        {
            throw new OperationException($"You may not use {_folder.SocketPath}. Run the command as the server's user.");
        }
        catch (Exception error) when (error is SocketException or NotRunningException)
        {
            return false;
        }
    }

    private async Task<object> RunAloneAsync(Operation operation)
    {
        if (!File.Exists(source.File))
        {
            throw new OperationException($"There is no configuration at {source.File}, and Roost is not running from there. Name yours with -c.");
        }

        if (operation.Writes() && _folder.Database is null)
        {
            // SQLite gives its journal to the owner of this file.
            _folder.Prepare(Database.FileName);
        }

        try
        {
            using var database = operation.Writes()
                ? Database.Open(_folder.Path, _folder.Database)
                : Database.OpenExisting(_folder.Path, _folder.Database);
            await using var bans = new BanTracker(database, TimeProvider.System, NullLogger.Instance);
            await using var statistics = new Statistics(database, TimeProvider.System, NullLogger.Instance);
            return await operation.PerformAsync(new StoppedServer(bans, statistics, database, source, _folder.Path));
        }
        catch (StateException error)
        {
            throw new OperationException(error.Message);
        }
    }

    private sealed record StoppedServer(BanTracker Bans, Statistics Statistics, Database Database, ConfigurationSource Source, string Folder)
        : IManagedServer
    {
        public async Task<CertificateDesk> CertificatesAsync() => new(
            new CertificateStore(Database, TimeProvider.System), (await ConfigurationLoader.InspectAsync(Source)).Snapshot?.Certificates ?? [],
            TimeProvider.System, changed: () => { }, order: _ => throw new NotRunningException(Folder));

        public async Task<PostOffice> PostOfficeAsync()
        {
            var snapshot = await new ConfigurationEditor(Source).ReadValidAsync();
            return new PostOffice(() => snapshot.Mail, Database, TimeProvider.System, NullLogger.Instance);
        }

        public ConfigurationHistory History { get; } = new(Database, TimeProvider.System);

        public IRunningServer? Running => null;

        public ServerStatus Status() => throw new NotRunningException(Folder);

        public Task<ReloadReport> ReloadAsync(Actor? by = null) => throw new NotRunningException(Folder);

        public void BeginStop(bool gradual) => throw new NotRunningException(Folder);
    }
}
