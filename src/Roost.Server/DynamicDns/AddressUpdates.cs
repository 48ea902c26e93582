using System.Collections.Concurrent;
using System.Net;
using Dapper;
using Microsoft.Extensions.Logging;
using Roost.Network;
using Roost.State;

namespace Roost.DynamicDns;

/// <summary>Tells providers of a new address. They block clients that repeat an old one, so what each was told is kept over restarts.</summary>
internal sealed partial class AddressUpdates(Database database, TimeProvider time, ILogger logger) : IAsyncDisposable
{
    // Some providers drop a name that they have not heard of for a month.
    private static readonly TimeSpan Reminder = TimeSpan.FromDays(25);

    private readonly ConcurrentDictionary<string, State> _states = new();
    private CancellationTokenSource _stopping = new();
    private Task _running = Task.CompletedTask;
    private IReadOnlyList<Provider> _providers = [];

    public IEnumerable<string> Warnings => _providers.Select(provider => StateOf(provider).Problem).OfType<string>();

    public void Follow(IReadOnlyList<Provider> providers)
    {
        _ = _stopping.CancelAsync();
        (_providers, _stopping) = (providers, new CancellationTokenSource());
        var stopping = _stopping.Token;
        _running = _running.ContinueWith(_ => Task.WhenAll(providers.Select(each => WatchAsync(each, stopping))), TaskScheduler.Default).Unwrap();
    }

    public async ValueTask DisposeAsync()
    {
        await _stopping.CancelAsync();
        await _running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
        _stopping.Dispose();
    }

    private State StateOf(Provider provider) => _states.GetOrAdd($"{provider.Name} {provider.Identity}", _ => new State());

    private async Task WatchAsync(Provider provider, CancellationToken stopping)
    {
        var state = StateOf(provider);
        while (true)
        {
            try
            {
                if (state.PausedUntil <= time.GetUtcNow())
                {
                    await UpdateAsync(provider, state, stopping);
                    state.Problem = null;
                }
            }
            catch (Exception error) when (!stopping.IsCancellationRequested)
            {
                var pause = (error as UpdateException)?.Pause ?? default;
                var isForGood = pause == Timeout.InfiniteTimeSpan;
                var problem =
                    $"{provider.Name}: {error.Message}{(isForGood ? " Nothing more is sent until its settings change or Roost restarts." : "")}";
                if (problem != state.Problem)
                {
                    LogProblem(problem);
                }

                (state.Problem, state.PausedUntil) = (problem, isForGood ? DateTimeOffset.MaxValue : time.GetUtcNow() + pause);
            }

            await Task.Delay(provider.Every, time, stopping);
        }
    }

    private async Task UpdateAsync(Provider provider, State state, CancellationToken stopping)
    {
        var address = await provider.LearnAddressAsync(stopping);
        var (name, told, now) = (provider.Name, $"{address} {provider.Identity}", time.GetUtcNow().ToUnixTimeMilliseconds());
        await IoThread.Leave();
        state.Last ??= database.Read(connection =>
            connection.QuerySingleOrDefault<(string?, long)>("SELECT told, told_at FROM dynamic_dns WHERE name = @name", new { name }));
        if (state.Last.Value.Told == told && now - state.Last.Value.At < Reminder.TotalMilliseconds)
        {
            return;
        }

        await provider.TellAsync(address, stopping);
        await IoThread.Leave();
        state.Last = (told, now);
        LogTold(provider.Hosts, address);
        database.Write(connection => connection.Execute(
            "DELETE FROM dynamic_dns WHERE name = @name; INSERT INTO dynamic_dns VALUES (@name, @told, @now)", new { name, told, now }));
    }

    [LoggerMessage(LogLevel.Information, "Dynamic DNS points {Hosts} at {Address}.")]
    private partial void LogTold(IEnumerable<string> hosts, IPAddress address);

    [LoggerMessage(LogLevel.Error, "{Problem}")]
    private partial void LogProblem(string problem);

    private sealed class State
    {
        public (string? Told, long At)? Last { get; set; }

        public DateTimeOffset PausedUntil { get; set; }

        public string? Problem { get; set; }
    }
}
