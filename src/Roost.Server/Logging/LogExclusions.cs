using Roost.Access;
using Roost.Configuration;

namespace Roost.Logging;

/// <summary>A request that matches any one of these lists is not logged.</summary>
internal sealed record LogExclusions : Section
{
    [Setting("Paths, written like a block's `match`.")]
    public IReadOnlyList<PathPattern> Paths { get; init; } = [];

    [Setting("Addresses, written like a `clients` list.")]
    public IReadOnlyList<ClientRule> Clients { get; init; } = [];

    [Setting("Status codes such as 404, or classes such as \"3xx\".")]
    public IReadOnlyList<StatusPattern> Statuses { get; init; } = [];

    [Setting("Content types of the reply, such as \"text/css\" or \"image/*\".")]
    public IReadOnlyList<Glob> Types { get; init; } = [];

    public bool Covers(in LogRecord record) =>
        CoversStatus(record.Status)
        || (record.Path is { } path && CoversPath(path))
        || (record.Client is { } client && Clients.Admits(client))
        || (record.ContentType is { } type && CoversType(type));

    private bool CoversStatus(int status)
    {
        for (var i = 0; i < Statuses.Count; i++)
        {
            if (Statuses[i].Matches(status))
            {
                return true;
            }
        }

        return false;
    }

    private bool CoversPath(VirtualPath path)
    {
        for (var i = 0; i < Paths.Count; i++)
        {
            if (Paths[i].Covers(path))
            {
                return true;
            }
        }

        return false;
    }

    private bool CoversType(ReadOnlySpan<char> contentType)
    {
        var type = (contentType.IndexOf(';') is >= 0 and var parameters ? contentType[..parameters] : contentType).Trim();
        for (var i = 0; i < Types.Count; i++)
        {
            if (Types[i].IsMatch(type, ignoreCase: true))
            {
                return true;
            }
        }

        return false;
    }
}
