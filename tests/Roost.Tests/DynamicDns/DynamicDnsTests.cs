using Dapper;
using Microsoft.Data.Sqlite;
using Roost.Tests.Web.Proxying;

namespace Roost.Tests.DynamicDns;

public sealed class DynamicDnsTests : ServerTest, IDisposable
{
    private readonly RawBackend _mirror = new();
    private readonly RawBackend _provider = new() { Answer = _ => RawBackend.Reply("good") };
    private volatile string _page = "<html><head><meta charset=utf-8></head>At 10:15:00, Current IP Address: 203.0.113.7</html>";

    public DynamicDnsTests() => _mirror.Answer = _ => RawBackend.Reply(_page);

    private IEnumerable<string> Told => _provider.Heads.Select(head => head.Split(' ')[1]);

    public void Dispose()
    {
        _mirror.Dispose();
        _provider.Dispose();
    }

    [Fact]
    public async Task An_address_is_sent_when_it_changes_and_not_again_after_a_restart()
    {
        await Server.StartSiteAsync(Table("/nic/update", "user = 'ann'\npassword = 'secret'"));
        await LoggedAsync("points home.example.org at 203.0.113.7");
        Assert.Contains(Ann, Assert.Single(_provider.Heads), StringComparison.Ordinal);

        await LookAgainAsync();
        await Server.RestartAsync();
        await LookAgainAsync();
        _page = "2001:db8::7\n";
        await LookAgainAsync();

        await LoggedAsync("at 2001:db8::7");
        Assert.Equal(["/nic/update?hostname=home.example.org&myip=203.0.113.7", "/nic/update?hostname=home.example.org&myip=2001%3Adb8%3A%3A7"],
            Told);
    }

    [Fact]
    public async Task A_template_is_filled_from_an_interface_and_its_token_stays_out_of_the_log()
    {
        _provider.Answer = _ => RawBackend.Reply("KO");

        await Server.StartSiteAsync(Table("/set?d={host}&t={secret}&ip={address}", "password = 'hunter2&'", from: "lo"));

        await LoggedAsync("says `KO`");
        Assert.Equal(["/set?d=home.example.org&t=hunter2%26&ip=127.0.0.1"], Told);
        Assert.DoesNotContain("hunter2", Server.Errors, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("badauth", "Correct `user` and `password`", 1)]
    [InlineData("nohost", "Correct `hosts`", 1)]
    [InlineData("911", "trouble of its own", 2)]
    [InlineData("<html>", "does not answer as expected", 2)]
    public async Task After_a_refusal_the_provider_is_left_alone_for_as_long_as_it_asks(string answer, string warning, int sentInTheEnd)
    {
        _provider.Answer = _ => RawBackend.Reply(answer);
        await Server.StartSiteAsync(Table("/nic/update", ""));
        await Wait.UntilAsync(() => Server.Server.Status().Warnings!.Any(each => each.Contains(warning, StringComparison.Ordinal)));

        await PassAsync(TimeSpan.FromMinutes(25));
        Assert.Single(Told);
        await PassAsync(TimeSpan.FromMinutes(10));

        Assert.Equal(sentInTheEnd, Told.Count());
    }

    [Fact]
    public async Task Updates_go_on_after_the_database_has_failed()
    {
        await Server.StartSiteAsync();
        using var database = new SqliteConnection($"Data Source={Folder["data/roost.db"]};Pooling=false");
        await database.ExecuteAsync("ALTER TABLE dynamic_dns RENAME TO away");
        await Server.ReloadAsync(TestServer.Site(Table("/nic/update", "")));
        await LoggedAsync("no such table");
        Assert.Empty(Told);

        await database.ExecuteAsync("ALTER TABLE away RENAME TO dynamic_dns");
        await LookAgainAsync();

        await LoggedAsync("points home.example.org at 203.0.113.7");
        await Wait.UntilAsync(() => !Server.Server.Status().Warnings!.Any(each => each.Contains("no such table", StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData("url = 'http://dyn.example.org/nic/update'", "not an https URL")]
    [InlineData("url = 'https://dyn.example.org/?ip={ip}'", "a blank that Roost does not fill")]
    [InlineData("url = 'https://dyn.example.org/nic/update'\nuser = 'ann'", "`password` goes with `user`")]
    public async Task Mistakes_are_found_by_the_check(string settings, string message) => Assert.Contains(message,
        await CheckAsync(TestServer.Site($"[dynamic_dns.home]\nhosts = 'a.example.org'\naddress_from = 'lo'\n{settings}")), StringComparison.Ordinal);

    private string Table(string path, string account, string? from = null) =>
        $"[dynamic_dns.home]\nurl = '{_provider.Url}{path}'\nhosts = 'home.example.org'\naddress_from = '{from ?? _mirror.Url}'\n{account}";

    private Task LoggedAsync(string text) => Wait.UntilAsync(() => Server.Errors.Contains(text, StringComparison.Ordinal));

    private Task LookAgainAsync() => PassAsync(TimeSpan.FromMinutes(5));

    private async Task PassAsync(TimeSpan time)
    {
        await Wait.UntilAsync(() => Clock.Sleepers > 0);
        Clock.Advance(time);
        await Wait.UntilAsync(() => Clock.Sleepers > 0);
    }
}
