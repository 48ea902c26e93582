using System.Net;
using Dapper;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;
using Roost.Access;
using Roost.Bans;
using Roost.Configuration;
using Roost.State;
using Roost.Tests.Configuration;

namespace Roost.Tests.Bans;

public sealed class BanTests : IAsyncDisposable
{
    private const string Client = "192.0.2.1";

    private readonly FakeTimeProvider _time = new();
    private readonly Database _database = Database.Open(dataFolder: null);
    private BanTracker _bans;

    public BanTests() => _bans = new BanTracker(_database, _time, NullLogger.Instance);

    [Fact]
    public void By_default_twenty_offences_ban_a_client_for_fifteen_minutes()
    {
        Offend(Client, 19);
        Assert.False(IsBanned(Client));

        Offend(Client, 1, Offence.BadRequest);
        _time.Advance(TimeSpan.FromMinutes(14.9));
        Offend(Client, 100);
        Assert.Equal((true, false), (IsBanned(Client), IsBanned("192.0.2.2")));

        _time.Advance(TimeSpan.FromMinutes(0.1));
        Offend(Client, 19);
        Assert.False(IsBanned(Client));
        Assert.Empty(_bans.List());
    }

    [Theory]
    [InlineData(54, true)]
    [InlineData(60, false)]
    [InlineData(6000, false)]
    public void An_offence_counts_only_within_the_window(int secondsLater, bool isBanned)
    {
        _time.Advance(TimeSpan.FromSeconds(3));
        Offend(Client, 10);
        _time.Advance(TimeSpan.FromSeconds(secondsLater));
        Offend(Client, 10);

        Assert.Equal(isBanned, IsBanned(Client));
    }

    [Fact]
    public void What_an_honest_browser_causes_counts_only_once_it_is_given_a_weight()
    {
        Array.ForEach([Offence.NotFound, Offence.Forbidden, Offence.TooManyRequests], offence => Offend(Client, 1000, offence));
        Offend(Client, 10);
        Configure("weights.not_found = 5");
        Offend(Client, 1, Offence.NotFound);
        Assert.False(IsBanned(Client));

        Offend(Client, 1, Offence.NotFound);
        Assert.True(IsBanned(Client));
    }

    [Fact]
    public void An_IPv6_client_is_its_64_and_a_mapped_address_is_IPv4()
    {
        for (var i = 1; i <= 20; i++)
        {
            Offend($"2001:db8:0:1:{i}::1", 1);
            Offend(i % 2 == 0 ? Client : $"::ffff:{Client}", 1);
        }

        Assert.Equal([Client, "2001:db8:0:1::/64"], _bans.List().Select(ban => ban.Target.ToString()).Order());
        Assert.Equal((true, false), (IsBanned("2001:db8:0:1:ffff::"), IsBanned("2001:db8:0:2::1")));
    }

    [Theory]
    [InlineData("", "127.0.0.1")]
    [InlineData("", "::1")]
    [InlineData("exempt = '192.0.2.0/24'", Client)]
    [InlineData("enabled = false", Client)]
    public void An_exempt_client_is_banned_only_by_hand(string settings, string client)
    {
        Configure(settings);
        Offend(client, 100);
        Assert.False(IsBanned(client));

        _bans.Add(BanTarget.Parse(client), duration: null, reason: null);
        Assert.True(IsBanned(client));
    }

    [Fact]
    public void Making_a_client_exempt_lets_it_in_at_once()
    {
        Offend(Client, 20);
        Configure($"exempt = '{Client}'");

        Assert.False(IsBanned(Client));
    }

    [Theory]
    [InlineData("192.0.2.77/24", "192.0.2.0/24", "192.0.2.255", "192.0.3.0")]
    [InlineData("0.0.0.0/0", "0.0.0.0/0", "203.0.113.1", "2001:db8::1")]
    [InlineData("::/0", "::/0", "2001:db8::1", "203.0.113.1")]
    [InlineData("2001:db8::1/128", "2001:db8::1/128", "2001:db8::1", "2001:db8::2")]
    [InlineData("::ffff:192.0.2.1", "192.0.2.1", "192.0.2.1", "192.0.2.2")]
    public async Task A_ban_by_hand_covers_its_network_also_after_a_restart(string text, string spelled, string inside, string outside)
    {
        _bans.Add(BanTarget.Parse(text), duration: null, "Spam.");
        _time.Advance(TimeSpan.FromHours(2));
        await RestartAsync();

        var ban = Assert.Single(_bans.List());
        Assert.Equal((spelled, "Spam.", true, null), (ban.Target.ToString(), ban.Reason, ban.IsManual, ban.Until));
        Assert.Equal((true, false), (IsBanned(inside), IsBanned(outside)));
    }

    [Theory]
    [InlineData("10.1")]
    [InlineData("example.org")]
    [InlineData("192.0.2.1/33")]
    [InlineData("192.0.2.1/")]
    [InlineData("::ffff:192.0.2.1/64")]
    public void What_is_no_network_is_refused(string text) => Assert.Throws<SettingException>(() => BanTarget.Parse(text));

