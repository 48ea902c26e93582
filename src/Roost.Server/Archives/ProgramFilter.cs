using Roost.Files;
using Roost.Processes;

namespace Roost.Archives;

/// <summary>Puts bytes through a configured program, such as <c>compress</c>.</summary>
internal static class ProgramFilter
{
    private static readonly TimeSpan Silence = TimeSpan.FromMinutes(5);

    /// <param name="produce">Writes the program's input.</param>
    public static async Task RunAsync(
        ProgramCall call, Func<Func<ReadOnlyMemory<byte>, ValueTask>, Task> produce, Func<ReadOnlyMemory<byte>, ValueTask> write)
    {
        var complaint = "";
        using var program = Programs.Start(call, line => complaint = $": {line}");
        var feeding = FeedAsync();
        try
        {
            var buffer = new byte[32 * 1024];
            while (await program.Output.ReadAsync(buffer).AsTask().WaitAsync(Silence) is > 0 and var count)
            {
                await write(buffer.AsMemory(0, count));
            }

            // compress says 2 when its output is no smaller than its input.
            var status = await program.Exited.WaitAsync(Silence);
            await (status == 0 || (status == 2 && Path.GetFileName(call.File) == "compress") || feeding.Exception?.InnerException is FileException
                ? feeding
                : throw new ProgramException($"{call.File} ended with status {status}{complaint}"));
        }
        catch (TimeoutException)
        {
            throw new ProgramException($"{call.File} was silent for {Silence.TotalMinutes} minutes", ProgramFault.TooSlow);
        }
        finally
        {
            await program.StopAsync(TimeSpan.Zero);
            await feeding.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        async Task FeedAsync()
        {
            await using var input = program.Input;
            await produce(bytes => input.WriteAsync(bytes));
        }
    }
}
