using System.Runtime.CompilerServices;
using Roost.Access;

namespace Roost.Bans;

/// <summary>
/// The recent offences of clients, in a table of fixed size (3 MiB). A client can sit in one of four places, and takes the one with the
/// lowest score. So a flood of addresses that offend once pushes out its own kind, and not the client that is close to a ban.
/// </summary>
internal sealed class Scoreboard(TimeSpan window)
{
    public const int Capacity = 65_536;

    private const int Ways = 4;

    // The window moves in steps: an offence never counts for longer than the window, and for at most one step less.
    private const int Steps = 12;

    private readonly Entry[] _entries = new Entry[Capacity];
    private readonly Lock[] _locks = [.. Enumerable.Range(0, 64).Select(_ => new Lock())];

    public TimeSpan Window => window;

    /// <summary>Adds to a client's score. True if that reaches the threshold; the client then starts again from nothing.</summary>
    public bool Reaches(ClientKey client, int weight, int threshold, DateTimeOffset now)
    {
        var (set, step) = (SetOf(client), now.UtcTicks / (window.Ticks / Steps));
        lock (_locks[set % _locks.Length])
        {
            ref var entry = ref PlaceOf(client, _entries.AsSpan(set * Ways, Ways), step);
            if (entry.ScoreAt(step) + weight >= threshold)
            {
                entry = default;
                return true;
            }

            entry.Weights[(int)(step % Steps)] += (ushort)weight;
            return false;
        }
    }

    // HashCode is seeded anew in each process, so nobody can choose addresses that share a set.
    private static int SetOf(ClientKey client)
    {
        var number = client.Number;
        return HashCode.Combine((uint)number, (uint)(number >> 64), (uint)(number >> 96)) & ((Capacity / Ways) - 1);
    }

    private static ref Entry PlaceOf(ClientKey client, Span<Entry> set, long step)
    {
        ref var lowest = ref set[0];
        foreach (ref var entry in set)
        {
            if (entry.Client == client)
            {
                return ref entry;
            }

            if (entry.ScoreAt(step) < lowest.ScoreAt(step))
            {
                lowest = ref entry;
            }
        }

        lowest = new Entry { Client = client };
        return ref lowest;
    }

    [InlineArray(Steps)]
    private struct StepWeights
    {
        private ushort _first;
    }

    private struct Entry
    {
        public ClientKey Client;
        public StepWeights Weights;
        private long _latestStep;

        /// <summary>Forgets what has left the window, and adds up the rest.</summary>
        public int ScoreAt(long step)
        {
            for (var passed = Math.Max(_latestStep + 1, step - Steps + 1); passed <= step; passed++)
            {
                Weights[(int)(passed % Steps)] = 0;
            }

            // Threads may arrive a step out of order. A greater leap back is the clock being set.
            _latestStep = step == _latestStep - 1 ? _latestStep : step;
            var score = 0;
            foreach (var weight in Weights)
            {
                score += weight;
            }

            return score;
        }
    }
}
