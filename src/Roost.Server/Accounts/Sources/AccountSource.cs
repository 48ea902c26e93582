using System.Collections.Concurrent;
using Roost.Limiting;

namespace Roost.Accounts.Sources;

/// <summary>A table of <c>[sources]</c>, ready to ask. It makes an account of each user whom it has let in.</summary>
internal sealed class AccountSource(string name, IPasswordSource passwords, Func<SourceUser, Account> compile)
{
    // A hook may vouch for any name that a client makes up.
    private const int MaxRemembered = 100_000;

    private readonly ConcurrentDictionary<SourceUser, Account> _accounts = new();
    private readonly Allowance _room = new(MaxRemembered);

    public string Name => name;

    public IPasswordSource Passwords => passwords;

    /// <summary>What all of its accounts have in common.</summary>
    public Account Sample => field ??= compile(new SourceUser($"sources.{name}"));

    /// <summary>The accounts that have signed in since the configuration was read.</summary>
    public IEnumerable<Account> Seen => _accounts.Select(entry => entry.Value);

    /// <summary>For a user who is known to be one of its own, but has not signed in since the configuration was read.</summary>
    public Account StandInFor(string user) => compile(new SourceUser(user));

    public Account AccountOf(SourceUser user) =>
        _accounts.GetValueOrDefault(user) ?? (_room.TryTake() ? _accounts.GetOrAdd(user, compile) : compile(user));
}
