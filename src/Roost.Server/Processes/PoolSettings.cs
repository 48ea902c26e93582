using Roost.Configuration;

namespace Roost.Processes;

/// <summary>For requests that find every program busy.</summary>
internal sealed record QueueSettings : Section
{
    [Setting("How many requests may wait for their turn. One more gets 503.", Min = "0", Max = "100000")]
    public int Queue { get; init; } = 1000;

    [Setting("How long each may wait, before it gets 503.", Min = "1s", Max = "1h")]
    public TimeSpan QueueWait { get; init; } = TimeSpan.FromMinutes(1);
}

/// <summary>The life of programs that Roost keeps running.</summary>
internal sealed record WorkerSettings : Section
{
    [Setting("A process that is not needed is stopped after this long without a request.", Min = "1s", Max = "1y")]
    public TimeSpan IdleStop { get; init; } = TimeSpan.FromMinutes(10);

    [Setting("A process is replaced after this many requests.", Min = "1", Default = "never")]
    public int? RecycleAfter { get; init; }

    [Setting("A process is replaced at this age.", Min = "1s", Max = "1y", Default = "never")]
    public TimeSpan? RecycleAge { get; init; }

    [Setting("All processes are replaced when one of these files changes.")]
    public IReadOnlyList<DiskPath> Watch { get; init; } = [];

    [Setting("How long a new process has until it must answer.", Min = "1s", Max = "1h")]
    public TimeSpan StartTimeout { get; init; } = TimeSpan.FromMinutes(1);
}
