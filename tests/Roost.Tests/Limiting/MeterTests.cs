using Microsoft.Extensions.Time.Testing;
using Roost.Access;
using Roost.Configuration;
using Roost.Limiting;

namespace Roost.Tests.Limiting;

public sealed class MeterTests
{
    private static readonly ClientKey Ann = new(1), Bob = new(2);

    private readonly FakeTimeProvider _time = new();
    private readonly Meter _meter;

    public MeterTests() => _meter = new Meter(_time);

    [Fact]
    public void Places_run_out_for_one_client_and_then_for_all()
    {
        Assert.Equal(
            ["in", "in", "client is full", "in", "scope is full"],
            new[] { Ann, Ann, Ann, Bob, Bob }.Select(client =>
                _meter.TryEnter(Occupation.Connection, client, max: 3, maxPerClient: 2, out var clientIsFull) is not null ? "in"
                : clientIsFull ? "client is full" : "scope is full"));
        Assert.NotNull(_meter.TryEnter(Occupation.Request, Ann, max: 1, maxPerClient: 1, out _));
    }

    [Fact]
    public void A_place_is_freed_once_however_often_it_is_disposed()
    {
        var place = Enter(Ann)!;
        place.Dispose();
        place.Dispose();

        Assert.NotNull(Enter(Ann));
        Assert.Null(Enter(Ann));
    }

    [Fact]
    public void The_whole_number_of_requests_may_come_at_once_and_then_they_come_evenly()
    {
        var frequency = Frequency.Parse("10/s");

        Assert.Equal(10, Enumerable.Range(0, 50).Count(_ => _meter.CountRequest(Ann, frequency) is null));
        Assert.Equal(TimeSpan.FromMilliseconds(100), _meter.CountRequest(Ann, frequency));
        Assert.Null(_meter.CountRequest(Bob, frequency));
        Assert.Equal(50, Enumerable.Range(0, 500).Count(_ =>
        {
            _time.Advance(TimeSpan.FromMilliseconds(10));
            return _meter.CountRequest(Ann, frequency) is null;
        }));
    }

    [Fact]
    public void A_flood_of_addresses_shares_one_allowance_frees_nobody_and_is_forgotten()
    {
        var frequency = Frequency.Parse("1/m");
        using var held = Enter(Ann);
        _meter.CountRequest(Bob, frequency);

        var admitted = Enumerable.Range(10, 150_000).Count(i => _meter.CountRequest(new ClientKey((UInt128)i), frequency) is null);

        Assert.InRange(admitted, 99_000, 100_000);
        Assert.NotNull(_meter.CountRequest(Bob, frequency));
        _time.Advance(TimeSpan.FromMinutes(1));
        Assert.All(Enumerable.Range(200_000, 10), i => Assert.Null(_meter.CountRequest(new ClientKey((UInt128)i), frequency)));
        Assert.Null(Enter(Ann));
    }

    [Theory]
    [InlineData("600/m", 600, 60)]
    [InlineData("100 / 5m", 100, 300)]
    public void A_frequency_is_a_number_and_a_time(string text, int count, int seconds) =>
        Assert.Equal(new Frequency(count, TimeSpan.FromSeconds(seconds)), Frequency.Parse(text));

    [Theory]
    [InlineData("10")]
    [InlineData("0/s")]
    [InlineData("10/")]
    [InlineData("10/0")]
    [InlineData("10/2y")]
    public void What_is_no_frequency_is_refused(string text) => Assert.Throws<SettingException>(() => Frequency.Parse(text));

    [Theory]
    [InlineData("10 MB")]
    [InlineData("10 Mb/s")]
    [InlineData("512 Kb/s")]
    [InlineData("8 Mbit/s")]
    public void A_rate_without_a_time_or_in_bits_is_refused(string text) => Assert.Throws<SettingException>(() => ByteRate.Parse(text));

    private Meter.Place? Enter(ClientKey client) => _meter.TryEnter(Occupation.Connection, client, max: null, maxPerClient: 1, out _);
}
