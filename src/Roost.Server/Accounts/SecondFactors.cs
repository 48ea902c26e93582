using Roost.State;

namespace Roost.Accounts;

/// <summary>Checks the codes of accounts whose password was right. Each code counts once, and guesses are few (RFC 6238, section 5.2).</summary>
internal sealed class SecondFactors(Database database, TimeProvider time)
{
    private const int MaxGuesses = 5;
    private static readonly TimeSpan Pause = TimeSpan.FromMinutes(5);

    private readonly Dictionary<string, Tries> _accounts = [];
    private readonly Facts<Tries> _shared = new(Topic.SecondFactor, time);

    /// <summary>It may block.</summary>
    public bool Accepts(Account account, string code)
    {
        lock (_accounts)
        {
            var before = _accounts.GetValueOrDefault(account.Name) ?? new Tries(0, 0, default);
            (var isAccepted, _accounts[account.Name]) = JudgeAmongNodes(account, code, before) ?? Judge(account, code, before);
            return isAccepted;
        }
    }

    /// <summary>Null if this server has to judge alone.</summary>
    private (bool, Tries)? JudgeAmongNodes(Account account, string code, Tries own)
    {
        try
        {
            return !database.Peers.AreJoined ? null : database.Write(connection =>
            {
                var latest = _shared.Find(connection, account.Name) is { } stored && stored.LastGuess >= own.LastGuess ? stored : own;
                var (isAccepted, after) = Judge(account, code, latest with { LastStep = Math.Max(latest.LastStep, own.LastStep) });
                _shared.Put(connection, account.Name, after, after.LastGuess + Pause);
                return (isAccepted, after);
            });
        }
        catch (StateException)
        {
            return null;
        }
    }

    private (bool, Tries) Judge(Account account, string code, Tries before)
    {
        var now = time.GetUtcNow();
        var guesses = now - before.LastGuess > Pause ? 0 : before.Guesses;
        return guesses >= MaxGuesses ? (false, before)
            : account.User.Totp?.StepOf(code, now) is { } step && step > before.LastStep ? (true, new Tries(step, 0, now))
            : (false, new Tries(before.LastStep, guesses + 1, now));
    }

    private sealed record Tries(long LastStep, int Guesses, DateTimeOffset LastGuess);
}
