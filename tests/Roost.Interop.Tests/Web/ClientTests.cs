using System.Text.Json;

namespace Roost.Interop.Tests.Web;

public sealed class ClientTests : IAsyncDisposable
{
    private static readonly string[] Names =
        ["plain.txt", "a b/c d.txt", "p_1%3a9.deb", "t #01.mp3", "汉语/ü.txt", "q?a=b&c.txt", "it's \"so\" <x>.txt", "a+b;c,d=e@f:g.txt"];

    private readonly RoostProcess _roost = new();

    public ValueTask DisposeAsync() => _roost.DisposeAsync();

    [Theory]
    [InlineData("wget", "http")]
    [InlineData("wget", "https")]
    [InlineData("lftp", "http")]
    [InlineData("lftp", "https")]
    [InlineData("rclone", "http")]
    [InlineData("rclone", "https")]
    public async Task A_mirroring_tool_follows_the_listing_to_every_awkward_name(string tool, string scheme)
    {
        Array.ForEach(Names, name => _roost.Folder.Write($"www/{name}", name));
        await StartAsync("listing = true");
        var (url, copy) = (_roost.Url(scheme), _roost.Folder.Folder("copy"));
        string[] arguments = tool switch
        {
            "wget" => ["-q", "-r", "-nH", "--no-check-certificate", "--restrict-file-names=nocontrol", "-P", copy, url],
            "lftp" => ["-c", $"set ssl:verify-certificate no; open {url}; mirror / {copy}"],
            _ => ["copy", "--config", "", "--no-check-certificate", "--http-url", url, ":http:", copy],
        };

        (await Tool.RunAsync(tool, arguments)).Succeeded();

        // wget asks for the right URL, and then decodes the name once more for its own disk.
        Assert.All(Names, name => Assert.Equal(name, _roost.Folder.Read($"copy/{(tool == "wget" ? Uri.UnescapeDataString(name) : name)}")));
    }

    [Theory]
    [InlineData("br", "--http1.1")]
    [InlineData("zstd", "--http2")]
    [InlineData("gzip", "--http2")]
    public async Task Curl_decodes_each_coding_and_resumes_a_download(string coding, string version)
    {
        var text = string.Concat(Enumerable.Range(0, 400_000).Select(number => $"{number}\n"));
        _roost.Folder.Write("www/a.txt", text);
        await StartAsync();
        var url = $"{_roost.Url("https")}/a.txt";

        var decoded = await Tool.RunAsync("curl", "-ksv", version, "--compressed", "-H", $"Accept-Encoding: {coding}", url);
        (await Tool.RunAsync("curl", "-ksf", version, "-C", "-", "-o", _roost.Folder.Write("part", text[..1_000_001]), url)).Succeeded();

        Assert.Contains($"content-encoding: {coding}", decoded.Errors, StringComparison.OrdinalIgnoreCase);
        Assert.True(decoded.Succeeded() == text && _roost.Folder.Read("part") == text);
    }

    [Fact]
    public async Task Curl_asks_again_with_http1_where_a_path_wants_that()
    {
        _roost.Folder.Write("www/old/index.html", "");
        await StartAsync("[[web.main.paths]]\nmatch = '/old'\nhttp2 = false");

        var result = await Tool.RunAsync("curl", "-ks", "--http2", "-w", "%{http_code} %{http_version}", $"{_roost.Url("https")}/old/");

        Assert.Equal("200 1.1", result.Succeeded());
    }

    [Fact]
    public async Task Many_streams_of_one_connection_are_all_answered()
    {
        _roost.Folder.Write("www/a.bin", new byte[1_200_000]);
        await StartAsync();

        var report = (await Tool.RunAsync("h2load", "-n", "100", "-c", "2", "-m", "25", $"{_roost.Url("https")}/a.bin")).Succeeded();

        Assert.Matches(@"(?s)protocol: h2.*100 succeeded.*\(120000000\) data", report);
    }

    [Theory]
    [InlineData("-tls1_2")]
    [InlineData("-tls1_3")]
    public async Task A_tls_session_resumes_after_a_reload(string version)
    {
        await StartAsync();
        var openssl = new Tool("openssl") { Folder = _roost.Folder.Path, Input = "GET / HTTP/1.0\r\n\r\n" };
        string[] connect = ["s_client", version, "-ign_eof", "-connect", $"127.0.0.1:{_roost.Port("https")}"];
        await openssl.RunAsync([.. connect, "-sess_out", "session"]);

        (await _roost.CommandAsync("reload")).Succeeded();

        Assert.Contains("Reused, TLS", (await openssl.RunAsync([.. connect, "-sess_in", "session"])).Output, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Chromium_shows_a_listing_and_runs_nothing_from_a_name()
    {
        _roost.Folder.Write("www/<img src=x onerror=document.title='run'>", "");
        await StartAsync("listing = true");

        var page = (await Tool.RunAsync("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
            "--ignore-certificate-errors", $"--user-data-dir={_roost.Folder["profile"]}", "--dump-dom", _roost.Url("https"))).Succeeded();

        Assert.Contains("<title>Index of /</title>", page, StringComparison.Ordinal);
        Assert.Contains(">&lt;img src=x", page, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Goaccess_reads_every_line_of_the_combined_log()
    {
        _roost.Folder.Write("www/index.html", "");
        await StartAsync("[[web.main.paths]]\nmatch = '/private'\nusers = '*'\n[users.'ann lee']\npassword = 'plain:x'");
        string[][] requests =
        [
            [_roost.Url()], ["-k", "--http2", _roost.Url("https")], ["--http1.0", "-I", _roost.Url()], ["-X", "BREW", _roost.Url()],
            ["-A", "\" \\ é", "-e", "\"", $"{_roost.Url()}/%22%0a?\""], ["-A", "", "-u", "ann lee:x", $"{_roost.Url()}/private"],
            ["--request-target", "a b c", _roost.Url()], ["-X", "OPTIONS", "--request-target", "*", _roost.Url()],
            [$"{_roost.Url()}/?{new string('q', 9000)}"], ["-k", $"https://127.0.0.1:{_roost.Port()}"],
        ];
        foreach (var request in requests)
        {
            await Tool.RunAsync("curl", request);
        }

        (await _roost.CommandAsync("stop")).Succeeded();
        var report = await Tool.RunAsync("goaccess", _roost.Folder["logs/web-main.log"], "--log-format=COMBINED", "--no-global-config", "-o", "json");

        using var json = JsonDocument.Parse(report.Succeeded());
        var general = json.RootElement.GetProperty("general");
        Assert.Equal((requests.Length, 0), (general.GetProperty("valid_requests").GetInt32(), general.GetProperty("failed_requests").GetInt32()));
    }

    private Task StartAsync(string settings = "") =>
        _roost.StartAsync($"[web.main]\nlisten = '127.0.0.1:0'\nlisten_tls = '127.0.0.1:0'\ntls = 'self-signed'\nroot = 'www'\n{settings}\n");
}
