using Microsoft.Extensions.Time.Testing;
using Roost.Access;
using Roost.Configuration;
using Roost.Limiting;

namespace Roost.Tests.Limiting;

public sealed class ThrottleTests
{
    private const int Seconds = 5;

    private readonly FakeTimeProvider _time = new();
    private readonly Meters _meters;

    public ThrottleTests() => _meters = new Meters(_time);

    [Fact]
    public void Without_a_limit_there_is_no_throttle() => Assert.Null(Throttle.Begin(Pipes().For("a", new Bandwidth()), default, Direction.Send));

    [Theory]
    [InlineData(1000, 1)]
    [InlineData(1_000_000, 1)]
    [InlineData(100_000_000, 1)]
    [InlineData(1_000_000, 15)]
    [InlineData(100_000_000, 15)]
    public void One_transfer_gets_the_rate_even_where_timers_are_coarse(long rate, int tickMilliseconds) =>
        AssertRates([rate], [new([Pipe("a", rate)])], tickMilliseconds);

    [Fact]
    public void Transfers_share_a_limit_equally() =>
        AssertRates([.. Enumerable.Repeat(125_000L, 8)], [.. Enumerable.Range(0, 8).Select(client => new Transfer([Pipe("a", 1_000_000)], client))]);

    [Fact]
    public void The_size_of_its_buffer_gives_no_transfer_an_advantage() =>
        AssertRates([5_000_000, 5_000_000], [new([Pipe("a", 10_000_000)], Buffer: 4096), new([Pipe("a", 10_000_000)], Buffer: 1 << 20)]);

    [Fact]
    public void A_client_s_transfers_share_its_limit()
    {
        Pipe[] pipes = [Pipe("a", rate: null, perClient: 100_000)];
        AssertRates([50_000, 50_000, 100_000], [new(pipes, Client: 1), new(pipes, Client: 1), new(pipes, Client: 2)]);
    }

    [Fact]
    public void What_a_narrower_limit_leaves_unused_goes_to_the_others()
    {
        var server = Pipe("server", 1_000_000);
        AssertRates([100_000, 450_000, 450_000], [new([server, Pipe("path", 100_000)]), new([server]), new([server])]);
    }

    [Fact]
    public void A_further_limit_that_is_not_reached_costs_a_transfer_nothing()
    {
        var server = Pipe("server", 1_000_000);
        AssertRates([500_000, 500_000], [new([server, Pipe("path", 600_000), Pipe("user", 5_000_000)]), new([server])]);
    }

    [Fact]
    public void Each_direction_has_the_whole_rate() =>
        AssertRates([100_000, 100_000], [new([Pipe("a", 100_000)]), new([Pipe("a", 100_000)], Direction: Direction.Receive)]);

    [Fact]
    public void A_named_pipe_is_shared_by_all_that_name_it_and_counts_once_for_each_transfer()
    {
        var limits = new Bandwidth { Pipes = ["line"] };
        AssertRates([100_000, 100_000], [new([.. Pipes().For("a", limits), .. Pipes().For("b", limits)]), new([.. Pipes().For("c", limits)])]);
    }

    [Theory]
    [InlineData(100)]
    [InlineData(5000)]
    public void Short_transfers_are_charged_only_for_their_bytes(int length) =>
        AssertRates([1_000_000], [new([Pipe("a", 1_000_000)], Buffer: 1000, Length: length)]);

    [Fact]
    public void Transfers_of_known_length_that_begin_together_end_in_the_time_of_their_bytes()
    {
        const int Length = 102_400, Count = 64, Rate = 2_000_000;
        var pipe = Pipe("a", Rate);
        var running = Enumerable.Range(0, Count).Select(async _ =>
        {
            using var throttle = Throttle.Begin([pipe], default, Direction.Send)!;
            throttle.Length = Length;
            await throttle.PayAsync(Length, CancellationToken.None).ConfigureAwait(false);
        }).ToList();

        var milliseconds = 0;
        for (; milliseconds < Seconds * 1000 && !running.TrueForAll(task => task.IsCompleted); milliseconds++)
        {
            _time.Advance(TimeSpan.FromMilliseconds(1));
        }

        Assert.Equal((double)Length * Count / Rate, milliseconds / 1000.0, tolerance: 0.1);
    }

    [Fact]
    public async Task Idle_time_saves_up_no_burst_and_a_wait_can_be_cancelled()
    {
        using var throttle = Throttle.Begin([Pipe("a", 100_000)], default, Direction.Send)!;
        using var cancellation = new CancellationTokenSource();
        _time.Advance(TimeSpan.FromHours(1));

        var paying = throttle.PayAsync(10_000, cancellation.Token).AsTask();

        Assert.False(paying.IsCompleted);
        await cancellation.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => paying);
    }

    private Pipes Pipes() => new(_meters, new Dictionary<string, PipeSettings> { ["line"] = new() { Rate = new(200_000) } }, new Diagnostics());

    private Pipe Pipe(string scope, long? rate, long? perClient = null) => new(_meters.For(scope), new PipeSettings
    {
        Rate = rate is { } shared ? new ByteRate(shared) : null,
        RatePerClient = perClient is { } own ? new ByteRate(own) : null,
    });

    // The fake clock runs each transfer up to its next wait before Advance returns.
    private void AssertRates(long[] expected, Transfer[] transfers, int tickMilliseconds = 1)
    {
        var passed = new long[transfers.Length];
        var running = transfers.Select((transfer, i) => RunAsync(transfer, count => passed[i] += count)).ToList();
        for (var elapsed = 0; elapsed < Seconds * 1000; elapsed += tickMilliseconds)
        {
            _time.Advance(TimeSpan.FromMilliseconds(tickMilliseconds));
        }

        Assert.DoesNotContain(running, task => task.IsCompleted);
        Assert.All(expected, (rate, i) => Assert.InRange(passed[i] / Seconds, rate * 0.95, rate * 1.05));
    }

    private static async Task RunAsync(Transfer transfer, Action<int> onPassed)
    {
        while (true)
        {
            using var throttle = Throttle.Begin(transfer.Pipes, new ClientKey((UInt128)transfer.Client), transfer.Direction)!;
            for (var left = transfer.Length; left > 0;)
            {
                var count = await throttle.TakeAsync(Math.Min(left, transfer.Buffer), CancellationToken.None).ConfigureAwait(false);
                left -= count;
                onPassed(count);
            }
        }
    }

    private sealed record Transfer(
        Pipe[] Pipes, int Client = 0, Direction Direction = Direction.Send, int Buffer = 64 * 1024, int Length = int.MaxValue);
}
