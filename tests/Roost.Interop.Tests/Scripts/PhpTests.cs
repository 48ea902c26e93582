using System.Security.Cryptography;

namespace Roost.Interop.Tests.Scripts;

public sealed class PhpTests : IAsyncDisposable
{
    private readonly RoostProcess _roost = new();

    public PhpTests()
    {
        Tool.Find("php-cgi");
        Page("id.php", "echo getmypid();");
        Page("hold.php", "touch('held.' . getmypid()); while (!file_exists('go')) usleep(20000); echo getmypid();");
    }

    private string[] Held => [.. Directory.GetFiles(_roost.Folder["www"], "held.*").Select(path => Path.GetExtension(path)[1..])];

    public ValueTask DisposeAsync() => _roost.DisposeAsync();

    [Theory]
    [InlineData("--http1.0", "http")]
    [InlineData("--http1.1", "http")]
    [InlineData("--http2", "https")]
    public async Task Script_name_path_info_and_host_are_right_on_every_version(string version, string scheme)
    {
        Page("app/x.php", "echo \"$_SERVER[SCRIPT_NAME] $_SERVER[PATH_INFO] $_GET[q] $_SERVER[HTTP_HOST] \", $_SERVER['HTTPS'] ?? 'plain';");
        await StartAsync("true");

        var seen = await CurlAsync(version, $"{_roost.Url(scheme)}/app/x.php/a/b?q=1");

        Assert.Equal($"/app/x.php /a/b 1 127.0.0.1:{_roost.Port(scheme)} {(scheme == "https" ? "on" : "plain")}", seen);
    }

    [Fact]
    public async Task Only_an_existing_script_runs_and_no_source_is_sent()
    {
        Array.ForEach(["photo.jpg", "UPPER.PHP", "uploads/x.php", "folder/index.php", "index.php"], name => Page(name, $"echo 'ran ', '{name}';"));
        await StartAsync("true\nfallback = '/index.php'\n[[web.main.paths]]\nmatch = '/uploads'\nphp = false");

        Assert.Equal(("ran index.php", "ran UPPER.PHP"), (await GetAsync("photo.jpg/x.php"), await GetAsync("UPPER.PHP")));
        Assert.Equal(("403", "301"), (await StatusAsync("uploads/x.php"), await StatusAsync("folder")));
        Assert.Equal("ran folder/index.php", await GetAsync("folder/"));
    }

    [Fact]
    public async Task A_large_body_without_a_length_arrives_whole_and_a_larger_one_gets_413()
    {
        var body = RandomNumberGenerator.GetBytes(10_000_000);
        Page("up.php", "echo $_SERVER['CONTENT_LENGTH'], ' ', hash_file('sha256', $_FILES['f']['tmp_name'] ?? 'php://input');");
        await StartAsync("true\nlimits.body = '11 MB'");
        string[] chunked = ["-H", "Transfer-Encoding: chunked", "-H", "Content-Type: application/octet-stream", "--data-binary"];
        var (file, hash) = (_roost.Folder.Write("body", body), Convert.ToHexStringLower(SHA256.HashData(body)));

        Assert.Equal($"10000000 {hash}", await GetAsync("up.php", [.. chunked, $"@{file}"]));
        Assert.EndsWith(hash, await GetAsync("up.php", "-F", $"f=@{file}"), StringComparison.Ordinal);
        Assert.Equal("413", await StatusAsync("up.php", [.. chunked, $"@{_roost.Folder.Write("larger", new byte[11_000_001])}"]));
    }

    [Fact]
    public async Task Output_is_compressed_cookies_stay_apart_and_errors_reach_the_log()
    {
        Page("a.php", "setcookie('a', '1'); setcookie('b', '2'); error_log('my own words'); echo str_repeat(ini_get('precision'), 500000);");
        await StartAsync("{ ini = { precision = '7' }, log = 'php.log' }");

        var reply = await GetAsync("a.php", "-i", "--compressed");

        Assert.Matches("(?s)Content-Encoding: br.*Set-Cookie: a=1\r\nSet-Cookie: b=2.*\r\n\r\n7{500000}$", reply);
        await Wait.UntilAsync(() => _roost.Folder.Read("logs/php.log").Contains("/a.php: my own words", StringComparison.Ordinal));
    }

