using System.Collections.Immutable;
using System.Text;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Logging;
using Roost.Access;
using Roost.Accounts;
using Roost.Activity;
using Roost.Bans;
using Roost.Extensibility;
using Roost.Limiting;
using Roost.Services;
using Roost.Tls;
using Roost.Web.Dav;
using Roost.Web.Extending;
using Roost.Web.Options;
using Roost.Web.Pages;
using Roost.Web.Resolving;
using Roost.Web.Static;

namespace Roost.Web.Transport;

/// <summary>One request of a real client, from choosing its site to its line in the log.</summary>
internal sealed partial class Exchange : Caller, IDisposable
{
    // RFC 9113, section 7 and RFC 9114, section 8.1.
    private const int Http2AsksForHttp1 = 0xd;
    private const int Http3AsksForHttp1 = 0x110;

    private readonly WebServer _server;
    private readonly IFeatureCollection _features;
    private readonly IHttpRequestFeature _http;
    private readonly WebConnection _connection;
    private readonly ClientReply _reply;
    private readonly long _began;
    private readonly long? _declaredLength;
    private Site? _site;
    private WebRequest? _request;
    private Bounds? _bounds;
    private Occupancy? _occupancy;
    private RequestBody? _body;
    private bool? _isSignInAnswered;

    public Exchange(WebServer server, IFeatureCollection features)
    {
        (_server, _features, _began) = (server, features, server.Facilities.Time.GetTimestamp());
        _http = features.Own<IHttpRequestFeature>();
        _connection = features.GetRequiredFeature<WebConnection>();
        (Method, RawTarget, _declaredLength) = (_http.Method, Target.InOriginForm(_http.RawTarget), _http.Headers.ContentLength);
        _reply = new ClientReply(features, _http, _connection, _connection.BeginRequest(this));
    }

    public override string Method { get; }

    public override string RawTarget { get; }

    public override IHeaderDictionary Headers => _http.Headers;

    public override FileCache Files => _server.Files;

    public override DavLocks Locks => _server.Locks;

    public override TimeProvider Time => Facilities.Time;

    public override ILogger Logger => Facilities.Logger;

    public override Statistics Statistics => Facilities.Statistics;

    public override ITlsHandshakeFeature? Tls => _features.Get<ITlsHandshakeFeature>();

    public override Handshake? Handshake => _connection.Handshake ??= _connection.Endpoint.IsTls && _features.Get<TlsOffer>() is { } offer
        ? new Handshake(offer, offer.Policy.Clients is null ? null : _features.Get<ITlsConnectionFeature>()?.ClientCertificate)
        : null;

    public override CancellationToken Stopping => _connection.Stopping;

    public override CancellationToken Gone => _features.GetRequiredFeature<IHttpRequestLifetimeFeature>().RequestAborted;

    private Facilities Facilities => _server.Facilities;

    public async Task RunAsync()
    {
        // It is over before Kestrel's last flush, so that a client that does not read is by then an idle one.
        using var ending = this;
        try
        {
            var refusal = Begin();
            if (_request is not null && _site!.WatchesConnections)
            {
                refusal = await _connection.Presence.EnterAsync(_site, Visitor.Address, DescribeClient) is { } denial ? TurnAway(denial) : null;
            }

            // Ahead of all rules, as the authority comes from anywhere and proves nothing.
            if (Facilities.Challenges.HttpAnswerFor(RawTarget) is { } proof)
            {
                (_request, _reply.Headers.ContentType, _reply.Headers.ContentLength) = (null, "application/octet-stream", proof.Length);
                await _reply.WriteAsync(Encoding.ASCII.GetBytes(proof));
            }
            else if ((refusal ?? await Responder.SendAsync(_request!, await ResolveAsync(), _reply)) is { } unsent)
            {
                ReportOffence(unsent);
                await SendInsteadAsync(unsent, _request);
            }
        }
        catch (Exception error) when (error is OperationCanceledException || (error is IOException && Gone.IsCancellationRequested))
        {
            await _reply.AbortAsync();
        }
        catch (Exception error)
        {
            Logger.Fault(error, _site?.Name, _request?.Asked.Text);
            await SendInsteadAsync(new Refusal(500), withPagesOf: null);
        }

        await _reply.BeginAsync();
        Record();
    }

