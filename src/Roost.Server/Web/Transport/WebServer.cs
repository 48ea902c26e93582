using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.AspNetCore.Http.Features;
using Roost.Bans;
using Roost.Logging;
using Roost.Network;
using Roost.Services;
using Roost.Web.Dav;
using Roost.Web.Options;
using Roost.Web.Proxying;
using Roost.Web.Static;

namespace Roost.Web.Transport;

/// <summary>HTTP for all sites. Kestrel parses and frames; sockets, configuration and all decisions stay with Roost.</summary>
internal sealed class WebServer : IProtocol, IHttpApplication<Exchange>, IAsyncDisposable
{
    private readonly Func<ServiceTable<Site>> _current;
    private readonly TcpTransport _tcp;
    private readonly Backends _backends;

    /// <param name="useQuic">Adds a QUIC implementation; by default msquic.</param>
    public WebServer(Func<ServiceTable<Site>> current, Facilities facilities, Action<IWebHostBuilder>? useQuic = null)
    {
        (_current, Facilities) = (current, facilities);
        Files = new FileCache(facilities.Time);
        (Logins, Locks) = (new BasicLogins(facilities.Time), new DavLocks(facilities.Database, facilities.Time));
        _backends = new Backends(facilities);
        _tcp = new TcpTransport(this);
        Quic = new QuicTransport(this, useQuic ?? (builder => builder.UseQuic()), facilities.Logger);
    }

    public ServiceTable<Site> Sites => _current();

    public Facilities Facilities { get; }

    public FileCache Files { get; private set; }

    public BasicLogins Logins { get; }

    public DavLocks Locks { get; }

    public QuicTransport Quic { get; }

    public int LongestRequestLine { get; private set; }

    /// <summary>The size of headers that Kestrel lets through, as some site allows that much.</summary>
    public int LargestHeaders { get; private set; }

    /// <summary>How long Kestrel waits for a body, as some site allows that much.</summary>
    public TimeSpan LongestIdle { get; private set; }

    public ReadOnlyMemory<byte> BusyReply => Busy;

    public static ReadOnlyMemory<byte> Busy { get; } =
        "HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"u8.ToArray();

    public bool HasSessions => false;

    public bool ClientSpeaksFirst => true;

    public Task StartAsync() => _tcp.Kestrel.StartAsync();

    /// <summary>Gets ready for a configuration that is about to become the current one.</summary>
    public void Prepare(ServiceTable<Site> sites)
    {
        var bounds = sites.All.SelectMany(site => site.AllBounds).Append(Bounds.Default).ToList();
        (LongestRequestLine, LargestHeaders) = (bounds.Max(each => each.RequestLine), bounds.Max(each => each.Headers));
        LongestIdle = bounds.Max(each => each.Idle);
        _tcp.Kestrel.FollowLimits();
        var forHttp3 = sites.All.Where(site => site.OffersHttp3).SelectMany(site => site.Bindings).Select(binding => binding.Endpoint);
        _ = Quic.FollowAsync([.. forHttp3.Where(endpoint => endpoint.IsTls && endpoint.Address.Port != 0)]);
        Files = new FileCache(Facilities.Time);
        _backends.Follow(sites.All);
    }

    public Task ServeAsync(Connection connection) => _tcp.ServeAsync(connection);

    public Exchange CreateContext(IFeatureCollection contextFeatures) => new(this, contextFeatures);

    public Task ProcessRequestAsync(Exchange context) => context.RunAsync();

    public void DisposeContext(Exchange context, Exception? exception)
    {
        // It has done that itself.
    }

    /// <summary>Counts and logs a request that Kestrel refused, and of which little is known.</summary>
    public void RecordMalformed(WebConnection connection, IHttpRequestFeature request, int status)
    {
        var sites = connection.SitesIn(Sites);
        var site = sites.Nearest("");
        Facilities.Statistics.Server.RecordRequest(status, contentType: null, bytesSent: 0, bytesReceived: 0);

        // A slow line, or too many cookies, is nothing that a visitor chose.
        if (sites.Trust is null && status is not (408 or 431))
        {
            Facilities.Bans.Report(connection.Remote.Address, Offence.BadRequest, site?.Name ?? "the web server");
        }

        site?.Log?.Write(new LogRecord
        {
            Time = Facilities.Time.GetUtcNow(),
            Client = connection.Remote.Address,
            ClientPort = connection.Remote.Port,
            Method = request.RawTarget is null ? null : request.Method,
            Target = request.RawTarget,
            Protocol = request.RawTarget is null ? null : request.Protocol,
            Status = status,
        });
    }

    public async ValueTask DisposeAsync()
    {
        await Quic.DisposeAsync();
        await _tcp.DisposeAsync();
        _backends.Dispose();
    }
}
