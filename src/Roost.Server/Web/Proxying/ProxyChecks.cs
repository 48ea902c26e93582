using Roost.Configuration;

namespace Roost.Web.Proxying;

/// <summary>Finds the proxy settings of a site that cannot work, or would do nothing.</summary>
internal static class ProxyChecks
{
    public static void Run(IEnumerable<Layer> layers, Diagnostics diagnostics)
    {
        var hasUpstream = false;
        foreach (var layer in layers)
        {
            hasUpstream |= layer.Upstream is not null;
            if (layer.Settings.App is { Enabled: true } app)
            {
                CheckApp(app, layer.Settings.Proxy, diagnostics);
                CheckPath(app.Relay, layer.Block, diagnostics);
            }
            else if (layer.Settings.Proxy is { Enabled: true } proxy)
            {
                CheckBackends(proxy, hasUpstream, diagnostics);
                CheckPath(proxy.Relay, layer.Block, diagnostics);
            }
        }
    }

    private static void CheckApp(AppSettings app, ProxySettings? proxy, Diagnostics diagnostics)
    {
        if (proxy is { Enabled: true })
        {
            diagnostics.Error(proxy.Origin.Table, "Requests can go to an `app` or to a `proxy`, not to both.",
                "Remove `proxy`; `app` takes `path`, `timeout` and the like itself.");
        }

        if (!app.OnDemand && app.Life.Gives(nameof(app.Life.IdleStop)))
        {
            diagnostics.Warning(app.Life.Where(nameof(app.Life.IdleStop)), "This app always runs, so it is never idle.", "Add on_demand = true.");
        }
    }

    private static void CheckBackends(ProxySettings proxy, bool hasUpstream, Diagnostics diagnostics)
    {
        var cluster = proxy.Cluster;
        if (proxy.Gives(nameof(proxy.To)) ? proxy.To is [] && !diagnostics.HasErrors : !hasUpstream)
        {
            diagnostics.Error(proxy.Origin.Table, "The proxy has no back end.", "Name one: proxy = \"http://127.0.0.1:3000\".");
        }
        else if (!proxy.Gives(nameof(proxy.To)) && cluster.Origin.Properties.Values.FirstOrDefault() is { } stray)
        {
            diagnostics.Error(stray, "This setting belongs to the back ends.", "Move it to the table that has their `to`.");
        }
        else if (proxy.To is [_, ..] && !proxy.To.Any(address => address.IsTls)
            && new[] { nameof(cluster.Trust), nameof(cluster.TlsName), nameof(cluster.Verify) }.FirstOrDefault(cluster.Gives) is { } key)
        {
            diagnostics.Warning(cluster.Where(key), "No back end speaks TLS, so this does nothing.", "Write \"https://\" in `to`, or remove it.");
        }
        else if (cluster is { Verify: false, Trust: not null })
        {
            diagnostics.Warning(cluster.Where(nameof(cluster.Verify)), "No certificate is checked, so `trust` does nothing.", "Remove `verify`.");
        }
    }

    private static void CheckPath(RelaySettings relay, WebBlock? block, Diagnostics diagnostics)
    {
        if (relay.Path is { Target.Query: not "" })
        {
            diagnostics.Error(relay.Where(nameof(relay.Path)), "`path` cannot hold a query.", "Add the query with a rewrite.");
        }

        if (relay.Path is not null && block?.Match.FirstOrDefault(match => match.Prefix is null) is { } pattern)
        {
            diagnostics.Error(block.Where(nameof(block.Match)), $"`path` replaces the block's path, and `{pattern}` is a pattern.",
                "Give a plain path, such as \"/photos\", or change the path with a rewrite.");
        }
    }
}