    public override async ValueTask<bool> TrySignInAsync(string realm, TimeSpan? idleLimit)
    {
        _isSignInAnswered ??= await CheckPasswordAsync();
        if (User is not null && !HasShownCertificate && idleLimit is { } limit && _server.Logins.WasIdle(User, Visitor.Address, realm, limit))
        {
            User = null;
        }

        return _isSignInAnswered.Value;
    }

    public override void Pace(ImmutableArray<Pipe> pipes) => _reply.Pipes = pipes.IsEmpty ? _reply.Pipes : _reply.Pipes?.Concat(pipes) ?? pipes;

    public override async Task<string?> ChangePasswordAsync(string current, string next)
    {
        var login = await Facilities.Passwords.CheckAsync(_site!.Commons.Accounts, User!.Name, current, Visitor.Address);
        if (login is { Account: null, IsBusy: false })
        {
            Report(Offence.FailedLogin);
        }

        return login.Account is not null ? await Facilities.ChangePassword(User, next)
            : login.IsBusy ? "The server is busy. Try again."
            : "The present password is wrong.";
    }

    public override Refusal? Enter(WebRules rules)
    {
        Pace(rules.Pipes);

        // The body's limit is the least of all paths that the request passes.
        var bounds = rules.Bounds;
        _bounds = _bounds?.Body < bounds.Body ? _bounds : bounds;
        return Method.Length + _http.RawTarget.Length + _http.Protocol.Length + 2 > bounds.RequestLine ? new Refusal(414)
            : bounds.Headers < _server.LargestHeaders && SizeOfHeaders() > bounds.Headers ? new Refusal(431)
            : Headers.ContentLength > bounds.Body ? RefuseBody(413)
            : rules.Counted.IsEmpty ? null
            : (_occupancy ??= new Occupancy(_connection, ClientKey.Of(Visitor.Address), _site!.Commons.Admission)).Enter(rules);
    }

    public void Dispose()
    {
        _occupancy?.Dispose();
        _body?.Dispose();
        _reply.Dispose();
        _connection.EndRequest(this, _reply.Bounds);
    }

    /// <summary>Finds the visitor, the site and the path. Null if the request can go on to be resolved.</summary>
    private Refusal? Begin()
    {
        var sites = _connection.SitesIn(_server.Sites);
        var authority = Headers.Host is [[_, ..] host] ? host : $"{_connection.Local}";
        Visitor = new Visitor(_connection.Remote, _connection.Local, authority, _connection.Endpoint.IsTls, _http.Protocol);
        var forwarded = sites.Trust is null ? Visitor : Forwarding.Apply(Visitor, Headers, sites.Trust);
        Visitor = forwarded ?? Visitor;

        // A tunnel to one of the server's own names is still a job for its proxy, which is the site without names.
        var isTunnel = HttpMethods.IsConnect(Method) && RawTarget is not ['/', ..];
        _site = sites.Here?.Find(isTunnel ? "" : Visitor.HostName) ?? sites.Here?.Find(Visitor.HostName);
        if (forwarded is null)
        {
            return new Refusal(400, "The headers Forwarded and X-Forwarded-For name different clients.");
        }

        if (!IsProxyItself && Facilities.Bans.IsBanned(Visitor.Address))
        {
            return new Refusal(403, "Your address is banned.");
        }

        if (_site is null)
        {
            return new Refusal(404, "No site of that name is here.");
        }

        if (Headers.TransferEncoding.Count > 0 && CheckFraming() is { } unreadable)
        {
            return unreadable;
        }

        if (RawTarget == "*")
        {
            return new Refusal(204, Header: ("Allow", "GET, HEAD, POST, OPTIONS"));
        }

        if (_site.ForwardProxy is not null && _http.RawTarget is not ['/', ..] && _http.Protocol.StartsWith("HTTP/1", StringComparison.Ordinal))
        {
            (_request, _reply.IsForwarding) = (new WebRequest(this, _site, new Target(VirtualPath.Root, HasSlash: true, "")), true);
            return null;
        }

        if (RawTarget is not ['/', ..] || Target.Parse(RawTarget) is not { } target)
        {
            return new Refusal(RawTarget.Length > VirtualPath.MaxLength ? 414 : HttpMethods.IsConnect(Method) ? 405 : 400);
        }

        Explanation = _site.Trace is null ? null : new Explanation();
        _request = new WebRequest(this, _site, target);
        _reply.Finish = _site.Hooks.Has(EventKind.Request) || _site.Hooks.Has(EventKind.Response) ? FinishAsync : null;
        _reply.Http3Port = _site.OffersHttp3 && !Visitor.IsProxied && _server.Quic.IsListening(_connection.Endpoint) && Visitor.IsSecure
            ? Visitor.Local.Port
            : null;
        return null;
    }

