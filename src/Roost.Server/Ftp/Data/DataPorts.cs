using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using Roost.Files.Disks;

namespace Roost.Ftp.Data;

/// <summary>The way to one data connection.</summary>
internal interface IDataPort : IDisposable
{
    Task<Socket> OpenAsync(CancellationToken cancellation);
}

/// <summary>The client connects. Until a transfer begins, its connection waits in the system's queue.</summary>
internal sealed class PassivePort : IDataPort
{
    private const int Backlog = 16;

    private readonly Socket _listener;
    private readonly IPAddress? _client;

    private PassivePort(Socket listener, IPAddress? client) =>
        (_listener, _client, Number) = (listener, client, ((IPEndPoint)listener.LocalEndPoint!).Port);

    public int Number { get; }

    /// <summary>Null if no port is free, or no file descriptor.</summary>
    /// <param name="client">The one address that is let in; null for any.</param>
    public static PassivePort? TryOpen(IPAddress local, PortRange? range, IPAddress? client, out bool lacksDescriptors)
    {
        lacksDescriptors = false;
        foreach (var port in range?.InTurn() ?? AnyPorts())
        {
            Socket? listener = null;
            try
            {
                listener = new Socket(local.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
                Descriptors.DemandSpare(listener);
                listener.Bind(new IPEndPoint(local, port));
                listener.Listen(Backlog);
                return new PassivePort(listener, client);
            }
            catch (SocketException error)
            {
                listener?.Dispose();
                if (error.SocketErrorCode is not (SocketError.AddressAlreadyInUse or SocketError.AccessDenied))
                {
                    lacksDescriptors = error.SocketErrorCode == SocketError.TooManyOpenSockets;
                    break;
                }
            }
        }

        return null;
    }

    /// <summary>A stranger who gets there first neither steals the transfer nor spoils it (RFC 2577, section 8).</summary>
    public async Task<Socket> OpenAsync(CancellationToken cancellation)
    {
        while (true)
        {
            var socket = await _listener.AcceptAsync(cancellation);
            if (_client is null || DataAddress.IsSame(((IPEndPoint)socket.RemoteEndPoint!).Address, _client))
            {
                return socket;
            }

            socket.Dispose();
        }
    }

    public void Dispose() => _listener.Dispose();

    // Left to choose, Linux searches past every port that a closed connection lingers on: milliseconds, after some thousand transfers.
    // These lie above the ports that it hands out itself.
    private static IEnumerable<int> AnyPorts() => Enumerable.Range(0, 8).Select(_ => RandomNumberGenerator.GetInt32(61000, 65536)).Append(0);
}

/// <summary>The server connects, from the address that the client knows. Port 20 would need a privilege, so any port is used.</summary>
internal sealed class ActivePort(IPAddress local, IPEndPoint target) : IDataPort
{
    /// <summary>Why the server will not connect there, if so. Otherwise a client could have it attack others (RFC 2577, section 3).</summary>
    public static string? Objection(IPEndPoint target, IPAddress client, FtpSettings settings) =>
        !settings.ForeignDataAddresses && !DataAddress.IsSame(target.Address, client) ? $"Data goes only to your own address, {client}."
        : !settings.LowDataPorts && target.Port < PortRange.FirstUnprivileged ? "Data does not go to ports below 1024."
        : null;

    public async Task<Socket> OpenAsync(CancellationToken cancellation)
    {
        var socket = new Socket(target.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            if (local.AddressFamily == target.AddressFamily)
            {
                socket.Bind(new IPEndPoint(local, 0));
            }

            await socket.ConnectAsync(target, cancellation);
            return socket;
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    public void Dispose()
    {
        // Nothing is held before the connection is opened.
    }
}
