using System.Net;
using System.Net.Sockets;
using Roost.Files.Disks;

namespace Roost.Network;

internal static class Dialer
{
    /// <summary>Connects to an address, a host name or a Unix socket.</summary>
    public static async ValueTask<Socket> ConnectAsync(EndPoint address, CancellationToken cancellation)
    {
        var socket = address is UnixDomainSocketEndPoint
            ? new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified)
            : new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            // Once its handle has been looked at, a socket can no longer try the addresses of a name in turn. So another one stands in.
            using (var standIn = address is DnsEndPoint ? new Socket(SocketType.Stream, ProtocolType.Tcp) : null)
            {
                Descriptors.DemandSpare(standIn ?? socket);
            }

            await socket.ConnectAsync(address, cancellation);
            return socket;
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }
}
