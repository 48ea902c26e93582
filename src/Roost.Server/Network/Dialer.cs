using System.Net;
using System.Net.Sockets;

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
