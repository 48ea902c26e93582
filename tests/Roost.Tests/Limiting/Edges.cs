namespace Roost.Tests.Limiting;

/// <summary>For input that is at a limit, and just past it.</summary>
internal static class Edges
{
    public const int KiB = 1024, MiB = 1024 * 1024;

    public static string Times(int count, string text) => string.Concat(Enumerable.Repeat(text, count));

    public static (T At, T Past) AtAndPast<T>(int limit, Func<int, T> result) => (result(limit), result(limit + 1));

    public static async Task<(T At, T Past)> AtAndPastAsync<T>(int limit, Func<int, Task<T>> result) =>
        (await result(limit), await result(limit + 1));

    /// <summary>How often it succeeds before it first fails. It is given the number of the try.</summary>
    public static int Successes(Func<int, bool> attempt) => Enumerable.Range(0, 200_000).TakeWhile(attempt).Count();

    public static bool Fails<TError>(Action action)
        where TError : Exception => Record.Exception(action) is { } error && Assert.IsType<TError>(error) is not null;
}
