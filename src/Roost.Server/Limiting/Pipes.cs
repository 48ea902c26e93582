using System.Collections.Immutable;
using Roost.Configuration;

namespace Roost.Limiting;

/// <summary>A bandwidth limit with the meter of its scope.</summary>
internal sealed record Pipe(Meter Meter, PipeSettings Rates);

/// <summary>Turns the <c>limits</c> of a server, service, path or user into the pipes that its transfers go through.</summary>
internal sealed class Pipes(Meters meters, IReadOnlyDictionary<string, PipeSettings> named, Diagnostics diagnostics)
{
    public Meters Meters => meters;

    public ImmutableArray<Pipe> For(string scope, Bandwidth limits)
    {
        foreach (var unknown in limits.Pipes.Where(name => !named.ContainsKey(name)))
        {
            diagnostics.Error(limits.Where(nameof(limits.Pipes)), $"There is no pipe `{unknown}`.",
                Spelling.Suggest(unknown, named.Keys, $"Add a table [pipes.{unknown}] with a `rate`."));
        }

        (string Scope, PipeSettings Rates)[] all =
            [(scope, limits), .. limits.Pipes.Where(named.ContainsKey).Select(name => ($"pipes.{name}", named[name]))];
        return [.. all.Where(pipe => (pipe.Rates.Rate ?? pipe.Rates.RatePerClient) is not null)
            .Select(pipe => new Pipe(meters.For(pipe.Scope), pipe.Rates))];
    }
}