    [Fact]
    public void A_ban_of_no_length_or_with_a_reason_of_several_lines_is_refused()
    {
        Assert.Throws<SettingException>(() => _bans.Add(BanTarget.Parse(Client), TimeSpan.Zero, reason: null));
        Assert.Throws<SettingException>(() => _bans.Add(BanTarget.Parse(Client), duration: null, "a\nb"));
        Assert.Empty(_bans.List());
    }

    [Fact]
    public async Task An_automatic_ban_is_announced_survives_a_restart_and_leaves_the_database_when_it_ends()
    {
        var announced = new TaskCompletionSource<Ban>(TaskCreationOptions.RunContinuationsAsynchronously);
        _bans.Began += _ => throw new InvalidOperationException("A faulty listener.");
        _bans.Began += ban => announced.SetResult(ban);
        Offend(Client, 20);

        await RestartAsync();

        Assert.True(announced.Task.IsCompleted);
        Assert.Equal(await announced.Task, _bans.Find(IPAddress.Parse(Client)));
        Assert.Contains("a failed login at ftp.main", _bans.List()[0].Reason);
        _time.Advance(TimeSpan.FromMinutes(16));
        Assert.Equal((false, 0), (IsBanned(Client), Execute("SELECT COUNT(*) FROM bans")));
    }

    [Fact]
    public async Task A_lifted_ban_stays_lifted_and_a_wider_one_stays()
    {
        Offend(Client, 20);
        Offend("198.51.100.1", 20);
        _bans.Add(BanTarget.Parse("192.0.2.0/24"), TimeSpan.FromHours(1), reason: null);

        Assert.True(_bans.Remove(BanTarget.Parse(Client)));
        Assert.True(_bans.Remove(BanTarget.Parse("198.51.100.1")));
        Assert.False(_bans.Remove(BanTarget.Parse(Client)));
        await RestartAsync();

        Assert.Equal((true, false), (IsBanned(Client), IsBanned("198.51.100.1")));
        Assert.Single(_bans.List());
    }

    [Fact]
    public async Task While_the_database_fails_bans_hold_and_they_are_stored_once_it_works()
    {
        Execute("ALTER TABLE bans RENAME TO away");
        Offend(Client, 20);
        _time.Advance(BanTracker.SweepInterval);
        Assert.Throws<StateException>(() => _bans.Add(BanTarget.Parse("192.0.2.2"), duration: null, reason: null));
        Assert.Equal((true, false), (IsBanned(Client), IsBanned("192.0.2.2")));

        Execute("ALTER TABLE away RENAME TO bans");
        await RestartAsync();

        Assert.True(IsBanned(Client));
    }

    [Fact]
    public void A_flood_of_addresses_takes_no_memory_and_does_not_wipe_the_score_of_a_real_offender()
    {
        var (scores, now, offender) = (new Scoreboard(TimeSpan.FromMinutes(1)), _time.GetUtcNow(), ClientKey.Of(IPAddress.Parse(Client)));
        scores.Reaches(offender, weight: 19, threshold: 20, now);

        var before = GC.GetAllocatedBytesForCurrentThread();
        var banned = Enumerable.Range(1, 5 * Scoreboard.Capacity).Count(i => scores.Reaches(new ClientKey((UInt128)i << 64), 1, 20, now));

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 100_000);
        Assert.Equal(0, banned);
        Assert.True(scores.Reaches(offender, weight: 1, threshold: 20, now));
    }

    [Fact]
    public void Beyond_the_limit_the_oldest_automatic_bans_give_way_and_those_made_by_hand_do_not()
    {
        var (table, now) = (new BanTable(), _time.GetUtcNow());
        var bans = Enumerable.Range(0, BanTable.MaxAutomatic + 3)
            .Select(i => new Ban(new BanTarget((UInt128)i << 64, 64), IsManual: i == 0, "", now, now.AddHours(1))).ToList();

        bans.ForEach(ban => table.Add(ban));

        Assert.Equal(bans[1..3], bans.Where(ban => !table.Holds(ban)));
    }

    public async ValueTask DisposeAsync()
    {
        await _bans.DisposeAsync();
        _database.Dispose();
    }

    private void Configure(string text) => _bans.Configure(Reading.Of<BanSettings>(text).Valid);

    private bool IsBanned(string client) => _bans.IsBanned(IPAddress.Parse(client));

    private int Execute(string sql) => _database.Write(connection => connection.ExecuteScalar<int>(sql));

    private void Offend(string client, int times, Offence offence = Offence.FailedLogin)
    {
        for (var i = 0; i < times; i++)
        {
            _bans.Report(IPAddress.Parse(client), offence, "ftp.main");
        }
    }

    private async Task RestartAsync()
    {
        await _bans.DisposeAsync();
        _bans = new BanTracker(_database, _time, NullLogger.Instance);
    }
}