    private Situation DescribeClient() => _site!.SituationOf(Visitor.Remote, Visitor.IsSecure, account: null);

    private ValueTask FinishAsync() => WebHooks.FinishAsync(this, _site!, _request?.Target, _reply);

    private Refusal TurnAway(Denial denial)
    {
        _connection.Close();
        _request = null;
        return WebHooks.RefusalFor(denial);
    }

    private async ValueTask<Login> ConcludeAsync(Login login, string name, string? password)
    {
        if (_site!.WatchesLogins(_site.Commons.Accounts))
        {
            login = await _site.ConcludeAsync(login, name, password, DescribeClient(), _site.Commons.Accounts);
            LoginDenial = login.Denial;
        }

        return login;
    }

    private ValueTask<Outcome> ResolveAsync() =>
        _reply.IsForwarding ? _site!.ForwardProxy!.ResolveAsync(_request!, _http.RawTarget) : Resolver.ResolveAsync(_request!);

    private async ValueTask SendInsteadAsync(Outcome outcome, WebRequest? withPagesOf)
    {
        if (_reply.HasBegun || outcome is Hangup)
        {
            if (outcome is Hangup { AsksForHttp1: true })
            {
                _features.GetRequiredFeature<IHttpResetFeature>().Reset(_http.Protocol == "HTTP/2" ? Http2AsksForHttp1 : Http3AsksForHttp1);
            }

            // Logs call this 444, as nginx's do.
            if (!_reply.HasBegun)
            {
                _reply.Status = 444;
            }

            await _reply.AbortAsync();
            return;
        }

        _reply.Reset();
        _reply.Request = _request;
        var refusal = outcome is Redirect redirect ? new Refusal(redirect.Status, Header: ("Location", redirect.Location)) : (Refusal)outcome;
        if (!await ErrorPages.TrySendAsync(withPagesOf, refusal, _reply))
        {
            await SendInsteadAsync(refusal, withPagesOf: null);
        }
    }

    private async ValueTask<bool> CheckPasswordAsync()
    {
        if (BasicLogins.Parse(_reply.IsForwarding ? Headers.ProxyAuthorization : Headers.Authorization) is not var (name, password))
        {
            // Behind a proxy, the certificate is the proxy's.
            User = Visitor.IsProxied ? null : _site!.HolderOf(Handshake, Visitor.Address, _site.Commons);
            User = User is null ? null : (await ConcludeAsync(new Login(User), User.Name, password: null)).Account;
            HasShownCertificate = User is not null;
            Pace(User?.Tree.Initial.Pipes ?? []);
            return true;
        }

        var login = await Facilities.Passwords.CheckAsync(_site!.Commons.Accounts, name, password, Visitor.Address);
        login = await ConcludeAsync(login, name, password);
        User = login.Account is { IsAnonymous: false } account ? account : null;
        Pace(User?.Tree.Initial.Pipes ?? []);
        if (User is null && login is { IsBusy: false, IsRefusedByRule: false })
        {
            Statistics.For(_site.Name).RecordFailedLogin();
            Report(Offence.FailedLogin);
        }

        return !login.IsBusy;
    }

    private int SizeOfHeaders() => Headers.Sum(header => header.Value.Sum(value => header.Key.Length + value!.Length + ": \r\n".Length));
}
