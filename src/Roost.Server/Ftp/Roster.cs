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

    public void Add(Visit visit)
    {
        lock (_lock)
        {
            _visits.Add(visit);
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
