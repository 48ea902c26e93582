using Microsoft.AspNetCore.Http;
using Roost.Access;
using Roost.Configuration.Binding;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Proxying;

/// <summary>Where the requests of a path are passed on to, and how.</summary>
internal sealed record ProxyRoute(Upstream Upstream, RelaySettings Settings, PathMap Map)
{
    /// <summary>What holds once a layer is laid over those before it.</summary>
    /// <param name="at">The block's path; null if it matched by a pattern.</param>
    public static ProxyRoute? Over(ProxyRoute? below, Layer layer, VirtualPath? at)
    {
        if (layer.Upstream is { } upstream)
        {
            return new ProxyRoute(upstream, upstream.Settings, MapOf(upstream.Settings) ?? PathMap.None);
        }

        var ends = layer.Folder is not null || (layer.Settings.App is { Enabled: false } && below?.Upstream is App);
        return below is null || ends ? null : layer.Settings.Proxy switch
        {
            null => below,
            { Enabled: false } => null,
            { Relay: var changes } => below with { Settings = below.Settings.Overlay(changes), Map = MapOf(changes) ?? below.Map },
        };

        PathMap? MapOf(RelaySettings settings) => settings.Path is { } path && at is { } prefix ? new PathMap(prefix, path.Target.Path) : null;
    }

    /// <summary>Decides what the back end is asked for. Nothing is contacted yet.</summary>
    public async ValueTask<Outcome> ResolveAsync(WebRequest request)
    {
        if (HttpMethods.IsConnect(request.Method) && !request.Caller.AsksForWebSocket)
        {
            return request.Refuse(405, "method", "CONNECT is passed on only for a WebSocket");
        }

        var (path, query) = OutgoingTarget.For(request, Map);
        if (await Readings.JudgeAsync(request, path) is { } refusal)
        {
            return refusal;
        }

        var target = Map.Inward(path) + query;
        request.Explanation?.Add("proxy", $"{Upstream} is asked for {target}", Upstream.Settings.Origin.Table);
        return new Passage(this, target);
    }

    private sealed record Passage(ProxyRoute Route, string Target) : Delegation
    {
        public override string Description => $"{Route.Upstream}";

        public override async ValueTask<Outcome?> SendAsync(WebRequest request, Reply reply) =>
            Mishap.Report(await Route.Upstream.SendAsync(request, backend => RelayAsync(request, reply, backend)), request);

        private async Task<Outcome?> RelayAsync(WebRequest request, Reply reply, Backend backend)
        {
            var settings = Route.Settings;
            var keepsHost = settings.PreserveHost ?? backend.Plan.IsNameless;
            var disguise = new Disguise(settings, Route.Map, backend.Plan.Address.Origin, request.Caller.Visitor, keepsHost);
            using var relay = new Relay(request, reply, new Errand
            {
                Name = backend.Plan.Name,
                Client = backend.Client,
                Origin = backend.Plan.Origin,
                Target = Target,
                Headers = OutgoingHeaders.ForBackend(request, settings, keepsHost),
                Http2 = settings.Http2,
                Timeout = settings.Timeout,
                StreamTimeout = settings.StreamTimeout,
                Amend = disguise.Apply,
            });
            return await relay.RunAsync();
        }
    }
}
