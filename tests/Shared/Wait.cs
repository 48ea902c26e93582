using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Roost.Testing;

internal static class Wait
{
    /// <summary>Long enough for a loaded machine; a test that passes never waits it out.</summary>
    public static TimeSpan Patience { get; } = TimeSpan.FromSeconds(60);

    public static Task UntilAsync(Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string what = "") =>
        UntilAsync(() => Task.FromResult(condition()), what);

    public static async Task UntilAsync(Func<Task<bool>> condition, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        var clock = Stopwatch.StartNew();
        while (!await condition())
        {
            Assert.True(clock.Elapsed < Patience, $"Never came true: {what}");
            await Task.Delay(20);
        }
    }
}
