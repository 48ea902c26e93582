using Roost.Access;
using Roost.Ftp.Options;

namespace Roost.Ftp;

/// <summary>Who is signed in, to any FTP service. It lasts over reloads.</summary>
internal sealed class Roster
{
    private readonly Lock _lock = new();
    private readonly HashSet<Visit> _visits = [];

    public Visit[] All
    {
        get
        {
            lock (_lock)
            {
                return [.. _visits];
            }
        }
    }

    /// <summary>Null if the visit was added; else the first of its service's limits that has no room for it.</summary>
    public LoginLimit? TryAdd(Visit visit)
    {
        lock (_lock)
        {
            var full = visit.Session.Settings.Logins.FirstOrDefault(limit => limit.Covers(visit.Account) && Count(limit, visit) >= limit.Max);
            if (full is null)
            {
                _visits.Add(visit);
            }

            return full;
        }
    }

    /// <summary>The visits that count against a limit together with this one.</summary>
    public int Count(LoginLimit limit, Visit visit)
    {
        lock (_lock)
        {
            return _visits.Count(other => other.Session.Service.Name == visit.Session.Service.Name && limit.Covers(other.Account) && limit.Per switch
            {
                LoginScope.User => other.Account.Name.Equals(visit.Account.Name, StringComparison.OrdinalIgnoreCase),
                LoginScope.Client => ClientKey.Of(other.Session.Client) == ClientKey.Of(visit.Session.Client),
                _ => true,
            });
        }
    }

    public void Remove(Visit visit)
    {
        lock (_lock)
        {
            _visits.Remove(visit);
        }
    }
}
