using System.Net;
using System.Net.Sockets;
using Roost.Files.Disks;
using Roost.Network.Direct;

namespace Roost.Network;

internal static class Dialer
{
    /// <summary>For a web request's conversation with a back end, which the thread of its client can then hold too.</summary>
    /// <exception cref="SocketException">The host is unknown, or cannot be reached.</exception>
    public static async ValueTask<Link> LinkAsync(EndPoint address, CancellationToken cancellation)
    {
        if (!DirectConnection.IsChosen)
        {
            return new PortableLink(await ConnectAsync(address, cancellation));
        }

        var choices = await ResolveAsync(address, cancellation);
        for (var tried = 1; ; tried++)
        {
            try
            {
                return await DirectLink.ConnectAsync(choices[tried - 1], cancellation);
            }
            catch (SocketException) when (tried < choices.Length)
            {
                // The name has another address.
            }
        }
    }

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

    /// <exception cref="SocketException">The host is unknown.</exception>
    public static async ValueTask<IPAddress[]> AddressesOfAsync(string host, CancellationToken cancellation) =>
        IPAddress.TryParse(host, out var literal) ? [literal] : await Dns.GetHostAddressesAsync(host, cancellation);

    private static async ValueTask<EndPoint[]> ResolveAsync(EndPoint address, CancellationToken cancellation)
    {
        if (address is not DnsEndPoint { Host: var host, Port: var port })
        {
            return [address is IPEndPoint ? Endpoint.Unmapped(address) : address];
        }

        var found = await AddressesOfAsync(host, cancellation);
        return found is []
            ? throw new SocketException((int)SocketError.HostNotFound)
            : [.. found.Select(each => Endpoint.Unmapped(new IPEndPoint(each, port)))];
    }
}
