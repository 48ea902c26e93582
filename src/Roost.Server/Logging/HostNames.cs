using System.Buffers;
using System.Collections.Concurrent;
using System.Net;
using Roost.Access;
using Roost.Limiting;

namespace Roost.Logging;

/// <summary>Finds an address's host name; null if it has none.</summary>
internal delegate Task<string?> ReverseLookup(IPAddress address);

/// <summary>Remembers the names of clients. Beyond any of its limits, a client is simply logged by address.</summary>
internal sealed class HostNames(ReverseLookup lookup, TimeProvider time) : IAsyncDisposable
{
    public const int MaxRemembered = 10_000;
    public const int MaxLookups = 16;
    public const int MaxHeldLines = 1000;

    private const int LongestName = 253;

    private static readonly Task<string?> NoName = Task.FromResult<string?>(null);
    private static readonly SearchValues<char> NameCharacters =
        SearchValues.Create("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_");

    private readonly ConcurrentDictionary<UInt128, Entry> _entries = new();
    private readonly TaskCompletionSource<string?> _stopping = new();
    private readonly Allowance _lookups = new(MaxLookups);
    private readonly Allowance _heldLines = new(MaxHeldLines);
    private int _added;

    public static TimeSpan Patience { get; } = TimeSpan.FromSeconds(2);

    public static TimeSpan Lifetime { get; } = TimeSpan.FromHours(1);

    /// <summary>Asks the system's resolver. Whoever owns an address can claim any name for it, so the name must lead back to the address.</summary>
    public static Task<string?> AskSystemAsync(IPAddress address) => Task.Factory.StartNew(
        () => Dns.GetHostEntry(address) is var host && host.AddressList.Contains(address) ? host.HostName : null,
        CancellationToken.None,
        TaskCreationOptions.LongRunning, // getnameinfo blocks, and would starve the thread pool.
        TaskScheduler.Default);

    /// <summary>The task never fails, and ends within <see cref="Patience"/>.</summary>
    public Task<string?> Find(IPAddress address)
    {
        var (key, now) = (address.ToNumber(), time.GetUtcNow());
        return _entries.TryGetValue(key, out var known) && now < known.Expires ? known.Name : Begin(address.Unmapped(), key, now);
    }

    /// <summary>Makes room for a line that waits for its name, until <see cref="ReleaseLine"/>.</summary>
    public bool TryHoldLine() => _heldLines.TryTake();

    public void ReleaseLine() => _heldLines.Return();

    /// <summary>Gives up on every lookup, and returns once the lines that waited have been written.</summary>
    public async ValueTask DisposeAsync()
    {
        _stopping.TrySetResult(null);
        await Task.Run(() => SpinWait.SpinUntil(() => _heldLines.IsUnused, Patience));
    }

    private Task<string?> Begin(IPAddress address, UInt128 key, DateTimeOffset now)
    {
        if (!_lookups.TryTake())
        {
            return NoName;
        }

        if (Interlocked.Increment(ref _added) % MaxRemembered == 0)
        {
            _entries.Clear();
        }

        var name = AwaitBrieflyAsync(Task.Run(() => AskAsync(address)));
        _entries[key] = new Entry(name, now + Lifetime);
        return name;
    }

    private async Task<string?> AskAsync(IPAddress address)
    {
        try
        {
            return await lookup(address) is { Length: > 0 and <= LongestName } name
                && !name.AsSpan().ContainsAnyExcept(NameCharacters) ? name : null;
        }
        catch (Exception error) when (error is System.Net.Sockets.SocketException or ArgumentException)
        {
            return null;
        }
        finally
        {
            _lookups.Return();
        }
    }

    private async Task<string?> AwaitBrieflyAsync(Task<string?> answer)
    {
        var first = await Task.WhenAny(answer.WaitAsync(Patience, time), _stopping.Task);
        return first.IsCompletedSuccessfully ? first.Result : null;
    }

    private sealed record Entry(Task<string?> Name, DateTimeOffset Expires);
}
