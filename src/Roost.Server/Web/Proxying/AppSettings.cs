using Roost.Configuration;
using Roost.Processes;
using Roost.Services;
using Roost.Web.Options;

namespace Roost.Web.Proxying;

internal sealed record AppSettings : Section
{
    [Setting("Whether the app answers.", Shorthand = true, Default = "true")]
    public bool Enabled { get; init; }

    [Setting("The program and its arguments. It must listen on 127.0.0.1 at the port in `PORT`, `ASPNETCORE_URLS` or an argument's \"{port}\".",
        Shorthand = true)]
    public IReadOnlyList<string> Command { get; init; } = [];

    [Setting("Whether it is started by the first request and stopped after `idle_stop`. Otherwise it runs as long as Roost does.")]
    public bool OnDemand { get; init; }

    [Setting("A path of the app's own that a new process is asked for before it gets clients. A status from 500 up fails the start.",
        Default = "none")]
    public SitePath? WarmUp { get; init; }

    [Inline]
    public ProgramSettings Program { get; init; } = new();

    [Inline]
    public WorkerSettings Life { get; init; } = new();

    [Inline]
    public QueueSettings Queue { get; init; } = new();

    [Inline]
    public RelaySettings Relay { get; init; } = new();
}