    [Fact]
    public async Task The_pool_grows_to_its_maximum_queues_the_rest_and_shrinks_to_its_minimum()
    {
        await StartAsync("{ min = 1, max = 3, queue = 2, idle_stop = '1s' }");

        var requests = Enumerable.Range(0, 6).Select(_ => StatusAsync("hold.php")).ToList();

        Assert.Equal("503", await await Task.WhenAny(requests));
        await Wait.UntilAsync(() => Held.Length == 3);
        _roost.Folder.Write("www/go", "");
        Assert.Equal(5, (await Task.WhenAll(requests)).Count(status => status == "200"));
        Assert.Equal(3, Held.Length);
        await Wait.UntilAsync(() => Held.Count(ProcessTable.IsRunning) == 1);
    }

    [Fact]
    public async Task Workers_are_recycled_by_count_without_a_failed_request()
    {
        Page("id.php", "echo getmypid(), ' ';");
        await StartAsync("{ max = 1, recycle_after = 5 }");

        var ids = (await GetAsync("id.php?[1-20]")).Split(' ', StringSplitOptions.RemoveEmptyEntries);

        Assert.Equal([5, 5, 5, 5], ids.CountBy(id => id).Select(count => count.Value));
    }

    [Theory]
    [InlineData("recycle_age = '1s'")]
    [InlineData("watch = 'restart.txt'")]
    public async Task Workers_are_recycled_by_age_or_a_changed_file(string setting)
    {
        await StartAsync($"{{ {setting} }}");
        var first = await GetAsync("id.php");

        _roost.Folder.Write("restart.txt", "");

        await Wait.UntilAsync(async () => await GetAsync("id.php") != first && !ProcessTable.IsRunning(first));
    }

    [Fact]
    public async Task A_worker_that_dies_costs_one_502_and_an_idle_one_costs_none()
    {
        Page("die.php", "exec('kill -9 ' . getmypid());");
        await StartAsync("{ max = 1 }");

        for (var i = 0; i < 3; i++)
        {
            Assert.Equal(("502", "200"), (await StatusAsync("die.php"), await StatusAsync("id.php")));
            (await Tool.RunAsync("sh", "-c", $"kill -9 {await GetAsync("id.php")}")).Succeeded();
            Assert.Equal("200", await StatusAsync("id.php"));
        }
    }

    [Fact]
    public async Task A_script_that_hangs_gets_504_and_its_worker_is_replaced()
    {
        await StartAsync("{ max = 1, timeout = '1s' }");

        Assert.Equal("504", await StatusAsync("hold.php"));

        Assert.NotEqual(Assert.Single(Held), await GetAsync("id.php"));
        await Wait.UntilAsync(() => !ProcessTable.IsRunning(Held[0]));
    }

    [Fact]
    public async Task A_script_may_finish_after_its_client_has_left_and_an_endless_one_frees_its_worker()
    {
        Page("cron.php", "ignore_user_abort(true); usleep(700000); echo 'x'; flush(); usleep(100000); touch('done');");
        Page("events.php",
            "header('Content-Type: text/event-stream'); while (true) { echo \"data: x\\n\\n\"; @ob_flush(); flush(); usleep(20000); }");
        await StartAsync("{ max = 1 }");
        var worker = await GetAsync("id.php");

        await Tool.RunAsync("curl", "-m", "0.3", $"{_roost.Url()}/cron.php");
        var events = await Tool.RunAsync("sh", "-c", $"curl -sN --compressed {_roost.Url()}/events.php | head -1");

        Assert.Equal(("data: x\n", worker), (events.Output, await GetAsync("id.php")));
        Assert.True(File.Exists(_roost.Folder["www/done"]));
    }

