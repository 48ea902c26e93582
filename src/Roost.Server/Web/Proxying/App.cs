using System.Net;
using Roost.Processes;
using Roost.Services;
using Roost.Web.Resolving;
using WebRequest = Roost.Web.Resolving.WebRequest;

namespace Roost.Web.Proxying;

/// <summary>A web application whose process the supervisor keeps. Each request holds a lease, so no process is replaced under it.</summary>
internal sealed class App(string name, WorkerPool pool, RelaySettings settings) : Upstream(settings)
{
    private Backends? _backends;

    /// <summary>Null once it is reported that the command cannot run.</summary>
    public static App? Compile(AppSettings settings, string name, Compilation compilation)
    {
        var log = settings.Program.Compile(compilation);
        if (settings.Program.CallOf(settings.Command, settings.Where(nameof(settings.Command)), compilation) is not { } call)
        {
            return null;
        }

        // With this, ASP.NET Core believes X-Forwarded-For and -Proto without any code of its own.
        var variables = new Dictionary<string, string>(call.Environment);
        variables.TryAdd("ASPNETCORE_FORWARDEDHEADERS_ENABLED", "true");
        var probe = settings.WarmUp is { } path ? Probe.For(path, settings.Relay) : null;
        var pool = compilation.UsePool(new WorkerPlan
        {
            Name = name,
            Call = call with { Environment = variables },
            ListensOnPort = true,
            IsShared = true,
            Min = settings.OnDemand ? 0 : 1,
            Max = 1,
            Life = settings.Life,
            Queue = settings.Queue,
            Watched = [.. settings.Life.Watch.Select(file => file.From(compilation.Folder))],
            Output = line => log(name, line),
            WarmUp = probe is null ? null : (address, deadline) => WarmUpAsync(probe, address, deadline),
        });
        return new App(name, pool, settings.Relay);
    }

    public override void Activate(Backends backends) => _backends = backends;

    public override async Task<Outcome?> SendAsync(WebRequest request, Func<Backend, Task<Outcome?>> attempt)
    {
        // A process that has just died costs no request that had not reached it.
        var outcome = await LendAsync(attempt);
        return outcome is Mishap { IsUnsent: true, IsAbsent: true } ? await LendAsync(attempt) : outcome;
    }

    public override string ToString() => name;

    private static async Task WarmUpAsync(Probe probe, EndPoint address, CancellationToken deadline)
    {
        using var client = HttpClients.Create(Timeout.InfiniteTimeSpan, async (_, token) => await HttpClients.ConnectAsync(address, token));
        try
        {
            if (await probe.SendAsync(client, $"http://{address}", deadline) is >= 500 and var status)
            {
                throw new ProgramException($"it answered {status} when it was warmed up with {probe.Target}");
            }
        }
        catch (HttpRequestException error)
        {
            throw new ProgramException($"it could not be warmed up: {error.GetBaseException().Message.TrimEnd('.')}");
        }
    }

    private async Task<Outcome?> LendAsync(Func<Backend, Task<Outcome?>> attempt)
    {
        try
        {
            using var lease = await pool.LeaseAsync();
            var outcome = await attempt(_backends!.Of(lease.Worker, name));
            lease.Outcome = outcome switch { null => LeaseOutcome.Answered, Mishap { IsAbsent: true } => LeaseOutcome.Broken, _ => default };
            return outcome;
        }
        catch (ProgramException error)
        {
            var status = error.Fault switch { ProgramFault.Busy => 503, ProgramFault.TooSlow => 504, _ => 502 };
            return new Mishap(status, $"{name} is not running: {error.Message}.");
        }
    }
}
