using System.Net;
using System.Net.Sockets;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace Roost.Interop.Tests.Cli;

public sealed class RunTests : IAsyncDisposable
{
    private const string Site = "[web.main]\nlisten = '127.0.0.1:0'\nroot = 'www'\n";

    private readonly RoostProcess _roost = new();

    public ValueTask DisposeAsync() => _roost.DisposeAsync();

    [Fact]
    public async Task A_first_run_gives_a_site_that_can_be_uploaded_to_and_browsed()
    {
        await _roost.LaunchAsync("run", "-c", "my site");
        var password = Regex.Match(_roost.Output, "^Password: (\\w{20})$", RegexOptions.Multiline).Groups[1].Value;
        Assert.Contains("Roost is running", await CurlAsync(_roost.Url()), StringComparison.Ordinal);

        await CurlAsync("-k", "--ssl-reqd", "-u", $"admin:{password}", "-T", _roost.Folder.Write("new.html", "uploaded"), $"{_roost.Url("ftp")}/");

        var certificate = _roost.Folder.Write("ca.pem", (await _roost.CommandAsync("cert", "export", "authority", "-c", "my site")).Succeeded());
        Assert.Equal("uploaded", await CurlAsync("--cacert", certificate, $"{_roost.Url("https")}/new.html"));
        Assert.DoesNotContain(password, _roost.Folder.Read("my site/roost.toml"), StringComparison.Ordinal);
        Assert.DoesNotMatch(@"0\.0\.0\.0|\[::\]|warning", _roost.Output);

        (await _roost.CommandAsync("stop", "-c", "my site")).Succeeded();
        await _roost.LaunchAsync("run", "-c", "my site/roost.toml");
        Assert.DoesNotContain("Password", _roost.Output, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("TERM")]
    [InlineData("INT")]
    public async Task A_signal_stops_it_cleanly_with_its_log_written(string signal)
    {
        await _roost.StartAsync(Site + "hosts = ['example.org', '127.0.0.1']");
        Assert.Contains("\nweb.main answers to example.org, 127.0.0.1\n", _roost.Output, StringComparison.Ordinal);
        await Tool.RunAsync("curl", _roost.Url());

        await _roost.SignalAsync(signal);

        Assert.Equal(0, await _roost.ExitCodeAsync());
        Assert.Contains("\"GET / HTTP/1.1\" 403", _roost.Folder.Read("logs/web-main.log"), StringComparison.Ordinal);
        Assert.False(File.Exists(_roost.Folder["data/roost.sock"]));
    }

    [Fact]
    public async Task Sighup_and_the_reload_command_reload_and_a_broken_file_hides_no_server()
    {
        await _roost.StartAsync($"[server]\ndata = '{new string('d', 150)}'\n{Site}");
        await _roost.SignalAsync("HUP");
        await Wait.UntilAsync(() => _roost.Output.Contains("reloaded", StringComparison.Ordinal));
        (await _roost.CommandAsync("reload")).Succeeded();

        await File.AppendAllTextAsync(_roost.Folder["roost.toml"], "broken = [");
        var refused = await _roost.CommandAsync("reload");

        Assert.Equal((2, true), (refused.ExitCode, refused.Errors.Contains("roost.toml:6:", StringComparison.Ordinal)));
        using var status = JsonDocument.Parse((await _roost.CommandAsync("status", "--json")).Succeeded());
        Assert.Equal(_roost.Process.Id, status.RootElement.GetProperty("process_id").GetInt32());
        (await _roost.CommandAsync("stop")).Succeeded();
        Assert.Equal((0, 1), (await _roost.ExitCodeAsync(), (await _roost.CommandAsync("status")).ExitCode));
    }

    [Fact]
    public async Task A_second_server_is_refused_and_a_killed_one_is_no_obstacle()
    {
        await _roost.StartAsync(Site);
        var second = await _roost.CommandAsync("run");
        Assert.Equal((1, true), (second.ExitCode, second.Errors.Contains("already running", StringComparison.Ordinal)));

        await _roost.SignalAsync("KILL");
        await _roost.ExitCodeAsync();
        Assert.Equal(1, (await _roost.CommandAsync("status")).ExitCode);

        await _roost.LaunchAsync("run", "-o", "web.main.status=418");
        Assert.Contains("418", (await Tool.RunAsync("curl", "-si", _roost.Url())).Output, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_port_in_use_gets_a_sentence()
    {
        using var rival = new TcpListener(IPAddress.Loopback, 0);
        rival.Start();
        _roost.Folder.Write("roost.toml", Site);

        var result = await _roost.CommandAsync("run", "-o", $"web.main.listen={rival.LocalEndpoint}");

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("is already in use", result.Errors, StringComparison.Ordinal);
        Assert.DoesNotContain("Exception", result.All, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("--port", "--ftp-port")]
    [InlineData("--ftp-port", "--port")]
    public async Task Serve_names_the_option_whose_port_is_in_use(string busy, string free)
    {
        using var rival = new TcpListener(IPAddress.Loopback, 0);
        rival.Start();
        var port = ((IPEndPoint)rival.LocalEndpoint).Port;

        var result = await _roost.CommandAsync("serve", busy, $"{port}", free, "0");

        Assert.Equal((1, $"{busy} {port}: error: Port {port} is already in use.\n    Stop the program that has it, or choose another port.\n"),
            (result.ExitCode, result.Errors));
    }

    [Fact]
    public async Task Serve_shares_a_folder_read_only_without_its_dot_files_and_writes_nothing()
    {
        var file = _roost.Folder.Write("www/a.txt", "shared");
        _roost.Folder.Write("www/.git/config", "private");
        await _roost.LaunchAsync("serve", "www", "--port", "0", "--ftp-port", "0");

        foreach (var url in new[] { _roost.Url(), _roost.Url("ftp") })
        {
            Assert.StartsWith("127.0.0.1", new Uri(url).Host, StringComparison.Ordinal);
            Assert.Equal("shared", await CurlAsync($"{url}/a.txt"));
            Assert.Matches(@"(?s)^(?!.*\.git).*a\.txt", await CurlAsync($"{url}/"));
            Assert.NotEqual(0, (await Tool.RunAsync("curl", "-f", $"{url}/.git/config")).ExitCode);
            Assert.NotEqual(0, (await Tool.RunAsync("curl", "-f", "-T", file, $"{url}/b.txt")).ExitCode);
        }

        await Wait.UntilAsync(() => _roost.Output.Contains("GET /a.txt", StringComparison.Ordinal));
        Assert.Equal(4, Directory.GetFileSystemEntries(_roost.Folder.Path, "*", SearchOption.AllDirectories).Length);
    }

    private static async Task<string> CurlAsync(params string[] arguments) => (await Tool.RunAsync("curl", ["-fsS", .. arguments])).Succeeded();
}
