using System.Globalization;
using System.Text.RegularExpressions;

namespace Roost.Interop.Tests.Dav;

public sealed class DavClientTests : IAsyncDisposable
{
    private static readonly string[] Names =
        ["plain.txt", "a b/c d.txt", "p_1%3a9.deb", "t #01.mp3", "汉语/ü.txt", "q?a=b&c.txt", "it's \"so\" <x>;.txt", ".dot"];

    private readonly RoostProcess _roost = new();

    public ValueTask DisposeAsync() => _roost.DisposeAsync();

    [Fact]
    public async Task Litmus_passes_all_five_suites()
    {
        await StartAsync();

        var report = await new Tool("litmus") { Folder = _roost.Folder.Path }.RunAsync(["-k", $"{_roost.Url()}/dav/", "ann", "secret"]);

        Assert.True(Regex.Count(report.Output, @"passed, 0 failed\. 100\.0%") == 5 && !report.Output.Contains("WARNING", StringComparison.Ordinal),
            report.All);
    }

    [Theory]
    [InlineData("http")]
    [InlineData("https")]
    public async Task Rclone_syncs_a_tree_both_ways(string scheme)
    {
        Array.ForEach(Names, name => _roost.Folder.Write($"local/{name}", name));
        _roost.Folder.Write("home/old/stale.txt", "");
        await StartAsync();
        var rclone = new Tool("rclone") { Folder = _roost.Folder.Path };
        string[] remote =
        [
            "--config", "", "--no-check-certificate", "--webdav-url", $"{_roost.Url(scheme)}/dav", "--webdav-user", "ann",
            "--webdav-pass", (await rclone.RunAsync(["obscure", "secret"])).Succeeded().Trim(),
        ];

        (await rclone.RunAsync([.. remote, "sync", "local", ":webdav:"])).Succeeded();
        (await rclone.RunAsync([.. remote, "sync", ":webdav:", "back"])).Succeeded();

        Assert.Equal("", (await Tool.RunAsync("diff", "-r", _roost.Folder["local"], _roost.Folder["back"])).Succeeded());
    }

    [Fact]
    public async Task A_file_of_five_gibibytes_and_a_hundred_thousand_entries_take_little_memory()
    {
        const long Length = 5L << 30;
        _roost.Folder.Folder("home/many");
        Enumerable.Range(0, 100_000).ToList()
            .ForEach(number => File.OpenHandle(_roost.Folder[$"home/many/{number}"], FileMode.Create, FileAccess.Write).Dispose());
        using (var file = File.OpenHandle(_roost.Folder["home/large"], FileMode.Create, FileAccess.Write))
        {
            RandomAccess.SetLength(file, Length);
        }

        await StartAsync();
        await SizeOfAsync("/dav/", "-X", "PROPFIND", "-H", "Depth: 1");
        await SizeOfAsync("/dav/large", "-r", "0-1000000");
        var before = PeakMegabytes();

        Assert.Equal(Length, await SizeOfAsync("/dav/large"));
        Assert.InRange(await SizeOfAsync("/dav/many/", "-X", "PROPFIND", "-H", "Depth: 1"), 100_000 * 200, long.MaxValue);

        Assert.InRange(PeakMegabytes() - before, 0, 50);
    }

    private long PeakMegabytes()
    {
        _roost.Process.Refresh();
        return _roost.Process.PeakWorkingSet64 / 1_000_000;
    }

    private async Task<long> SizeOfAsync(string path, params string[] options) => long.Parse(
        (await Tool.RunAsync("curl", ["-fsS", "-u", "ann:secret", "-o", "/dev/null", "-w", "%{size_download}", .. options, _roost.Url() + path]))
            .Succeeded(),
        CultureInfo.InvariantCulture);

    private Task StartAsync() => _roost.StartAsync("""
        users.ann = { password = "plain:secret", root = "home", can = "all" }

        [web.main]
        listen = "127.0.0.1:0"
        listen_tls = "127.0.0.1:0"
        tls = "self-signed"
        paths = [{ match = "/dav", webdav = true }]
        """);
}
