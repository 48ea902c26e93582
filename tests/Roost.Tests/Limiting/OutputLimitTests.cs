using System.Text;
using Roost.Extensibility;
using Roost.Limiting;
using Roost.Logging.Formats;
using Roost.Logging.Output;
using Roost.Scripting;
using Roost.Tests.Extending;
using static Roost.Tests.Limiting.Edges;

namespace Roost.Tests.Limiting;

/// <summary>What hooks and logs may make and leave waiting.</summary>
public sealed class OutputLimitTests : HookTest
{
    [Fact]
    public async Task The_output_of_a_hooks_program()
    {
        await Server.StartAsync(Toml("hooks = { on = 'beforeMkdir', command = ['sh', '-c', 'head -c $ROOST_NAME /dev/zero | tr -c a a'] }"));
        using var talk = await SignInAsync();

        await talk.PlayAsync($"MKD {64 * KiB} -> 257", $"MKD {(64 * KiB) + 1} -> 550");
    }

    [Fact]
    public void The_text_of_a_hooks_reply() => Assert.Equal((64 * KiB, 64 * KiB), AtAndPast(64 * KiB, length =>
        new Answer(200, new MemoryStream(Encoding.ASCII.GetBytes(new string('a', length)))).ReadLines().Single().Length));

    [Fact]
    public async Task Events_that_nobody_waits_for()
    {
        await using var background = new Background();
        var end = new TaskCompletionSource();

        var started = Successes(_ => background.TryRun(() => end.Task));

        end.SetResult();
        Assert.Equal(10_000, started);
    }

    [Fact]
    public void A_line_of_a_log_and_a_value_in_it()
    {
        Assert.Equal(2000 + 1, LengthOf(values: 1, length: 2000));
        Assert.InRange(LengthOf(values: 1, length: 2049), 2000, 2048);
        Assert.InRange(LengthOf(values: 17, length: 2000), 32_700, 32 * KiB);

        static int LengthOf(int values, int length)
        {
            var line = new LineBuilder();
            for (var value = 0; value < values; value++)
            {
                line.AppendText(new string('a', length), Escaping.Json);
            }

            var total = line.Finish().Length;
            line.Dispose();
            return total;
        }
    }

    [Fact]
    public void Lines_that_wait_for_the_disk()
    {
        var (shared, lines) = (new Allowance(LogWriter.MaxBlocks), new byte[32 * KiB]);

        var taken = Enumerable.Range(0, 5).Select(_ => new LineQueue(shared))
            .Select(log => Successes(_ => log.TryAdd(lines)) * lines.Length).ToList();

        // Each log has one block of its own.
        Assert.Equal((16 * MiB, (64 * MiB) + (5 * lines.Length)), (taken[0], taken.Sum()));
    }
}