    [Theory]
    [InlineData("KILL")]
    [InlineData("TERM")]
    public async Task Workers_last_over_a_reload_and_none_outlives_the_server(string signal)
    {
        await StartAsync("true");
        var first = await GetAsync("id.php");
        await File.AppendAllTextAsync(_roost.Folder["roost.toml"], "\n[web.other]\nlisten = '127.0.0.2:0'\nroot = 'www'\n");
        (await _roost.CommandAsync("reload")).Succeeded();
        Assert.Equal(first, await GetAsync("id.php"));
        var holding = Tool.RunAsync("curl", $"{_roost.Url()}/hold.php");
        await Wait.UntilAsync(() => Held.Length == 1);
        string[] workers = [Held[0], await GetAsync("id.php")];

        await _roost.SignalAsync(signal);

        await Wait.UntilAsync(() => !workers.Any(ProcessTable.IsRunning));
        await holding;
    }

    [Fact]
    public async Task A_program_that_cannot_start_is_tried_again_ever_more_slowly_and_then_recovers()
    {
        _roost.Folder.Write("start.sh", "echo >>starts; [ -e mended ] && exec php-cgi");
        await StartAsync("{ command = ['sh', 'start.sh'], min = 1 }");

        await Wait.UntilAsync(() => File.Exists(_roost.Folder["starts"]) && _roost.Folder.Read("starts").Length >= 5);
        Assert.Equal("502", await StatusAsync("id.php"));
        Assert.InRange(_roost.Folder.Read("starts").Length, 5, 12);

        _roost.Folder.Write("mended", "");
        await Wait.UntilAsync(async () => await StatusAsync("id.php") == "200");
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Php_fpm_serves_more_clients_than_it_has_processes(bool overTcp)
    {
        var program = Directory.GetFiles("/usr/sbin", "php-fpm*").FirstOrDefault() ?? "php-fpm";
        var address = overTcp ? $"127.0.0.1:{SparePorts.Take()}" : _roost.Folder["fpm.sock"];
        var settings = _roost.Folder.Write("fpm.conf", $"error_log = /dev/null\n[www]\nlisten = {address}\npm = static\npm.max_children = 2\n");
        _roost.Folder.Write("elsewhere/a.php", "<?php echo php_sapi_name(), ' ', $_POST['a'], ' ';");
        Page("a.php", "");
        using var fpm = new Tool(program).Start(["-F", "-R", "-y", settings]);
        try
        {
            await StartAsync($"{{ address = '{(overTcp ? address : "unix:fpm.sock")}', remote_root = '{_roost.Folder["elsewhere"]}' }}");
            await Wait.UntilAsync(async () => await StatusAsync("a.php") == "200");

            var replies = await GetAsync("a.php?[1-40]", "-d", "a=b", "--parallel", "--parallel-immediate", "--parallel-max", "10");

            Assert.Equal(string.Concat(Enumerable.Repeat("fpm-fcgi b ", 40)), replies);
        }
        finally
        {
            fpm.Kill(entireProcessTree: true);
        }
    }

    [Fact]
    public async Task Any_fastcgi_program_can_be_a_pool()
    {
        _roost.Folder.Write("www/a.fcgi", "");
        _roost.Folder.Write("count.pl", """use FCGI; my $r = FCGI::Request(); my $n; print "X: y\n\n", ++$n while $r->Accept() >= 0;""");
        Assert.SkipUnless((await Tool.RunAsync("perl", "-MFCGI", "-e1")).ExitCode == 0, "libfcgi-perl is not installed; ./test installs it.");
        await StartAsync("false\n[[web.main.paths]]\nmatch = '*.fcgi'\nfastcgi = { command = ['perl', 'count.pl'], max = 1 }");

        Assert.Equal("123", await GetAsync("a.fcgi?[1-3]"));
    }

    private static async Task<string> CurlAsync(params string[] arguments) => (await Tool.RunAsync("curl", ["-ksS", .. arguments])).Succeeded();

    private void Page(string name, string code) => _roost.Folder.Write($"www/{name}", $"<?php {code}");

    private Task<string> GetAsync(string path, params string[] options) => CurlAsync([.. options, $"{_roost.Url()}/{path}"]);

    private Task<string> StatusAsync(string path, params string[] options) => GetAsync(path, [.. options, "-o", "/dev/null", "-w", "%{http_code}"]);

    private Task StartAsync(string php) =>
        _roost.StartAsync($"[web.main]\nlisten = '127.0.0.1:0'\nlisten_tls = '127.0.0.1:0'\ntls = 'self-signed'\nroot = 'www'\nphp = {php}\n");
}
