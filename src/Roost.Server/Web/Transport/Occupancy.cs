using Roost.Access;
using Roost.Limiting;
using Roost.Network;
using Roost.Web.Resolving;

namespace Roost.Web.Transport;

/// <summary>The places that one request takes under the limits of the paths it passes. Each scope counts it once.</summary>
internal sealed class Occupancy(WebConnection connection, ClientKey client, Admission admission) : IDisposable
{
    private readonly List<LimitScope> _entered = [];
    private readonly List<Meter.Place> _places = [];

    public Refusal? Enter(WebRules rules)
    {
        foreach (var scope in rules.Counted.Where(scope => !_entered.Contains(scope)))
        {
            _entered.Add(scope);
            if (Enter(scope) is { } refusal)
            {
                return refusal;
            }
        }

        return null;
    }

    public void Dispose() => _places.ForEach(place => place.Dispose());

    private static Refusal Full(bool clientIsFull) => new(clientIsFull ? 429 : 503, Header: ("Retry-After", "1"));

    private Refusal? Enter(LimitScope scope)
    {
        var limits = scope.Limits;
        if ((limits.Connections.Connections ?? limits.Connections.ConnectionsPerClient) is not null
            && !connection.TryEnter(scope, admission, out var hasTooMany))
        {
            connection.Close();
            return Full(hasTooMany);
        }

        if (limits.RequestRate is { } frequency && scope.Meter.CountRequest(client, frequency) is { } wait)
        {
            return new Refusal(429, Header: ("Retry-After", $"{(long)Math.Ceiling(wait.TotalSeconds)}"));
        }

        if ((limits.Requests ?? limits.RequestsPerClient) is null)
        {
            return null;
        }

        if (scope.Meter.TryEnter(Occupation.Request, client, limits.Requests, limits.RequestsPerClient, out var clientIsFull) is not { } place)
        {
            return Full(clientIsFull);
        }

        _places.Add(place);
        return null;
    }
}
