using System.Net;
using Roost.Ftp.Commands;

namespace Roost.Tests.Ftp;

public sealed class LoginTests
{
    [Fact]
    public async Task A_login_takes_USER_and_then_PASS()
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.ConnectAsync();
        await talk.PlayAsync("PASS secret -> 503", "USER -> 501", "USER ann -> 331", "PASS wrong -> 530", "PASS secret -> 503");
        await talk.PlayAsync("user ANN -> 331", "pass secret -> 230", "ACCT x -> 202", "SMNT / -> 202", "PASS secret -> 503", "QUIT -> 221");
        await talk.ExpectEndAsync();
    }

    [Fact]
    public async Task Nothing_that_touches_files_runs_before_a_login()
    {
        string[] open =
            ["ACCT", "AUTH", "CCC", "FEAT", "HELP", "HOST", "LANG", "NOOP", "OPTS", "PASS", "PBSZ", "PROT", "QUIT", "REIN", "SYST", "USER"];
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.ConnectAsync();
        await talk.PlayAsync([.. CommandTable.ByVerb.Keys.Except(open).Select(verb => $"{verb} x -> 530")]);
    }

    [Fact]
    public async Task An_unknown_name_a_wrong_password_and_a_refused_account_get_the_same_answers()
    {
        await using var site = await FtpSite.StartAsync("users = ['!bob', '*']", "[users.bob]\npassword = 'plain:secret'");
        var answers = new HashSet<string>();
        foreach (var (name, password) in new[] { ("nobody", "secret"), ("ann", "wrong"), ("bob", "secret") })
        {
            using var talk = await site.ConnectAsync();
            answers.Add(await talk.SayAsync($"USER {name}", 331) + await talk.SayAsync($"PASS {password}", 530));
        }

        Assert.Single(answers);
    }

    [Fact]
    public async Task An_anonymous_user_needs_no_password_and_a_drop_box_shows_nothing()
    {
        await using var site = await FtpSite.StartAsync(more: """
            [users.anonymous]
            anonymous = true
            aliases = ["ftp"]
            root = "home"
            paths = [{ match = "/incoming", can = ["upload"] }]
            """);
        site.Files.Write("home/incoming/old", "x");
        using var talk = await site.ConnectAsync();
        await talk.PlayAsync("USER ftp -> 331", "PASS -> 230", "MKD a -> 550", "CWD incoming -> 250");
        await talk.UploadAsync("STOR new", "y");
        await talk.PlayAsync("MFMT 20200101000000 new -> 213", "MFMT 20200101000000 old -> 550", "DELE old -> 550", "SIZE old -> 550");
        Assert.Empty(await talk.LinesAsync("LIST"));
        Assert.Empty(await talk.LinesAsync("NLST *"));
        await talk.RefusedAsync("RETR new", 550);
        await talk.RefusedAsync("STOR old", 550);
        Assert.Equal("y", site.Files.Read("home/incoming/new"));
    }

    [Theory]
    [InlineData("REIN -> 220")]
    [InlineData("USER bob -> 331")]
    public async Task Starting_anew_ends_the_login_and_what_it_had_prepared(string step)
    {
        await using var site = await FtpSite.StartAsync();
        site.Files.Write("home/a/f", "0123");
        using var talk = await site.SignInAsync();
        await talk.PlayAsync("CWD a -> 250", "EPSV -> 229", "REST 2 -> 350", step, "PWD -> 530");
        await talk.SignInAsync();
        await talk.SayAsync("RETR a/f", 425);
        Assert.Equal("0123", await talk.TextAsync("RETR a/f"));
    }

    [Fact]
    public async Task Too_many_failed_logins_end_the_connection_even_across_REIN()
    {
        await using var site = await FtpSite.StartAsync("limits = { login_attempts = 2 }");
        using var talk = await site.ConnectAsync();
        await talk.PlayAsync("USER ann -> 331", "PASS a -> 530", "REIN -> 220", "USER ann -> 331", "PASS b -> 530");
        await talk.ExpectAsync(421);
        await talk.ExpectEndAsync();
    }

    [Fact]
    public async Task Chatter_does_not_prolong_the_time_to_sign_in()
    {
        await using var site = await FtpSite.StartAsync("limits = { login_time = '1s' }");
        using var talk = await site.ConnectAsync();
        var reply = "";
        await Wait.UntilAsync(async () =>
        {
            await talk.SendAsync("NOOP");
            return (reply = await talk.ReadAsync())[0] != '2';
        });
        Assert.Equal("421 No login in time.", reply);
    }

    [Fact]
    public async Task An_idle_client_is_sent_away()
    {
        await using var site = await FtpSite.StartAsync("limits = { idle = '1s' }");
        using var talk = await site.ConnectAsync();
        Assert.Equal("421 Idle for too long.", await talk.ReadAsync());
        await talk.ExpectEndAsync();
    }

    [Fact]
    public async Task A_client_outside_the_list_is_refused_in_place_of_the_greeting()
    {
        await using var site = await FtpSite.StartAsync("clients = ['!127.0.0.2', 'local']");
        using var refused = await Talk.ConnectAsync(site.Address, from: IPAddress.Parse("127.0.0.2"));
        await refused.ExpectAsync(421);
        await refused.ExpectEndAsync();
        using var admitted = await site.SignInAsync();
    }

    [Theory]
    [InlineData("connections", "is full")]
    [InlineData("connections_per_client", "your address")]
    public async Task A_surplus_connection_is_refused_until_another_has_left(string limit, string reason)
    {
        await using var site = await FtpSite.StartAsync($"limits = {{ {limit} = 1 }}");
        using var first = await site.ConnectAsync();
        using var second = await Talk.ConnectAsync(site.Address);
        Assert.Contains(reason, await second.ExpectAsync(421), StringComparison.Ordinal);
        await first.SayAsync("QUIT", 221);
        using var third = await site.SignInAsync();
    }
}
