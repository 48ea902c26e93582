using System.Collections.Concurrent;
using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using Roost.Bans;
using Roost.Files.Disks;

namespace Roost.Network;

/// <summary>The way in for every connection: it turns away banned and surplus clients, and knows the others until they leave.</summary>
internal sealed partial class Connections(
    IReadOnlyDictionary<string, IProtocol> protocols, Func<Admission> admission, BanTracker bans, TimeProvider time, ILogger logger)
{
    private static readonly TimeSpan ProxyHeaderWait = TimeSpan.FromSeconds(30);

    private readonly ConcurrentDictionary<Connection, IProtocol> _open = new();
    private long _admitted;
    private long _nextComplaint;
    private volatile bool _isStopping;

    public int Count => _open.Count;

    public IEnumerable<Connection> All => _open.Select(entry => entry.Key);

    public void Admit(Socket socket, Endpoint endpoint) => _ = ServeAsync(socket, endpoint);

    /// <summary>Ends the connections of all clients that are banned now.</summary>
    public void CloseBanned() => All.Where(IsBanned).ToList().ForEach(connection => connection.Dismiss());

    /// <summary>Asks connections to close after what they are doing.</summary>
    /// <param name="sparingSessions">Clients of a protocol with sessions may go on until they leave.</param>
    public void Stop(bool sparingSessions)
    {
        _isStopping = true;
        foreach (var (connection, _) in _open.Where(entry => !(sparingSessions && entry.Value.HasSessions)))
        {
            connection.Stop();
        }
    }

    public void Abort()
    {
        foreach (var (connection, _) in _open)
        {
            connection.Abort();
        }
    }

    /// <summary>Waits until no connection is left, or the other task ends.</summary>
    public async Task DrainAsync(Task until)
    {
        while (!_open.IsEmpty && !until.IsCompleted)
        {
            await Task.Delay(TimeSpan.FromMilliseconds(20));
        }
    }

    public async Task ServeAsync(Socket socket, Endpoint endpoint)
    {
        Connection? connection = null;
        try
        {
            var protocol = protocols[endpoint.Protocol];
            connection = new Connection(socket, endpoint, Interlocked.Increment(ref _admitted));
            _open[connection] = protocol;
            if (!_isStopping && !IsBanned(connection))
            {
                await EnterAsync(connection, protocol);
            }
        }
        catch (Exception error) when (error is SocketException or IOException or OperationCanceledException)
        {
            // The client went away, or said nothing.
        }
        catch (Exception error)
        {
            LogFault(error, endpoint.Scheme, connection?.Remote.ToString());
        }
        finally
        {
            socket.Dispose();
            if (connection is not null)
            {
                _open.TryRemove(connection, out _);
            }
        }
    }

    // A ban on a proxy would shut out everyone behind it.
    private bool IsBanned(Connection connection) => bans.IsBanned(connection.Remote.Address) && !admission().Trusts(connection.Remote.Address);

    private async Task EnterAsync(Connection connection, IProtocol protocol)
    {
        var rules = admission();
        using var place = AreDescriptorsScarce(connection) ? null : rules.TryEnterServer(connection.Remote.Address);
        if (place is null)
        {
            await connection.Socket.SendAsync(connection.Endpoint.IsTls ? default : protocol.BusyReply, connection.Stopping);
            return;
        }

        if ((protocol.ClientSpeaksFirst || rules.ProxiesAlwaysSendHeader) && rules.Trusts(connection.Remote.Address))
        {
            using var late = new CancellationTokenSource(ProxyHeaderWait, time);
            using var deadline = CancellationTokenSource.CreateLinkedTokenSource(connection.Stopping, late.Token);
            connection.Remote = await ProxyHeader.ReadAsync(connection.Socket, deadline.Token) ?? connection.Remote;
            if (IsBanned(connection))
            {
                return;
            }
        }

        connection.Socket.NoDelay = true;
        await protocol.ServeAsync(connection);
    }

    private bool AreDescriptorsScarce(Connection connection)
    {
        var areScarce = Descriptors.IsTooHighForConnection(connection.Socket.SafeHandle.DangerousGetHandle());
        if (areScarce && Environment.TickCount64 >= _nextComplaint)
        {
            _nextComplaint = Environment.TickCount64 + TimeSpan.MillisecondsPerMinute;
            LogScarce();
        }

        return areScarce;
    }

    [LoggerMessage(LogLevel.Error, "New clients are turned away, as file descriptors are running out. Raise `ulimit -n`.")]
    private partial void LogScarce();

    [LoggerMessage(LogLevel.Error, "A fault in Roost ended the {Scheme} connection of {Client}.")]
    private partial void LogFault(Exception error, string scheme, string? client);
}
