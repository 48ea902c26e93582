using System.Net.Sockets;
using Microsoft.AspNetCore.Http;
using Microsoft.Net.Http.Headers;
using Roost.Access;
using Roost.Configuration;
using Roost.Services;
using Roost.Web.Extending;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Proxying;

/// <summary>Answers requests that are meant for other servers: those with a whole URL, and CONNECT (RFC 9112, section 3.2).</summary>
internal sealed class ForwardProxy : IDisposable
{
    private const string Via = "1.1 roost";
    private const int LongestName = 253;

    private readonly ForwardProxySettings _settings;
    private readonly Restrictions[] _restrictions;
    private readonly Egress _egress;

    // Each configuration has its own, so that no connection outlives the rule that allowed it.
    private readonly Lazy<HttpMessageInvoker> _client;

    private ForwardProxy(ForwardProxySettings settings, Restrictions ofSite)
    {
        (_settings, _restrictions) = (settings, [ofSite, settings.Restrictions]);
        _egress = new Egress(new DestinationRule(settings.Destinations));
        _client = new(() => HttpClients.Create(settings.ConnectTimeout,
            async (context, cancellation) => await _egress.ConnectAsync(context.DnsEndPoint.Host, context.DnsEndPoint.Port, cancellation)));
    }

    /// <summary>Null if the site is no proxy.</summary>
    public static ForwardProxy? Compile(SiteSettings site, Compilation compilation)
    {
        if (site.ForwardProxy is not { Enabled: true } settings)
        {
            return null;
        }

        var proxy = new ForwardProxy(settings, site.Restrictions);
        compilation.Commons.Accounts.Check(settings.Restrictions, compilation.Diagnostics);
        proxy.Check(site, compilation.Diagnostics);
        return proxy;
    }

    /// <param name="target">As it stood in the request line.</param>
    public async ValueTask<Outcome> ResolveAsync(WebRequest request, string target)
    {
        if ((Doorkeeper.CheckHandshake(request) ?? await AdmitAsync(request) ?? await WebConditions.CheckProxyAsync(request)) is { } refusal)
        {
            return refusal;
        }

        // No default port is assumed for a tunnel (RFC 9110, section 9.3.6), and this scheme has none.
        var isTunnel = HttpMethods.IsConnect(request.Method);
        if (!Urls.TryParse(isTunnel ? $"tunnel://{target}" : target, out var url)
            || url is not { UserInfo: "", Port: > 0, IdnHost.Length: > 0 and <= LongestName }
            || (isTunnel ? request.Caller.Body is not null : url.Scheme != Uri.UriSchemeHttp))
        {
            return new Refusal(400, "Ask this proxy for an http:// URL, or to CONNECT to a host and port.");
        }

        return (isTunnel ? _settings.ConnectPorts : _settings.Ports).Any(ports => ports.Holds(url.Port))
            ? new Outing(this, url, isTunnel)
            : new Refusal(403, $"This proxy does not connect to port {url.Port}.");
    }

    public void Dispose()
    {
        if (_client.IsValueCreated)
        {
            _client.Value.Dispose();
        }
    }

    private void Check(SiteSettings site, Diagnostics diagnostics)
    {
        var everyone = ClientRule.Parse("*");
        if (!_restrictions.Any(list => list.Gives(nameof(list.Clients))))
        {
            diagnostics.Error(_settings.Origin.Table, "A forward proxy needs `clients`, or anyone could use it to hide behind this machine.",
                "Say who may use it: forward_proxy = { clients = [\"lan\", \"local\"] }.");
        }
        else if (_restrictions.All(list => list.Users is null && (list.Clients?.Any(rule => !rule.Denies && rule.Covers(everyone)) ?? true))
            && !diagnostics.HasErrors)
        {
            diagnostics.Warning(_settings.Origin.Table, "This proxy is open to the whole world.", "Narrow `clients`, or add `users`.");
        }

        if (site.Hosts.Count > 0)
        {
            diagnostics.Error(site.Where(nameof(site.Hosts)), "A forward proxy is asked for any name, so it cannot have `hosts`.",
                "Give the proxy a site of its own.");
        }
    }

    private async ValueTask<Refusal?> AdmitAsync(WebRequest request)
    {
        var (caller, options) = (request.Caller, request.Rules.Options);
        if (!_restrictions.All(list => list.Admits(caller.Visitor.Address)))
        {
            return new Refusal(403, "You may not use this proxy.");
        }

        var refusal = caller.Enter(request.Rules);
        if (refusal is not null || _restrictions.All(list => list.Users is null))
        {
            return refusal;
        }

        var realm = options.Realm?.Text ?? request.Site.DefaultRealm;
        return !await caller.TrySignInAsync(realm, options.LoginIdle) ? new Refusal(503, Header: (HeaderNames.RetryAfter, "5"))
            : caller.User is not { } user ? new Refusal(407, Header: (HeaderNames.ProxyAuthenticate, HttpText.BasicChallenge(realm)))
            : _restrictions.All(list => list.Admits(user)) ? null
            : new Refusal(403, "You may not use this proxy.");
    }

    private async Task<Outcome?> FetchAsync(WebRequest request, Reply reply, Uri url)
    {
        // RFC 9110, section 7.6.3.
        var headers = OutgoingHeaders.Copy(request.Caller.Headers, name => !name.Equals(HeaderNames.Host, StringComparison.OrdinalIgnoreCase));
        headers.Append(HeaderNames.Via, Via);
        using var relay = new Relay(request, reply, new Errand
        {
            Name = url.Authority,
            Client = _client.Value,
            Origin = $"http://{url.Authority}",
            Target = OutgoingTarget.Clean(request.Caller.RawTarget),
            Headers = headers,
            Timeout = _settings.Timeout,
            StreamTimeout = _settings.StreamTimeout,
            Amend = answer => answer.Append(HeaderNames.Via, Via),
            IsForSite = false,
        });
        return await relay.RunAsync();
    }

    private async Task<Outcome?> TunnelAsync(WebRequest request, Reply reply, Uri url)
    {
        Stream server;
        using (var patience = new Patience(request.Caller.Time))
        using (patience.EndWith(request.Caller.Gone))
        {
            try
            {
                patience.Allow(_settings.ConnectTimeout);
                server = await _egress.ConnectAsync(url.IdnHost, url.Port, patience.Token);
            }
            catch (Exception error) when (error is SocketException or IOException or OperationCanceledException)
            {
                return request.Caller.Gone.IsCancellationRequested ? new Hangup() : Mishap.Unreachable(url.Authority, error);
            }
        }

        await using (server)
        {
            await Tunnel.RunAsync(request.Caller, reply, server, _settings.StreamTimeout);
            return null;
        }
    }

    private sealed record Outing(ForwardProxy Proxy, Uri Url, bool IsTunnel) : Delegation
    {
        public override string Description => Url.Authority;

        public override async ValueTask<Outcome?> SendAsync(WebRequest request, Reply reply) =>
            Mishap.Report(await (IsTunnel ? Proxy.TunnelAsync(request, reply, Url) : Proxy.FetchAsync(request, reply, Url)), request);
    }
}
