using System.Net;
using System.Net.Sockets;
using System.Text;
using Roost.Network;

namespace Roost.Web.Proxying;

/// <summary>Connections to other servers.</summary>
internal static class HttpClients
{
    private const int MaxHeaderKibibytes = 64;
    private const int SecondsBeforeProbing = 60;

    /// <summary>A client that adds, follows and remembers nothing, and passes any byte of a header through.</summary>
    public static HttpMessageInvoker Create(
        TimeSpan connectTimeout, Func<SocketsHttpConnectionContext, CancellationToken, ValueTask<Stream>> connect) => new(new SocketsHttpHandler
        {
            ConnectCallback = connect,
            ConnectTimeout = connectTimeout,
            UseProxy = false,
            UseCookies = false,
            AllowAutoRedirect = false,
            ActivityHeadersPropagator = null,
            EnableMultipleHttp2Connections = true,
            MaxResponseHeadersLength = MaxHeaderKibibytes,
            PooledConnectionIdleTimeout = TimeSpan.FromMinutes(1),

            // So that a name which has moved is looked up again.
            PooledConnectionLifetime = TimeSpan.FromMinutes(10),
            RequestHeaderEncodingSelector = (_, _) => Encoding.Latin1,
            ResponseHeaderEncodingSelector = (_, _) => Encoding.Latin1,
        });

    /// <param name="forTls">Checking a certificate may block, so such a link stays off the threads of the web's clients.</param>
    public static async ValueTask<Link> ConnectAsync(EndPoint address, CancellationToken cancellation, bool forTls = false)
    {
        var link = forTls ? new PortableLink(await Dialer.ConnectAsync(address, cancellation)) : await Dialer.LinkAsync(address, cancellation);
        if (address is not UnixDomainSocketEndPoint)
        {
            // A stream may be silent for ever, so only the system can notice that its other end has vanished.
            link.Socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
            link.Socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, SecondsBeforeProbing);
        }

        return link;
    }
}
