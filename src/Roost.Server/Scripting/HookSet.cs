using System.Runtime.CompilerServices;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Roost.Configuration;
using Roost.Extensibility;

namespace Roost.Scripting;

/// <summary>A hook or a condition has failed or broken a limit. The message is a clause for the log.</summary>
internal sealed class HookException(string message) : Exception(message);

/// <summary>Marks an error whose message is meant for the client, such as a missing file. A command or handler need not catch it.</summary>
internal interface IClientError;

/// <summary>Is told what a condition has decided.</summary>
/// <param name="problem">Set if it has failed.</param>
internal delegate void Witness(When condition, Location? origin, bool holds, string? problem);

/// <summary>The one place where hooks and conditions are run, and where a failure becomes a refusal and a line in the log.</summary>
internal sealed partial class HookSet(
    IReadOnlyList<Extensions> sources, ILogger logger, Background background, TimeProvider time, Witness? witness = null)
{
    private readonly ILookup<EventKind, Hook> _hooks = sources.SelectMany(source => source.Hooks).ToLookup(each => each.Kind, each => each.Hook);
    private readonly long _kinds = sources.SelectMany(source => source.Hooks).Aggregate(0L, (all, each) => all | (1L << (int)each.Kind));

    public static HookSet None { get; } = new([], NullLogger.Instance, new Background(), TimeProvider.System);

    public IReadOnlyList<Extensions> Sources => sources;

    /// <summary>One that judges conditions and runs no hook.</summary>
    public HookSet Silent => field ??= sources is [] ? this : new HookSet([], logger, background, time, witness);

    /// <summary>The same for <c>roost explain</c>, which must have no effects.</summary>
    public HookSet WatchedBy(Witness watcher) => new([], NullLogger.Instance, background, time, watcher);

    /// <summary>Callers ask first, so that an event without hooks costs one test of a bit.</summary>
    public bool Has(EventKind kind) => (_kinds & (1L << (int)kind)) != 0;

    /// <summary>Runs the hooks in turn, until one refuses, answers or fails. The event then holds what they have decided.</summary>
    public async ValueTask<HookEvent> AskAsync(EventKind kind, Situation situation)
    {
        var e = new HookEvent(kind, situation);
        foreach (var hook in _hooks[kind].TakeWhile(_ => e is { Denial: null, Answer: null }))
        {
            await RunAsync(hook, e);
        }

        return e;
    }

    /// <summary>Starts the hooks of an event that decides nothing. In the thread pool, those that need not wait have ended on return.</summary>
    public void Tell(EventKind kind, Situation situation)
    {
        foreach (var hook in _hooks[kind].Where(hook => !background.TryRun(() => RunAsync(hook, new HookEvent(kind, situation)))))
        {
            LogFailed(situation, hook, "too many hooks are running");
        }
    }

    /// <summary>Runs an own command or a web handler.</summary>
    public async ValueTask<HookEvent> CallAsync(Hook hook, Situation situation)
    {
        var e = new HookEvent(EventKind.Call, situation);
        await RunAsync(hook, e);
        return e;
    }

    /// <summary>Whether a condition holds; null if it has failed, which must refuse the action. Not for an I/O thread.</summary>
    public bool? Test(When condition, Location? origin, Situation situation, Witness? watcher = null)
    {
        try
        {
            var holds = condition.Holds(situation);
            (watcher ?? witness)?.Invoke(condition, origin, holds, problem: null);
            return holds;
        }
        catch (HookException error)
        {
            LogUndecided(situation, origin?.FileAndLine, error.Message);
            (watcher ?? witness)?.Invoke(condition, origin, holds: false, error.Message);
            return null;
        }
    }

    /// <summary>For what hooks have decided and the server cannot do.</summary>
    public Denial Reject(HookEvent e, string problem)
    {
        LogUnusable(e.Situation, e.Kind.Name(), e.Situation.Masked(problem));
        return Denial.Failure;
    }

    private static ConfiguredTaskAwaitable ToThreadPool() =>
        Task.CompletedTask.ConfigureAwait(Thread.CurrentThread.IsThreadPoolThread ? default : ConfigureAwaitOptions.ForceYielding);

    private async Task RunAsync(Hook hook, HookEvent e)
    {
        await ToThreadPool();
        Task? running = null;
        try
        {
            await (running = hook.RunAsync(e)).WaitAsync(hook.Owner.Patience, time);
        }
        catch (Exception error) when (error is not IClientError || e.Kind != EventKind.Call)
        {
            LogFailed(e.Situation, hook, e.Situation.Masked(
                running is { IsCompleted: false } ? $"it took more than {Units.Time.Format(hook.Owner.Patience.Ticks)}"
                : error is HookException or IClientError ? error.Message
                : $"{error}"));
            e.Denial ??= e.Kind.PowersOf().HasFlag(Powers.Refuse) ? Denial.Failure : null;
        }

        if (e.Denial is not null)
        {
            e.Answer?.Body.Dispose();
        }

        // A handler may have ended on a socket's thread, and what follows an event may block.
        await ToThreadPool();
    }

    [LoggerMessage(LogLevel.Error, "The hook {Hook} has failed [{Situation}]: {Cause}")]
    private partial void LogFailed(Situation situation, Hook hook, string cause);

    [LoggerMessage(LogLevel.Error, "A hook for {Kind} asks for what cannot be done [{Situation}]: {Cause}")]
    private partial void LogUnusable(Situation situation, string kind, string cause);

    [LoggerMessage(LogLevel.Error, "The condition at {Origin} has failed, so the action is refused [{Situation}]: {Cause}")]
    private partial void LogUndecided(Situation situation, string? origin, string cause);
}
