namespace Roost.Configuration;

/// <summary>Guesses what a mistyped name was meant to be.</summary>
internal static class Spelling
{
    private const int LongestComparedName = 64;

    /// <summary>"Did you mean `x`?" if one of the known names is close, else <paramref name="otherwise"/>.</summary>
    public static string Suggest(string typed, IEnumerable<string> known, string otherwise)
    {
        if (typed.Length > LongestComparedName)
        {
            return otherwise;
        }

        var closest = known
            .Where(name => name.Length <= LongestComparedName)
            .Select(name => (Name: name, Distance: Distance(Fold(typed), Fold(name))))
            .Where(guess => guess.Distance <= Math.Max(1, typed.Length / 3))
            .OrderBy(guess => guess.Distance)
            .Select(guess => guess.Name)
            .FirstOrDefault();
        return closest is null ? otherwise : $"Did you mean `{closest}`?";
    }

    private static string Fold(string name) => name.ToLowerInvariant().Replace('-', '_');

    // Edit distance in which swapping two neighbours counts once.
    private static int Distance(string a, string b)
    {
        var cost = new int[a.Length + 1, b.Length + 1];
        for (var i = 0; i <= a.Length; i++)
        {
            for (var j = 0; j <= b.Length; j++)
            {
                if (i == 0 || j == 0)
                {
                    cost[i, j] = i + j;
                    continue;
                }

                cost[i, j] = Math.Min(Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1, cost[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
                }
            }
        }

        return cost[a.Length, b.Length];
    }
}
