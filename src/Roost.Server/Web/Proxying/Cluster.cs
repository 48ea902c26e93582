using Roost.Access;
using Roost.Services;
using Roost.Web.Resolving;

namespace Roost.Web.Proxying;

/// <summary>The back ends of one <c>to</c>, and the choice among them.</summary>
internal sealed class Cluster(ProxySettings settings, Compilation compilation) : Upstream(settings.Relay)
{
    private readonly BackendPlan[] _plans = [.. settings.To.Select(address => BackendPlan.Compile(address, settings, compilation))];
    private Backend[] _backends = [];
    private uint _turn;

    public override void Activate(Backends backends) => _backends = Array.ConvertAll(_plans, backends.Keep);

    public override async Task<Outcome?> SendAsync(WebRequest request, Func<Backend, Task<Outcome?>> attempt)
    {
        Outcome? outcome = null;
        foreach (var backend in _backends.Length == 1 ? _backends : InOrderOfChoice(request))
        {
            Mishap.Report(outcome, request);
            outcome = await backend.RunAsync(attempt);

            // Only a request that never left can be sent again, whatever its method.
            if (outcome is not Mishap { IsUnsent: true })
            {
                break;
            }
        }

        return outcome;
    }

    public override string ToString() => string.Join(" or ", settings.To);

    // Those that seem down come last, as trying one is better than refusing the client.
    private Backend[] InOrderOfChoice(WebRequest request)
    {
        var (up, down) = (new List<Backend>(_backends.Length), new List<Backend>());
        Array.ForEach(_backends, backend => (backend.IsUp ? up : down).Add(backend));
        var first = (int)(Interlocked.Increment(ref _turn) % Math.Max(1, up.Count));
        var inTurn = up.Skip(first).Concat(up.Take(first));
        var client = ClientKey.Of(request.Caller.Visitor.Address);
        var chosen = settings.Cluster.Balance switch
        {
            Balance.LeastBusy => inTurn.OrderBy(backend => backend.Running),

            // Rendezvous hashing: when a back end fails, only its own clients move.
            Balance.ByClient => up.OrderBy(backend => HashCode.Combine(client, backend.Plan.Name)),
            _ => inTurn,
        };
        return [.. chosen, .. down];
    }
}
