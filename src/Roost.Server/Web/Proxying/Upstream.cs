using Roost.Services;
using Roost.Web.Resolving;

namespace Roost.Web.Proxying;

/// <summary>What a block passes its requests to. It is inert until its configuration becomes the current one.</summary>
internal abstract class Upstream(RelaySettings settings)
{
    public RelaySettings Settings => settings;

    /// <summary>Null if the layer names none.</summary>
    /// <param name="appName">What the log would call the layer's app.</param>
    public static Upstream? Compile(LayerSettings layer, string appName, Compilation compilation) =>
        layer.App is { Enabled: true } app ? App.Compile(app, appName, compilation)
        : layer.Proxy is { Enabled: true, To: [_, ..] } proxy ? new Cluster(proxy, compilation)
        : null;

    public abstract void Activate(Backends backends);

    /// <summary>Chooses a back end for the attempt, and another if that one cannot be reached.</summary>
    public abstract Task<Outcome?> SendAsync(WebRequest request, Func<Backend, Task<Outcome?>> attempt);
}
