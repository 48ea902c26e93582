using System.Collections.Immutable;
using System.IO.Pipelines;
using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Primitives;
using Roost.Access;
using Roost.Limiting;
using Roost.Network;
using Roost.Network.Direct;
using Roost.Services;
using Roost.Services.Hooks;
using Roost.Tls;
using Roost.Web.Options;
using Roost.Web.Replies;

namespace Roost.Web.Transport;

/// <summary>What the requests of one connection have in common. With HTTP/2, several use it at once.</summary>
internal sealed class WebConnection(Endpoint endpoint, IPEndPoint local, IPEndPoint remote, string id) : IDisposable
{
    // Time for a connection that its site has no room for to ask, and be told so.
    private static readonly TimeSpan SurplusGrace = TimeSpan.FromSeconds(2);

    private readonly Lock _lock = new();
    private Dictionary<Meter, Meter.Place>? _places;
    private Sites? _sites;
    private Presence? _presence;
    private Accepted? _accepted;
    private int _running;
    private int _served;
    private long _quietSince = Environment.TickCount64;
    private volatile Bounds? _lastBounds;
    private volatile Meter? _surplusIn;
    private volatile Exchange? _latest;
    private string? _lastSite;
    private string? _lastUser;
    private bool _isClosed;

    public Endpoint Endpoint => endpoint;

    public IPEndPoint Local => local;

    public IPEndPoint Remote => remote;

    public string Id => id;

    /// <summary>Null for QUIC.</summary>
    public Socket? Socket { private get; init; }

    /// <summary>Null for QUIC, and where Kestrel's own transport is used.</summary>
    public DirectConnection? Direct { get; init; }

    /// <summary>Kestrel tells of a lost client by way of the thread pool, and until then swallows all that is written.</summary>
    public bool IsLost => Direct?.HasEnded ?? Socket is { Connected: false };

    /// <summary>Fires when the server stops, or has banned the client.</summary>
    public CancellationToken Stopping { get; init; }

    /// <summary>What goes to the socket, below TLS. Null for QUIC.</summary>
    public PipeWriter? Wire { get; init; }

    /// <summary>The client asks for the answer to an ACME challenge in its handshake.</summary>
    public bool IsFromAuthority { get; set; }

    /// <summary>Null without TLS, and until the first request.</summary>
    public Handshake? Handshake { get; set; }

    /// <summary>Closes the connection once its running requests are answered.</summary>
    public Action Close { get; private set; } = () => { };

    /// <summary>Cuts it, with all its requests.</summary>
    public Action Abort { get; private set; } = () => { };

    public Presence Presence => LazyInitializer.EnsureInitialized(ref _presence, () => new Presence());

    /// <summary>Ties this to Kestrel's side of the connection.</summary>
    public void Attach(BaseConnectionContext context, WebServer server)
    {
        Abort = context.Abort;
        Close = context.Features.GetRequiredFeature<IConnectionLifetimeNotificationFeature>().RequestClose;
        context.Features.GetRequiredFeature<IConnectionHeartbeatFeature>().OnHeartbeat(_ => CheckIdle(server.Sites), this);
        CountFromStart(SitesIn(server.Sites));
    }

    public Sites SitesIn(ServiceTable<Site> table)
    {
        if (_sites is { } known && known.Table == table)
        {
            return known;
        }

        var here = table.At(local.Address, endpoint.Address.Port, endpoint.IsTls);
        return _sites =
            new Sites(table, here, here?.Services[0].Commons.Admission is { } admission && admission.Trusts(remote.Address) ? admission : null);
    }

    /// <summary>A client sends the same header with every request, so it is read once.</summary>
    public ImmutableArray<ContentCoding> CodingsFor(StringValues header) =>
        header.Count == 0
            ? []
            : (_accepted is { } known && known.Header == header ? known : _accepted = new Accepted(header, ContentCoding.AcceptedBy(header))).Codings;

    /// <returns>How many requests the connection has carried, with this one.</returns>
    public int BeginRequest(Exchange exchange)
    {
        _latest = exchange;
        Interlocked.Increment(ref _running);
        return Interlocked.Increment(ref _served);
    }

    public void EndRequest(Exchange exchange, Bounds bounds)
    {
        (_lastBounds, _quietSince, _lastSite, _lastUser) = (bounds, Environment.TickCount64, exchange.SiteName, exchange.UserName);
        _latest = _latest == exchange ? null : _latest;
        Interlocked.Decrement(ref _running);
    }

    /// <summary>Of several requests at once, it tells the latest.</summary>
    public Doing Describe() => _latest is { SiteName: { } site } running
        ? new Doing(site, running.UserName, running.Progress())
        : new Doing(_lastSite ?? (_sites?.Here?.Services is [var only] ? only.Name : null), _lastUser);

    // Among several sites, only a request tells whose the connection is. One whom the site refuses must not take its places.
    private void CountFromStart(Sites sites)
    {
        if (sites.Here?.Services is [var site] && site.Rules.Layers[0] is var own
            && (own.Scope.Limits.Connections.Connections ?? own.Scope.Limits.Connections.ConnectionsPerClient) is not null
            && (sites.Trust is not null || own.Restrictions.Admits(remote.Address)) && !TryEnter(own.Scope, site.Commons.Admission, out _))
        {
            _surplusIn = own.Scope.Meter;
        }
    }

    /// <summary>Called every second. A request whose headers are still dribbling in has not begun, so it is timed out here too.</summary>
    private void CheckIdle(ServiceTable<Site> table)
    {
        var quiet = Volatile.Read(ref _running) > 0 ? TimeSpan.Zero : TimeSpan.FromMilliseconds(Environment.TickCount64 - _quietSince);
        if (_surplusIn is not null && quiet > SurplusGrace)
        {
            Abort();
        }
        else if (_lastBounds is not { } bounds)
        {
            if (quiet > (SitesIn(table).Here?.Services.Max(site => site.Rules.Bounds.Idle) ?? Bounds.Default.Idle))
            {
                Abort();
            }
        }
        else if (quiet > bounds.KeepAlive)
        {
            // The end of the last reply may still be on its way to a slow client.
            (quiet > bounds.KeepAlive + bounds.Idle ? Abort : Close)();
        }
    }

    /// <summary>Counts the connection in a scope from its start, or its first request there, until it closes.</summary>
    public bool TryEnter(LimitScope scope, Admission admission, out bool clientIsFull)
    {
        lock (_lock)
        {
            clientIsFull = false;
            if (_isClosed || (_places ??= []).ContainsKey(scope.Meter))
            {
                return true;
            }

            if (admission.TryEnter(scope.Meter, remote.Address, scope.Limits.Connections, out clientIsFull) is not { } place)
            {
                return false;
            }

            _surplusIn = _surplusIn == scope.Meter ? null : _surplusIn;
            return _places.TryAdd(scope.Meter, place);
        }
    }

    public void Dispose()
    {
        _presence?.Leave(user: null);
        lock (_lock)
        {
            _isClosed = true;
            _places?.Values.ToList().ForEach(place => place.Dispose());
        }
    }

    /// <param name="Here">Null if the connection's address has left the configuration.</param>
    /// <param name="Trust">Set if the peer is a trusted proxy.</param>
    internal sealed record Sites(ServiceTable<Site> Table, HostTable<Site>? Here, Admission? Trust)
    {
        /// <summary>The site for a name, or else any: the one whose certificate or log is used when none fits.</summary>
        public Site? Nearest(ReadOnlySpan<char> name) => Here?.Find(name) ?? Here?.Services[0];
    }

    private sealed record Accepted(StringValues Header, ImmutableArray<ContentCoding> Codings);
}
