using CsCheck;

namespace Roost.Tests.Support;

internal static class Seeded
{
    /// <summary>Checks a property on the same cases in every run. Set ROOST_SEED to a number to try others.</summary>
    public static void ForAll<T>(this Gen<T> cases, Action<T> property, int count = 5000)
    {
        var seed = ulong.TryParse(Environment.GetEnvironmentVariable("ROOST_SEED"), out var chosen) ? chosen : 1;
        var random = new PCG(stream: 1, seed);
        for (var i = 0; i < count; i++)
        {
            var value = cases.Generate(random, null, out _);
            if (Record.Exception(() => property(value)) is { } failure)
            {
                Assert.Fail($"Seed {seed}, case {i}: {Check.Print(value)}\n{failure}");
            }
        }
    }
}
