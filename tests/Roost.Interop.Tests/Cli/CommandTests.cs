using System.Text.Json;

namespace Roost.Interop.Tests.Cli;

public sealed class CommandTests : IAsyncDisposable
{
    private const string Site = "# My site\n[web.main]\nlisten = '127.0.0.1:0'\nroot = 'www'\n";

    private readonly RoostProcess _roost = new();

    public ValueTask DisposeAsync() => _roost.DisposeAsync();

    [Theory]
    [InlineData(0, "Commands:", "--help")]
    [InlineData(0, "--password-stdin", "user", "add", "--help")]
    [InlineData(0, "0.1.0", "--version")]
    [InlineData(2, "`roost --help`", "nonsense")]
    [InlineData(2, "`roost user add --help`", "user", "add")]
    [InlineData(2, "`roost user add` needs NAME.", "user", "add")]
    [InlineData(2, "`roost user` needs a command. Choose one of: add, ", "user")]
    [InlineData(2, "`roost` has no command `usr`. Did you mean `user`?", "usr", "list")]
    [InlineData(2, "`roost stop` has no option `--gradal`. Did you mean `--gradual`?", "stop", "--gradal")]
    [InlineData(2, "`now` is one word too many.", "stop", "now")]
    [InlineData(2, "'--port' as a number", "serve", "--port", "x")]
    [InlineData(2, "roost.toml", "check")]
    [InlineData(2, "Name yours with -c", "user", "add", "ann")]
    [InlineData(2, "no folder", "serve", "missing")]
    [InlineData(2, "65535", "serve", "--port", "70000")]
    [InlineData(1, "not running", "status")]
    [InlineData(1, "not running", "stop")]
    public async Task Exit_status_and_words_fit_what_happened(int status, string words, params string[] arguments)
    {
        var result = await _roost.CommandAsync(arguments);

        Assert.Equal(status, result.ExitCode);
        Assert.Contains(words, result.All, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Check_reports_every_problem_at_once_in_the_file_that_the_environment_names()
    {
        _roost.Environment["ROOST_CONFIG"] = _roost.Folder.Write("other/roost.toml", Site + "listng = true\nexpires = 30\n");

        var result = await _roost.CommandAsync("check");

        Assert.Equal(2, result.ExitCode);
        Assert.Matches(@"(?s)roost.toml:4:8: error: The folder.*roost.toml:5:1: .*`listing`\?.*roost.toml:6:11: .*no unit.*3 errors, 0 warnings",
            result.Output);
    }

    [Fact]
    public async Task An_account_works_as_soon_as_the_command_returns()
    {
        _roost.Folder.Write("www/index.html", "inside");
        await _roost.StartAsync(Site + "users = '*'\n");

        (await _roost.CommandWithInputAsync("pass word\r\n", "user", "add", "ann", "--root", "www", "--can", "list,upload", "--password-stdin"))
            .Succeeded();
        Assert.Equal("inside", (await Tool.RunAsync("curl", "-u", "ann:pass word", _roost.Url())).Output);

        var generated = (await _roost.CommandAsync("user", "passwd", "ann")).Succeeded().Trim().Split(' ')[^1];
        Assert.Equal("inside", (await Tool.RunAsync("curl", "-u", $"ann:{generated}", _roost.Url())).Output);
        using var users = JsonDocument.Parse((await _roost.CommandAsync("user", "list", "--json")).Succeeded());
        Assert.Equal("ann", users.RootElement[0].GetProperty("name").GetString());

        (await _roost.CommandAsync("user", "remove", "ann")).Succeeded();
        Assert.Equal(Site + "users = '*'", _roost.Folder.Read("roost.toml").TrimEnd());
        Assert.Equal(1, (await _roost.CommandAsync("user", "remove", "ann")).ExitCode);
    }

    [Fact]
    public async Task Changing_accounts_tells_what_is_lacking_afterwards()
    {
        _roost.Folder.Write("roost.toml", "[mail]\nhostname = 'mail.example.org'\ndomains = 'example.org'\naliases.info = 'ann'\n");

        Assert.Contains("users.ann.root DIR", (await _roost.CommandAsync("user", "add", "ann")).Succeeded(), StringComparison.Ordinal);
        Assert.Contains("only read", (await _roost.CommandAsync("user", "add", "bob", "--root", "home")).Succeeded(), StringComparison.Ordinal);
        Assert.Contains("roost.toml:4: warning: Mail for `ann`", (await _roost.CommandAsync("user", "remove", "ann")).All, StringComparison.Ordinal);
        Assert.DoesNotContain("warning", (await _roost.CommandAsync("user", "remove", "bob")).All, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_ban_made_while_the_server_is_stopped_holds_when_it_runs()
    {
        _roost.Folder.Write("roost.toml", Site);
        (await _roost.CommandAsync("ban", "add", "127.0.0.2", "--for", "1h", "--reason", "Spam")).Succeeded();
        await _roost.LaunchAsync("run");

        Assert.NotEqual(0, (await Tool.RunAsync("curl", "--interface", "127.0.0.2", _roost.Url())).ExitCode);
        Assert.Matches("127.0.0.2 .* Spam", (await _roost.CommandAsync("ban", "list")).Succeeded());
        (await _roost.CommandAsync("ban", "remove", "127.0.0.2")).Succeeded();
        (await Tool.RunAsync("curl", "--interface", "127.0.0.2", _roost.Url())).Succeeded();
        Assert.Matches(@"Requests +1\n", (await _roost.CommandAsync("stats", "web.main")).Succeeded());
        Assert.Equal(2, (await _roost.CommandAsync("ban", "add", "nonsense")).ExitCode);
    }

    [Fact]
    public async Task Explain_marks_the_line_that_refuses()
    {
        _roost.Folder.Write("roost.toml", Site + "clients = 'lan'\n");

        var told = (await _roost.CommandAsync("explain", "http://localhost/a", "--from", "192.0.2.7")).Succeeded();

        Assert.Matches(@"\nx clients  192.0.2.7 is refused, as it matches none of ""lan"" +roost.toml:5\n\n403 Forbidden\n$", told);
    }
}
