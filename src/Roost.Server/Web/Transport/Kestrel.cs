using System.Buffers;
using System.Diagnostics;
using System.Text;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;
using BadHttpRequestException = Microsoft.AspNetCore.Http.BadHttpRequestException;

namespace Roost.Web.Transport;

/// <summary>One Kestrel, set up to parse and frame and to leave every decision to Roost.</summary>
internal sealed class Kestrel : IAsyncDisposable
{
    private const int MaxHeaderCount = 256;
    private const int LeastBodyBytesPerSecond = 240;

    private readonly WebServer _web;
    private readonly IHost _host;

    /// <param name="connect">Gives it a transport and endpoints.</param>
    public Kestrel(WebServer web, Action<IWebHostBuilder> connect)
    {
        _web = web;
        _host = new HostBuilder().ConfigureSlimWebHost(
            builder => connect(builder.UseKestrelCore().UseKestrelHttpsConfiguration().ConfigureKestrel(Configure).ConfigureServices(
                services => services.AddSingleton(web.Facilities.Loggers).AddSingleton<DiagnosticSource>(new MalformedRequests(web)))),
            options => options.SuppressEnvironmentConfiguration = true).Build();
    }

    public MemoryPool<byte> Memory => field ??= _host.Services.GetRequiredService<IMemoryPoolFactory<byte>>().Create();

    private IServer Server => _host.Services.GetRequiredService<IServer>();

    public Task StartAsync() => Server.StartAsync(_web, CancellationToken.None);

    /// <summary>Kestrel reads its limits anew for each connection or request.</summary>
    public void FollowLimits()
    {
        var limits = _host.Services.GetRequiredService<IOptions<KestrelServerOptions>>().Value.Limits;
        (limits.MaxRequestLineSize, limits.MaxRequestHeadersTotalSize) = (_web.LongestRequestLine + "\r\n".Length, _web.LargestHeaders);
        limits.Http2.MaxRequestHeaderFieldSize = limits.Http3.MaxRequestHeaderFieldSize = Math.Max(_web.LongestRequestLine, _web.LargestHeaders);

        // Its own grace is 5 seconds, which a hiccup of the network at the start of a body outlasts.
        limits.MinRequestBodyDataRate = new MinDataRate(LeastBodyBytesPerSecond, gracePeriod: _web.LongestIdle);
    }

    /// <summary>Lets running requests finish until patience ends, and then cuts them.</summary>
    public async ValueTask StopAsync(CancellationToken patience)
    {
        await Server.StopAsync(patience);
        _host.Dispose();
    }

    public ValueTask DisposeAsync() => StopAsync(new CancellationToken(canceled: true));

    private static void Configure(KestrelServerOptions options)
    {
        options.AddServerHeader = false;

        // A whole URL in the request line counts, whatever Host says (RFC 9112, section 3.2.2).
        options.AllowHostHeaderOverride = true;

        // Any byte of a header passes through unchanged.
        options.RequestHeaderEncodingSelector = options.ResponseHeaderEncodingSelector = _ => Encoding.Latin1;

        // These differ from path to path, so Roost holds them itself. An infinite time would overflow in Kestrel, and end at once.
        options.Limits.MaxRequestBodySize = null;
        options.Limits.KeepAliveTimeout = TimeSpan.FromDays(2);
        options.Limits.MaxRequestHeaderCount = MaxHeaderCount;
    }

    /// <summary>Kestrel tells of the requests that it refuses only as diagnostic events.</summary>
    private sealed class MalformedRequests(WebServer web) : DiagnosticSource
    {
        public override bool IsEnabled(string name) => name == "Microsoft.AspNetCore.Server.Kestrel.BadRequest";

        public override void Write(string name, object? value)
        {
            // A request whose body was opened has had its answer and its line in the log.
            if (value is IFeatureCollection features && features.Get<RequestBody>() is null
                && features.Get<IBadRequestExceptionFeature>()?.Error is BadHttpRequestException error)
            {
                web.RecordMalformed(features.Get<WebConnection>()!, features.Get<IHttpRequestFeature>()!, error.StatusCode);
            }
        }
    }
}
