using System.Collections.Frozen;
using Roost.Access;
using Roost.Configuration;

namespace Roost.Accounts;

/// <summary>All accounts of one configuration, by name and alias.</summary>
internal sealed class AccountDirectory(IReadOnlyList<Account> accounts, IEnumerable<string> groups)
{
    private readonly FrozenSet<string> _groups = groups.ToFrozenSet(StringComparer.OrdinalIgnoreCase);
    private readonly FrozenDictionary<string, Account> _byName = accounts
        .SelectMany(account => account.User.Aliases.Prepend(account.Name).Select(name => KeyValuePair.Create(name, account)))
        .DistinctBy(entry => entry.Key, StringComparer.OrdinalIgnoreCase)
        .ToFrozenDictionary(StringComparer.OrdinalIgnoreCase);

    public IReadOnlyList<Account> All => accounts;

    /// <summary>The cost of the slowest hash, which every failed login is made to take; null if no password is hashed.</summary>
    public int? HighestCost { get; } = accounts.Max(account => account.User.Password?.Cost);

    public Account? Find(string name) => _byName.GetValueOrDefault(name);

    /// <summary>Reports names in a <c>users</c> list that nobody has.</summary>
    public void Check(Restrictions restrictions, Diagnostics diagnostics)
    {
        restrictions.Check(Covers, diagnostics);
        var location = restrictions.Where(nameof(restrictions.Users));
        foreach (var rule in restrictions.Users ?? [])
        {
            if (rule.Group is { } group && !_groups.Contains(group))
            {
                diagnostics.Error(location, $"There is no group `{group}`.", Spelling.Suggest(group, _groups, $"Add a table [groups.{group}]."));
            }
            else if (rule is { Denies: false, Group: { } empty } && !accounts.Any(rule.Matches))
            {
                diagnostics.Warning(location, $"The group `{empty}` has no member.", $"Give an account groups = \"{empty}\", or name another.");
            }

            // Only a warning, so that removing an account never waits on the lists that name it.
            if (rule.User is { } user && Find(user) is null)
            {
                diagnostics.Warning(location, $"There is no user `{user}`.", _groups.Contains(user)
                    ? $"For the group of that name, write \"@{user}\"."
                    : Spelling.Suggest(user, _byName.Keys, $"Add the account with `roost user add {user}`, or take the name out."));
            }
        }
    }

    // Membership counts only where it defeats an exception, as in ["@staff", "!jeff"]; to name a member as well does no harm.
    private bool Covers(UserRule earlier, UserRule later) =>
        earlier.IsEveryone || $"{earlier with { Denies = later.Denies }}".Equals($"{later}", StringComparison.OrdinalIgnoreCase)
        || (earlier.Denies != later.Denies && (later.User is { } name
            ? Find(name) is { } account && earlier.Matches(account)
            : later.Group is not null && earlier.Group is not null && accounts.Any(later.Matches)
                && accounts.Where(later.Matches).All(earlier.Matches)));
}
