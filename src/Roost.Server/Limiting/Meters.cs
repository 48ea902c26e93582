using System.Collections.Concurrent;

namespace Roost.Limiting;

/// <summary>The server's meters by the name of their scope, so that each new configuration finds those of the last.</summary>
internal sealed class Meters(TimeProvider time)
{
    private readonly ConcurrentDictionary<string, Meter> _meters = new();

    public Meter For(string scope) => _meters.GetOrAdd(scope, static (_, time) => new Meter(time), time);
}
