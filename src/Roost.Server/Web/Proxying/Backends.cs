using System.Collections.Concurrent;
using Roost.Processes;
using Roost.Services;

namespace Roost.Web.Proxying;

/// <summary>The back ends in use. They live outside the snapshot, and are found again by their plans or their processes.</summary>
internal sealed class Backends(Facilities facilities) : IDisposable
{
    private readonly ConcurrentDictionary<Worker, Lazy<Backend>> _ofWorkers = new();
    private Dictionary<BackendPlan, Backend> _current = [];
    private Dictionary<BackendPlan, Backend> _former = [];
    private List<ForwardProxy> _forwardProxies = [];

    /// <summary>Gets ready for a configuration that is about to become the current one.</summary>
    public void Follow(IEnumerable<Site> sites)
    {
        (_former, _current) = (_current, []);
        _forwardProxies = [.. sites.Select(site => site.ForwardProxy).OfType<ForwardProxy>()];
        foreach (var upstream in sites.SelectMany(site => site.Upstreams))
        {
            upstream.Activate(this);
        }

        _former.Values.ToList().ForEach(backend => backend.Retire());
        _former.Clear();
    }

    /// <summary>Called while a configuration is being followed, for each back end that it names.</summary>
    public Backend Keep(BackendPlan plan) =>
        _current.GetValueOrDefault(plan) ?? (_current[plan] = _former.Remove(plan, out var kept) ? kept : new Backend(plan, facilities));

    /// <summary>Each process has connections of its own, as a successor may get the same port.</summary>
    public Backend Of(Worker worker, string name) => (_ofWorkers.GetValueOrDefault(worker) ?? _ofWorkers.GetOrAdd(worker, new Lazy<Backend>(() =>
    {
        worker.Exited.ContinueWith(exit => _ofWorkers.TryRemove(worker, out _), TaskScheduler.Default);
        return new Backend(BackendPlan.OfApp(worker.Address, name), facilities);
    }))).Value;

    public void Dispose()
    {
        _forwardProxies.ForEach(proxy => proxy.Dispose());
        foreach (var backend in _current.Values.Concat(_ofWorkers.Values.Select(each => each.Value)))
        {
            backend.Dispose();
        }
    }
}
