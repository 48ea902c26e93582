using System.Diagnostics;
using System.Net.Security;
using System.Text;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;
using Roost.Network;

namespace Roost.Web.Transport;

/// <summary>Kestrel without sockets of its own: it is handed connections, so it never has to restart when addresses change.</summary>
internal sealed class KestrelHost : IAsyncDisposable
{
    private const int MaxHeaderCount = 256;

    private readonly WebServer _web;
    private readonly HandedConnections _plain = new();
    private readonly HandedConnections _secure = new();
    private readonly SocketConnectionContextFactory _contexts;
    private readonly IHost _host;

    public KestrelHost(WebServer web)
    {
        _web = web;
        _contexts = new SocketConnectionContextFactory(
            new SocketConnectionFactoryOptions { UnsafePreferInlineScheduling = true }, web.Facilities.Loggers.CreateLogger("Microsoft.Sockets"));
        _host = new HostBuilder().ConfigureSlimWebHost(
            builder => builder.UseKestrelCore().UseKestrelHttpsConfiguration().ConfigureKestrel(Configure).ConfigureServices(services => services
                .AddSingleton(web.Facilities.Loggers)
                .AddSingleton<DiagnosticSource>(new MalformedRequests(web))
                .RemoveAll<IConnectionListenerFactory>()
                .AddSingleton<IConnectionListenerFactory>(new HandedConnections.Factory())),
            options => options.SuppressEnvironmentConfiguration = true).Build();
    }

    private IServer Server => _host.Services.GetRequiredService<IServer>();

    public Task StartAsync() => Server.StartAsync(_web, CancellationToken.None);

    /// <summary>Kestrel reads its limits anew for each connection or request.</summary>
    public void Allow(int requestLine, int headers)
    {
        var limits = _host.Services.GetRequiredService<IOptions<KestrelServerOptions>>().Value.Limits;
        (limits.MaxRequestLineSize, limits.MaxRequestHeadersTotalSize) = (requestLine + "\r\n".Length, headers);
        limits.Http2.MaxRequestHeaderFieldSize = limits.Http3.MaxRequestHeaderFieldSize = Math.Max(requestLine, headers);
    }

    public async Task ServeAsync(Connection connection)
    {
        using var web = new WebConnection(connection.Endpoint, connection.Local, connection.Remote, connection.Id);
        var context = _contexts.Create(connection.Socket);
        var closed = new TaskCompletionSource();
        context.Features.Set(web);
        context.Features.Set(new Handover(connection, closed));
        using var aborting = connection.Aborted.Register(context.Abort);
        await ((connection.Endpoint.IsTls ? _secure : _plain).TryHand(context) ? closed.Task : context.DisposeAsync().AsTask());
    }

    public async ValueTask DisposeAsync()
    {
        await Server.StopAsync(new CancellationToken(canceled: true));
        _host.Dispose();
        _contexts.Dispose();
    }

    private void Configure(KestrelServerOptions options)
    {
        options.AddServerHeader = false;

        // Any byte of a header passes through unchanged.
        options.RequestHeaderEncodingSelector = options.ResponseHeaderEncodingSelector = _ => Encoding.Latin1;

        // These differ from path to path, so Roost holds them itself.
        options.Limits.MaxRequestBodySize = null;
        options.Limits.KeepAliveTimeout = Timeout.InfiniteTimeSpan;
        options.Limits.MaxRequestHeaderCount = MaxHeaderCount;
        options.Listen(_plain, listen =>
        {
            listen.Protocols = HttpProtocols.Http1;
            listen.Use(Attend);
        });
        options.Listen(_secure, listen =>
        {
            listen.Protocols = HttpProtocols.Http1AndHttp2;
            listen.Use(Attend);
            listen.UseHttps(new TlsHandshakeCallbackOptions { OnConnection = handshake => new(ChooseCertificate(handshake)) });
        });
    }

    private SslServerAuthenticationOptions ChooseCertificate(TlsHandshakeCallbackContext handshake)
    {
        var connection = handshake.Connection.Features.GetRequiredFeature<WebConnection>();
        var name = handshake.ClientHelloInfo.ServerName is [_, ..] given ? given.TrimEnd('.') : $"{connection.Local.Address}";
        var site = connection.SitesIn(_web.Sites).Nearest(name) ?? throw new ConnectionAbortedException();
        return site.Rules.Options.Http2 ? site.Certificate!.Http2Options : site.Certificate!.Http1Options;
    }

    private ConnectionDelegate Attend(ConnectionDelegate next) => async context =>
    {
        var (web, (connection, closed)) = (context.Features.GetRequiredFeature<WebConnection>(), context.Features.GetRequiredFeature<Handover>());
        try
        {
            web.Close = context.Features.GetRequiredFeature<IConnectionLifetimeNotificationFeature>().RequestClose;
            Action abort = context.Abort;
            context.Features.GetRequiredFeature<IConnectionHeartbeatFeature>().OnHeartbeat(_ => web.CheckIdle(_web.Sites, abort), web);
            using var stopping = connection.Stopping.Register(web.Close);
            await next(context);
        }
        finally
        {
            // The socket stays open until the last bytes are sent.
            await context.Transport.Output.CompleteAsync();
            context.ConnectionClosed.Register(closed.SetResult);
        }
    };

    private sealed record Handover(Connection Connection, TaskCompletionSource Closed);

    /// <summary>Kestrel tells of the requests that it refuses only as diagnostic events.</summary>
    private sealed class MalformedRequests(WebServer web) : DiagnosticSource
    {
        public override bool IsEnabled(string name) => name == "Microsoft.AspNetCore.Server.Kestrel.BadRequest";

        public override void Write(string name, object? value)
        {
            if (value is IFeatureCollection features
                && features.Get<IBadRequestExceptionFeature>()?.Error is Microsoft.AspNetCore.Http.BadHttpRequestException error)
            {
                web.RecordMalformed(features.GetRequiredFeature<WebConnection>(), features.GetRequiredFeature<IHttpRequestFeature>(),
                    error.StatusCode);
            }
        }
    }
}
