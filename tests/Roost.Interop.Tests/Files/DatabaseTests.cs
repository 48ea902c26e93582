namespace Roost.Interop.Tests.Files;

public sealed class DatabaseTests(Postgres postgres) : IAsyncDisposable, IClassFixture<Postgres>
{
    private readonly RoostProcess _roost = new();

    public ValueTask DisposeAsync() => _roost.DisposeAsync();

    [Theory]
    [InlineData("sqlite", "ftp", "webdav")]
    [InlineData("postgres", "ftp", "webdav")]
    [InlineData("postgres", "webdav", "ftp")]
    public async Task Rclone_syncs_a_tree_in_by_one_protocol_and_out_by_the_other_after_a_crash(string database, string into, string outOf)
    {
        string[] names = ["plain.txt", "a b/c d.txt", "t #01.mp3", "汉语/ü.txt", "it's %_.txt", ".dot"];
        Array.ForEach(names, name => _roost.Folder.Write($"local/{name}", name));
        _roost.Folder.Write("local/large", string.Join(' ', Enumerable.Range(0, 1_000_000)));
        _roost.Folder.Write("earlier/old/stale.txt", "stale");
        _roost.Folder.Write("earlier/plain.txt", "an earlier version");
        await StartAsync(database);

        await RcloneAsync("sync", "earlier", $":{into}:");
        await RcloneAsync("sync", "local", $":{into}:");
        _roost.Process.Kill();
        await _roost.ExitCodeAsync();
        await _roost.LaunchAsync("run");
        await RcloneAsync("sync", $":{outOf}:", "back");

        Assert.Equal("", (await Tool.RunAsync("diff", "-r", _roost.Folder["local"], _roost.Folder["back"])).Succeeded());
    }

    [Fact]
    public async Task Litmus_passes_in_postgres()
    {
        await StartAsync("postgres");

        var report = await new Tool("litmus") { Folder = _roost.Folder.Path }.RunAsync([$"{_roost.Url()}/dav/", "ann", "secret"]);

        Assert.Equal(5, report.Succeeded().AsSpan().Count("passed, 0 failed"));
    }

    [Fact]
    public async Task A_site_in_the_database_shows_each_change_at_once_and_no_source_of_a_script()
    {
        await StartAsync("sqlite");
        Assert.Equal("404", await StatusAsync("/page.html"));

        foreach (var text in (string[])["first version", "other version"])
        {
            await UploadAsync("page.html", text);
            Assert.Equal(text, await CurlAsync($"{_roost.Url()}/page.html"));
            Assert.Equal(text[1..5], await CurlAsync("-r", "1-4", $"{_roost.Url()}/page.html"));
        }

        await UploadAsync("run.cgi", "#!/bin/sh");
        Assert.Equal("403", await StatusAsync("/run.cgi"));
        Assert.Contains("db:home/ann/page.html",
            (await _roost.CommandAsync("explain", "-o", "web.main.listen=127.0.0.1:80", "http://127.0.0.1/page.html")).All, StringComparison.Ordinal);

        await UploadAsync(".htpasswd", "bob:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=");
        await UploadAsync(".htaccess", "AuthType Basic\nAuthName x\nAuthUserFile .htpasswd\nRequire valid-user");
        Assert.Equal(("401", "200"), (await StatusAsync("/page.html"), await StatusAsync("/page.html", "-u", "bob:secret")));
    }

    [Fact]
    public async Task Postgres_may_go_away_and_come_back()
    {
        await StartAsync("postgres");
        await UploadAsync("a.txt", "kept");

        await postgres.StopAsync();
        var status = await StatusAsync("/dav/a.txt", "-u", "ann:secret");
        await postgres.StartAsync();

        Assert.Equal("500", status);
        Assert.Contains("Check that PostgreSQL runs", _roost.Output, StringComparison.Ordinal);
        await Wait.UntilAsync(async () => await StatusAsync("/dav/a.txt", "-u", "ann:secret") == "200");
    }

    [Fact]
    public async Task Bans_and_statistics_are_kept_in_postgres()
    {
        await StartAsync("postgres");
        await UploadAsync("a.txt", "");
        (await _roost.CommandAsync("ban", "add", "192.0.2.7")).Succeeded();
        (await _roost.CommandAsync("stop")).Succeeded();

        Assert.Contains("192.0.2.7", (await _roost.CommandAsync("ban", "list")).Succeeded(), StringComparison.Ordinal);
        Assert.Contains("ftp.main", (await _roost.CommandAsync("stats")).Succeeded(), StringComparison.Ordinal);
        Assert.False(File.Exists(_roost.Folder["data/roost.db"]));
    }

    private static async Task<string> CurlAsync(params string[] arguments) => (await Tool.RunAsync("curl", ["-sS", .. arguments])).Succeeded();

    private Task<string> StatusAsync(string path, params string[] options) =>
        CurlAsync([.. options, "-o", "/dev/null", "-w", "%{http_code}", _roost.Url() + path]);

    private async Task UploadAsync(string name, string text) =>
        (await new Tool("curl") { Input = text }.RunAsync(["-sS", "-u", "ann:secret", "-T", "-", $"{_roost.Url("ftp")}/{name}"])).Succeeded();

    private async Task RcloneAsync(params string[] arguments)
    {
        var rclone = new Tool("rclone") { Folder = _roost.Folder.Path };
        var password = (await rclone.RunAsync(["obscure", "secret"])).Succeeded().Trim();
        (await rclone.RunAsync(
        [
            "--config", "", "--retries", "1", "--webdav-url", $"{_roost.Url()}/dav", "--webdav-user", "ann", "--webdav-pass", password,
            "--ftp-host", "127.0.0.1", "--ftp-port", $"{_roost.Port("ftp")}", "--ftp-user", "ann", "--ftp-pass", password, .. arguments,
        ])).Succeeded();
    }

    private async Task StartAsync(string database) => await _roost.StartAsync($$"""
        {{(database == "postgres" ? $"server.database = '{await postgres.CreateAsync()}'" : "")}}
        users.ann = { password = "plain:secret", root = "db:home/{user}", can = "all", quota = "1 GB" }
        ftp.main.listen = "127.0.0.1:0"

        [web.main]
        listen = "127.0.0.1:0"
        root = "db:home/ann"
        htaccess = true
        paths = [{ match = "/dav", webdav = true }, { match = "*.cgi", cgi = true }]
        """);
}
