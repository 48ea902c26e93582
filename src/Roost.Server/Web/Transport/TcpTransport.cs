using System.Net.Security;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Roost.Access;
using Roost.Network;
using Roost.Network.Direct;

namespace Roost.Web.Transport;

/// <summary>HTTP/1.1 and HTTP/2. Kestrel is handed connections and has no socket, so it need not restart when addresses change.</summary>
internal sealed class TcpTransport : IAsyncDisposable
{
    private readonly WebServer _web;
    private readonly HandedConnections _plain = new();
    private readonly HandedConnections _secure = new();
    private readonly SocketConnectionContextFactory? _portable;

    public TcpTransport(WebServer web)
    {
        _web = web;
        _portable = DirectConnection.IsChosen ? null : new SocketConnectionContextFactory(
            new SocketConnectionFactoryOptions { UnsafePreferInlineScheduling = true }, web.Facilities.Loggers.CreateLogger("Microsoft.Sockets"));
        Kestrel = new Kestrel(web, builder => builder.ConfigureKestrel(Listen).ConfigureServices(HandedConnections.Install));
    }

    public Kestrel Kestrel { get; }

    public async Task ServeAsync(Connection connection)
    {
        var context = _portable?.Create(connection.Socket) ?? new DirectConnection(connection.Socket, connection.Id, Kestrel.Memory);
        using var web = new WebConnection(connection.Endpoint, connection.Local, connection.Remote, connection.Id)
        {
            Socket = connection.Socket,
            Direct = context as DirectConnection,
            Stopping = connection.Stopping,
            Wire = context.Transport.Output,
        };
        context.Features.Set(web);
        connection.Describe = web.Describe;
        await (connection.Endpoint.IsTls ? _secure : _plain).ServeAsync(context, connection);
    }

    public async ValueTask DisposeAsync()
    {
        await Kestrel.DisposeAsync();
        _portable?.Dispose();
    }

    private void Listen(KestrelServerOptions options)
    {
        options.Listen(_plain, listen =>
        {
            listen.Protocols = HttpProtocols.Http1;
            listen.Use(HandedConnections.Attend(Attach));
        });
        options.Listen(_secure, listen =>
        {
            listen.Protocols = HttpProtocols.Http1AndHttp2;
            listen.Use(HandedConnections.Attend(Attach));
            listen.Use(new FirstBytes(_web.Facilities.Challenges, _web.Facilities.Time).Inspect);
            listen.UseHttps(new TlsHandshakeCallbackOptions { OnConnection = handshake => new(ChooseCertificate(handshake)) });
            listen.Use(Gathering.ForHttp2);
        });
    }

    private SslServerAuthenticationOptions ChooseCertificate(TlsHandshakeCallbackContext handshake)
    {
        var connection = handshake.Connection.Features.GetRequiredFeature<WebConnection>();
        var name = handshake.ClientHelloInfo.ServerName is [_, ..] given ? given.TrimEnd('.') : $"{connection.Local.Address}";
        if (connection.IsFromAuthority)
        {
            return _web.Facilities.Challenges.TlsAnswerFor(HostPattern.InAscii(name)) ?? throw new ConnectionAbortedException();
        }

        var site = connection.SitesIn(_web.Sites).Nearest(name) ?? throw new ConnectionAbortedException();
        var offer = site.Tls!.OfferFor(name);
        handshake.Connection.Features.Set(offer);

        // In HTTP/2 a request for another server looks like one for this.
        return site.Rules.Options.Http2 && site.ForwardProxy is null ? offer.Http2Options : offer.Http1Options;
    }

    private Action Attach(ConnectionContext context)
    {
        var web = context.Features.GetRequiredFeature<WebConnection>();
        web.Attach(context, _web);
        return web.Close;
    }
}
