using Roost.Configuration;

namespace Roost.Limiting;

/// <summary>The bandwidth of one thing. As <c>[pipes.NAME]</c> it stands alone, and all that name it share it.</summary>
internal record PipeSettings : Section
{
    [Setting("The bandwidth that all transfers here share, in each direction.", Min = "100 B/s", Default = "unlimited")]
    public ByteRate? Rate { get; init; }

    [Setting("The same for the transfers of each client.", Min = "100 B/s", Default = "unlimited")]
    public ByteRate? RatePerClient { get; init; }
}

internal sealed record Bandwidth : PipeSettings
{
    [Setting("The names of `[pipes.NAME]` tables that the transfers also go through.")]
    public IReadOnlyList<string> Pipes { get; init; } = [];
}

internal sealed record ConnectionLimits : Section
{
    [Setting("Open connections at one time.", Min = "1", Default = "20000 for the server")]
    public int? Connections { get; init; }

    [Setting("Open connections of one client; local clients count only where this is given, trusted proxies never.", Min = "1",
        Default = "2000 for the server")]
    public int? ConnectionsPerClient { get; init; }
}
