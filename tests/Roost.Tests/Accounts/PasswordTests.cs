using System.Net;
using Microsoft.Extensions.Time.Testing;
using Roost.Access;
using Roost.Accounts;
using Roost.Configuration;

namespace Roost.Tests.Accounts;

public sealed class PasswordTests : IDisposable
{
    private static readonly IPAddress Client = IPAddress.Parse("192.0.2.1");
    private static readonly IPAddress Other = IPAddress.Parse("192.0.2.2");

    private readonly FakeTimeProvider _time = new();
    private readonly FairQueue _queue = new(threads: 1);
    private readonly ManualResetEventSlim _released = new();
    private readonly PasswordChecker _checker;
    private readonly AccountDirectory _accounts = Accounts("sésame");

    public PasswordTests() => _checker = new PasswordChecker(_time, _queue);

    [Theory]
    [InlineData("ann", "sésame", "ann")]
    [InlineData("ANNIE", "sésame", "ann")]
    [InlineData("ann", "Sésame", null)]
    [InlineData("ann", "", null)]
    [InlineData("ann", "sésame\0", null)]
    [InlineData("bob", "open", "bob")]
    [InlineData("bob", "plain:open", null)]
    [InlineData("closed", "open", null)]
    [InlineData("inside", "open", null)]
    [InlineData("nobody", "open", null)]
    [InlineData("ftp", "anything", "ftp")]
    [InlineData("gone", "anything", null)]
    public async Task Only_the_right_password_of_an_open_account_signs_in(string name, string password, string? expected)
    {
        var login = await Check(name, password);
        Assert.Equal((expected, false), (login.Account?.Name, login.IsBusy));
    }

    [Fact]
    public async Task A_password_that_bcrypt_cannot_take_is_never_stored_and_is_simply_wrong_at_login()
    {
        var longest = new string('x', 72);
        var accounts = Accounts(longest);

        Assert.NotNull((await _checker.CheckAsync(accounts, "ann", longest, Client)).Account);
        foreach (var password in new[] { new string('y', 100), new string('x', 5000), "\uD800" })
        {
            Assert.Equal(default, await _checker.CheckAsync(accounts, "ann", password, Client));
        }

        Assert.All([longest + "x", "", "a\nb"], password => Assert.Throws<SettingException>(() => StoredPassword.Hash(password)));
    }

    [Fact]
    public void Padding_brings_every_failure_to_the_work_of_the_slowest_hash() => Assert.All<int?>([null, 4, 7, 10, 11], spent =>
        Assert.Equal(1 << 11, (1 << spent ?? 0) + PasswordChecker.Padding(spent, highestCost: 11).Sum(cost => 1 << cost)));

    [Fact]
    public async Task Every_kind_of_failure_waits_for_a_hash()
    {
        await OccupyAsync();
        var checks = ((string[])["ann", "bob", "closed", "inside", "nobody", "gone"]).Select(name => Check(name, "wrong")).ToList();

        Assert.DoesNotContain(checks, check => check.IsCompleted);
        _released.Set();
        Assert.All(await Task.WhenAll(checks), login => Assert.Equal(default, login));
    }

    [Fact]
    public async Task A_login_is_remembered_for_five_minutes_and_not_past_a_change_of_password()
    {
        await Check("ann", "sésame");
        Assert.Null((await _checker.CheckAsync(Accounts("changed"), "ann", "sésame", Client)).Account);
        await OccupyAsync();

        Assert.True(Check("ann", "sésame").IsCompleted);
        _time.Advance(TimeSpan.FromMinutes(6));
        Assert.False(Check("ann", "sésame").IsCompleted);
    }

    [Fact]
    public async Task A_hundred_equal_attempts_share_one_check()
    {
        await OccupyAsync();
        var checks = Enumerable.Range(0, 100).Select(_ => Check("ann", "sésame")).ToList();
        _released.Set();

        Assert.All(await Task.WhenAll(checks), login => Assert.Equal("ann", login.Account?.Name));
    }

    [Fact]
    public async Task A_client_that_has_filled_its_queue_learns_nothing_from_further_guesses()
    {
        await Check("ann", "sésame");
        await OccupyAsync();
        _ = Enumerable.Range(0, FairQueue.MaxWaitingPerClient).Select(i => Check("ann", $"guess {i}")).ToList();

        foreach (var (name, password) in new[] { ("ann", "wrong"), ("ann", "sésame"), ("bob", "wrong"), ("bob", "open") })
        {
            Assert.Equal(new Login(null, IsBusy: true), await Check(name, password));
        }

        Assert.NotNull((await Check("bob", "open", Other)).Account);
    }

    [Fact]
    public async Task A_flood_from_many_addresses_is_bounded_and_does_not_sign_anyone_out()
    {
        await Check("ann", "sésame");
        await OccupyAsync();

        var admitted = Enumerable.Range(1, 5000).Count(i => _queue.TryRun(new ClientKey((UInt128)i), () => true) is not null);

        Assert.InRange(admitted, 100, 1000);
        Assert.NotNull((await Check("ann", "sésame")).Account);
        Assert.True((await Check("ann", "sésame", Other)).IsBusy);
    }

    [Fact]
    public async Task One_client_s_many_checks_delay_another_s_by_one()
    {
        var order = new List<IPAddress>();
        await OccupyAsync();
        var checks = Enumerable.Repeat(Client, 20).Append(Other).Select(client => _queue.TryRun(ClientKey.Of(client), () =>
        {
            order.Add(client);
            return true;
        })!).ToList();
        _released.Set();

        await Task.WhenAll(checks);

        Assert.Equal(1, order.IndexOf(Other));
    }

    [Fact]
    public async Task A_check_that_throws_does_not_stop_the_queue()
    {
        await Assert.ThrowsAsync<FormatException>(() => _queue.TryRun(default, () => throw new FormatException())!);
        Assert.True(await _queue.TryRun(default, () => true)!);
    }

    public void Dispose()
    {
        _checker.Dispose();
        _released.Set();
    }

    private static AccountDirectory Accounts(string password) => AccountFile.Compile($$"""
        [users]
        ann = { password = "{{StoredPassword.Hash(password, cost: 4)}}", aliases = "annie" }
        bob = { password = "plain:open" }
        closed = { password = "plain:open", enabled = false }
        inside = { password = "plain:open", clients = "lan" }
        ftp = { anonymous = true }
        gone = { anonymous = true, enabled = false }
        """).Valid;

    private Task<Login> Check(string name, string password, IPAddress? client = null) =>
        _checker.CheckAsync(_accounts, name, password, client ?? Client).AsTask();

    /// <summary>Keeps the queue's thread busy until it is released.</summary>
    private Task OccupyAsync()
    {
        var started = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        _queue.TryRun(default, () => started.TrySetResult() && _released.Wait(Wait.Patience));
        return started.Task;
    }
}
