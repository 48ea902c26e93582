using System.Collections.Frozen;
using System.Data.Common;
using System.Text.Json;
using Dapper;
using Roost.State;

namespace Roost.Activity;

internal readonly record struct StoredTotals(DateTimeOffset Since, Tally Amounts);

/// <summary>The statistics in the database. They are only ever added to, so that several writers lose nothing of each other's.</summary>
internal sealed class StatisticsStore(Database database)
{
    private static readonly FrozenDictionary<string, Counter> CountersByName =
        Enum.GetValues<Counter>().ToFrozenDictionary(counter => JsonNamingPolicy.SnakeCaseLower.ConvertName(counter.ToString()));

    public Dictionary<string, StoredTotals> Load() => database.Read(Load);

    /// <summary>Adds to the totals of some scopes, and returns the totals of all.</summary>
    public Dictionary<string, StoredTotals> Add(IReadOnlyList<(string Scope, DateTimeOffset Since, Tally Amounts)> increments) =>
        database.Write(connection =>
        {
            connection.Execute(
                "INSERT INTO statistics_scopes (scope, counted_since) VALUES (@scope, @since) ON CONFLICT (scope) DO NOTHING",
                increments.Select(increment => new { scope = increment.Scope, since = increment.Since.ToUnixTimeMilliseconds() }));
            connection.Execute(
                """
                INSERT INTO statistics (scope, counter, amount) VALUES (@scope, @counter, @amount)
                ON CONFLICT (scope, counter) DO UPDATE SET amount = statistics.amount + excluded.amount
                """,
                from increment in increments
                from counter in CountersByName
                let amount = AmountOf(increment.Amounts, counter.Value)
                where amount != 0
                select new { scope = increment.Scope, counter = counter.Key, amount });
            return Load(connection);
        });

    /// <summary>Forgets one scope, or with null all of them.</summary>
    public void Delete(string? scope) => database.Write(connection => scope is null
        ? connection.Execute("DELETE FROM statistics; DELETE FROM statistics_scopes")
        : connection.Execute("DELETE FROM statistics WHERE scope = @scope; DELETE FROM statistics_scopes WHERE scope = @scope", new { scope }));

    private static long AmountOf(Tally tally, Counter counter) => tally[(int)counter];

    private static Dictionary<string, StoredTotals> Load(DbConnection connection)
    {
        var totals = new Dictionary<string, StoredTotals>();
        foreach (var row in connection.Query<(string Scope, long Since, string Counter, long Amount)>(
            "SELECT scope, counted_since, counter, amount FROM statistics JOIN statistics_scopes USING (scope)"))
        {
            // A counter that only another release knows stays in the table untouched.
            if (CountersByName.TryGetValue(row.Counter, out var counter))
            {
                var amounts = totals.GetValueOrDefault(row.Scope).Amounts;
                amounts[(int)counter] = row.Amount;
                totals[row.Scope] = new StoredTotals(DateTimeOffset.FromUnixTimeMilliseconds(row.Since), amounts);
            }
        }

        return totals;
    }
}
