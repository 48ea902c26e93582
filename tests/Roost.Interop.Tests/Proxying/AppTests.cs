using System.Globalization;
using System.Net;

namespace Roost.Interop.Tests.Proxying;

public sealed class AppTests : IAsyncDisposable
{
    // Answers with its process id, the first path that it was asked for, and the present one.
    private const string Script = """
        import os, sys
        from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
        paths = []
        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            def do_POST(self):
                os._exit(3)
            def do_GET(self):
                paths.append(self.path)
                body = f"{os.getpid()} {paths[0]} {self.path}".encode()
                self.send_response(500 if self.path == "/broken" else 200)
                self.send_header("Content-Length", len(body))
                self.end_headers()
                self.wfile.write(body)
            def log_message(self, *args):
                pass
        open("started", "w").close()
        assert sys.argv[1] == os.environ["PORT"]
        print("process", os.getpid(), "has", os.environ.get("GIVEN"), os.environ.get("SECRET"), flush=True)
        ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
        """;

    private readonly RoostProcess _roost = new();
    private readonly HttpClient _client = new(new SocketsHttpHandler { UseProxy = false });

    public AppTests() => _roost.Folder.Write("app.py", Script);

    [Fact]
    public async Task It_starts_with_Roost_in_a_clean_environment_and_ends_with_it()
    {
        _roost.Environment["SECRET"] = "kept";
        await _roost.StartAsync(Site("environment = { GIVEN = \"this\" }\nwarm_up = \"/warm\""));
        await LoggedAsync("has this None");

        var process = await ProcessAsync();
        Assert.Equal($"{process} /warm /a", await GetAsync("/a"));
        await LoggedAsync($"web.main app: process {process} has");

        (await _roost.CommandAsync("stop")).Succeeded();
        Assert.Equal(0, await _roost.ExitCodeAsync());
        Assert.False(Runs(process));
    }

    [Fact]
    public async Task It_does_not_outlive_a_killed_Roost()
    {
        await _roost.StartAsync(Site());
        var process = await ProcessAsync();

        await _roost.SignalAsync("KILL");

        await Wait.UntilAsync(() => !Runs(process));
    }

    [Fact]
    public async Task On_demand_it_runs_only_while_it_is_used()
    {
        await _roost.StartAsync(Site("on_demand = true\nidle_stop = \"1s\""));
        Assert.Contains("web.main app is asked for /a", (await _roost.CommandAsync("explain", "http://localhost/a")).All, StringComparison.Ordinal);
        Assert.False(File.Exists(_roost.Folder["started"]));

        var first = await ProcessAsync();
        await Wait.UntilAsync(() => !Runs(first));

        Assert.NotEqual(first, await ProcessAsync());
    }

    [Fact]
    public async Task Checking_starts_nothing()
    {
        _roost.Folder.Write("roost.toml", Site());

        (await _roost.CommandAsync("check")).Succeeded();

        Assert.False(File.Exists(_roost.Folder["started"]));
    }

    [Theory]
    [InlineData("recycle_after = 20")]
    [InlineData("recycle_age = \"1s\"")]
    public async Task Recycling_fails_no_request(string rule)
    {
        await _roost.StartAsync(Site(rule));
        var seen = new HashSet<int>();

        await Wait.UntilAsync(async () =>
        {
            seen.UnionWith(await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => ProcessAsync())));
            return seen.Count >= 3;
        });

        await Wait.UntilAsync(() => !Runs(seen.First()));
    }

    [Fact]
    public async Task A_crash_costs_the_request_that_met_it()
    {
        await _roost.StartAsync(Site());
        var first = await ProcessAsync();

        using var reply = await _client.PostAsync(_roost.Url(), content: null);

        Assert.Equal(HttpStatusCode.BadGateway, reply.StatusCode);
        await LoggedAsync($"process {first} ended with status 3");
        Assert.NotEqual(first, await ProcessAsync());
    }

    [Fact]
    public async Task A_reload_keeps_the_process_unless_its_call_changed()
    {
        await _roost.StartAsync(Site());
        var first = await ProcessAsync();

        await ReloadAsync(Site("timeout = \"5s\""));
        Assert.Equal(first, await ProcessAsync());

        await ReloadAsync(Site("environment = { GIVEN = \"new\" }"));
        Assert.NotEqual(first, await ProcessAsync());
        await Wait.UntilAsync(() => !Runs(first));
    }

    [Theory]
    [InlineData("raise SystemExit(7)", "", HttpStatusCode.BadGateway, "ended with status 7 before it answered")]
    [InlineData("import time; time.sleep(100)", "start_timeout = \"1s\"", HttpStatusCode.GatewayTimeout, "did not answer at 127.0.0.1:")]
    [InlineData(Script, "warm_up = \"/broken\"", HttpStatusCode.BadGateway, "answered 500 when it was warmed up")]
    public async Task A_start_that_fails_is_explained(string script, string settings, HttpStatusCode status, string problem)
    {
        _roost.Folder.Write("app.py", script);
        await _roost.StartAsync(Site($"on_demand = true\n{settings}"));

        Assert.Equal(status, await StatusAsync("/"));
        await LoggedAsync(problem);
    }

    public ValueTask DisposeAsync()
    {
        _client.Dispose();
        return _roost.DisposeAsync();
    }

    private static string Site(string settings = "") =>
        $"[web.main]\nlisten = \"127.0.0.1:0\"\n[web.main.app]\ncommand = [\"{Tool.Find("python3")}\", \"app.py\", \"{{port}}\"]\n{settings}\n";

    // One whose parent was killed may wait long to be reaped, and has no command line meanwhile.
    private static bool Runs(int process)
    {
        try
        {
            return File.ReadAllText($"/proc/{process}/cmdline") != "";
        }
        catch (IOException)
        {
            return false;
        }
    }

    private Task<string> GetAsync(string path) => _client.GetStringAsync(_roost.Url() + path);

    private async Task<int> ProcessAsync() => int.Parse((await GetAsync("/")).Split(' ')[0], CultureInfo.InvariantCulture);

    private async Task<HttpStatusCode> StatusAsync(string path)
    {
        using var reply = await _client.GetAsync(_roost.Url() + path);
        return reply.StatusCode;
    }

    private Task LoggedAsync(string text) => Wait.UntilAsync(() => _roost.Output.Contains(text, StringComparison.Ordinal), text);

    private async Task ReloadAsync(string configuration)
    {
        File.Move(_roost.Folder.Write("next.tmp", configuration), _roost.Folder["roost.toml"], overwrite: true);
        (await _roost.CommandAsync("reload")).Succeeded();
    }
}
