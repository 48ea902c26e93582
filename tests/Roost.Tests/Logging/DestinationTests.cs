using System.Net;
using System.Net.Sockets;
using System.Text;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using Roost.Configuration;
using Roost.Limiting;
using Roost.Logging;
using Roost.Logging.Output;

namespace Roost.Tests.Logging;

public sealed class DestinationTests : LogTest
{
    [Fact]
    public async Task Planning_writes_nothing_and_activating_makes_private_files()
    {
        var plan = Compile("web = { main = true, '../a b' = true, off = false }").Valid.Plan;
        await Logs.FlushAsync();
        Assert.False(Directory.Exists(Folder["logs"]));

        Logs.Activate(plan);
        await Logs.FlushAsync();

        var files = Directory.GetFiles(Folder["logs"]).Order(StringComparer.Ordinal).ToList();
        Assert.Equal(["roost.log", "web-.._a_b.log", "web-main.log"], files.Select(Path.GetFileName));
        Assert.All(files, file => Assert.False(File.GetUnixFileMode(file).HasFlag(UnixFileMode.OtherRead)));
    }

    [Fact]
    public async Task Services_that_share_a_file_lose_and_mix_no_line_even_over_a_reload()
    {
        const string Text = "web.a = { file = 'all.log', format = '$service $sent' }\nweb.b = { file = './all.log', format = '$service $sent' }";
        var logs = Activate(Text).Access;

        await Task.WhenAll(logs.Select((log, service) => Task.Run(() =>
        {
            for (var i = 0; i < 20_000; i++)
            {
                log = i == 10_000 ? Activate(Text).Access[service] : log;
                log!.Write(Request with { BytesSent = i });
            }
        })));

        var lines = await LinesAsync("all.log");
        Assert.All(["web.a", "web.b"], service => Assert.Equal(
            Enumerable.Range(0, 20_000).Select(i => $"{service} {i}"), lines.Where(line => line.StartsWith(service, StringComparison.Ordinal))));
    }

    [Fact]
    public async Task Lines_reach_the_file_unasked_and_at_the_latest_when_the_server_stops()
    {
        var log = Open("format = '$status'");
        await Logs.FlushAsync();
        log.Write(Request);
        await Wait.UntilAsync(() => Folder.Read("logs/web-main.log") == "200\n");

        log.Write(Request with { Status = 404 });
        await Logs.DisposeAsync();

        Assert.Equal("200\n404\n", Folder.Read("logs/web-main.log"));
    }

    [Theory]
    [InlineData("stdout")]
    [InlineData("linked.log")]
    public async Task A_log_can_go_to_standard_output(string file)
    {
        Folder.Link("logs/linked.log", "/dev/stdout");
        Open($"file = '{file}'\nformat = '$status'").Write(Request);
        await Logs.FlushAsync();

        Assert.Equal("200\n", Output.ToString());
    }

    [Fact]
    public async Task A_server_without_a_logs_folder_logs_to_standard_output()
    {
        var plan = Logs.Plan(folder: null, new LogFileSettings(), new Diagnostics());
        AccessLog.Compile(new LogSettings(), "web.main", plan)!.Write(Request);
        await Logs.FlushAsync();

        Assert.Empty(plan.Files);
        Assert.StartsWith("192.0.2.1 ", Output.ToString());
    }

    [Fact]
    public async Task Syslog_gets_a_datagram_for_each_line_with_its_severity()
    {
        using var server = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
        var target = $"syslog://{server.Client.LocalEndPoint}";
        Activate($"server = '{target}'\nweb.main = {{ file = '{target}', format = '$status' }}").Access[0]!.Write(Request);
        Log(LogLevel.Error, "Broken.");

        var header = $"1 2026-03-04T10:35:09.042-03:30 {Environment.MachineName} roost {Environment.ProcessId} - - ";
        Assert.Equal($"<30>{header}200", await ReceiveAsync(server.Client));
        Assert.Equal($"<27>{header}2026-03-04T10:35:09.042-03:30 error: Broken.", await ReceiveAsync(server.Client));
    }

    [Fact]
    public async Task A_local_syslog_socket_gets_the_traditional_form()
    {
        using var server = new Socket(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
        server.Bind(new UnixDomainSocketEndPoint(Folder["log.sock"]));

        Open($"file = 'syslog:{Folder["log.sock"]}'\nformat = '$status'").Write(Request);

        Assert.Equal($"<30>Mar  4 10:35:09 roost[{Environment.ProcessId}]: 200", await ReceiveAsync(server));
    }

    [Fact]
    public async Task The_server_s_messages_go_to_both_places_and_no_line_break_forges_one()
    {
        Activate("server.utc = true");
        Log(LogLevel.Warning, "No user Zoë\r\n2026 error: forged\e");

        string[] expected = ["2026-03-04T14:05:09.042+00:00 warning: No user Zoë", @"    2026 error: forged\x1B"];
        Assert.Equal(expected, await LinesAsync("roost.log"));
        Assert.Equal(string.Join('\n', expected) + "\n", Errors.ToString());
    }

    [Fact]
    public async Task A_file_that_fails_is_reported_once_and_loses_lines_only_after_a_while()
    {
        var log = Open("format = '$sent'");
        async Task WriteWhileBlockedAsync(int number, TimeSpan blockedFor)
        {
            await Logs.FlushAsync();
            File.Delete(Folder["logs/web-main.log"]);
            var obstacle = Folder.Folder("logs/web-main.log");
            log.Write(Request with { BytesSent = number });
            await Logs.FlushAsync();
            Time.Advance(blockedFor);
            await Logs.FlushAsync();
            Directory.Delete(obstacle);
        }

        await WriteWhileBlockedAsync(1, LogChannel.Patience / 2);
        Assert.Equal(["1"], await LinesAsync());
        Assert.Single(Errors.ToString().Split('\n'), line => line.Contains("cannot be written", StringComparison.Ordinal));

        await WriteWhileBlockedAsync(2, LogChannel.Patience);
        log.Write(Request with { BytesSent = 3 });
        Assert.Equal(["3"], await LinesAsync());
        Assert.Contains("1 lines were dropped", Errors.ToString());
    }

    [Fact]
    public void Waiting_lines_take_bounded_memory_and_a_full_queue_silences_no_other()
    {
        var shared = new Allowance(2);
        var (busy, quiet, block) = (new LineQueue(shared), new LineQueue(shared), new byte[LineQueue.BlockSize]);

        Assert.Equal(3, Enumerable.Range(0, 10).Count(_ => busy.TryAdd(block)));
        Assert.True(quiet.TryAdd(block));
        busy.Drain(lines => lines.Length);
        Assert.True(shared.IsUnused);
    }

    [Theory]
    [InlineData("web.a = '.'", "is a folder")]
    [InlineData("web.a = 'file/a.log'", "is not a folder")]
    [InlineData("web.a = 'stderr'", "cannot go to")]
    [InlineData("web.a = 'syslog://name'", "not the address of a syslog server")]
    [InlineData("web.a.rotate = 'dayly'", "Did you mean `daily`?")]
    [InlineData("web.a.rotate = ['never', 'daily']", "says both")]
    [InlineData("web.a = { file = 'a', keep = 1 }\nweb.b = { file = 'a', keep = 2 }", "rotated differently at command line:1")]
    [InlineData("web.a = { file = 'stdout', keep = 1 }", "warning: `keep` has no effect")]
    [InlineData("web.a = { format = '$status', resolve = true }", "warning: `resolve` has no effect")]
    public void A_log_that_cannot_work_as_written_is_reported(string text, string expected)
    {
        Folder.Write("logs/file", "");
        Assert.Contains(expected, Compile(text).Problem.ToString());
    }

    [Fact]
    public async Task A_line_waits_for_its_client_s_name_without_holding_up_the_request_and_the_name_is_remembered()
    {
        var (answer, lookups) = (new TaskCompletionSource<string?>(), 0);
        Resolver = _ =>
        {
            Interlocked.Increment(ref lookups);
            return answer.Task;
        };
        var log = Open("resolve = true\nformat = '$client $client_address $agent'");
        var headers = new HeaderDictionary { ["User-Agent"] = "first" };

        log.Write(Request with { RequestHeaders = headers });
        headers["User-Agent"] = "second";
        Assert.Empty(await LinesAsync());
        answer.SetResult("a.example.org");
        await Wait.UntilAsync(async () => (await LinesAsync()).Length == 1);
        log.Write(Request with { RequestHeaders = headers });

        Assert.Equal(["a.example.org 192.0.2.1 first", "a.example.org 192.0.2.1 second"], await LinesAsync());
        Assert.Equal(1, lookups);
    }

    [Theory]
    [InlineData("silent")]
    [InlineData("failing")]
    [InlineData("forging")]
    public async Task Without_a_good_answer_in_time_the_address_is_logged(string resolver)
    {
        Resolver = _ => resolver switch
        {
            "silent" => new TaskCompletionSource<string?>().Task,
            "failing" => throw new SocketException(),
            _ => Task.FromResult<string?>("a - admin"),
        };
        Open("resolve = true\nformat = '$client'").Write(Request);
        Time.Advance(resolver == "silent" ? HostNames.Patience : TimeSpan.Zero);

        await Wait.UntilAsync(async () => (await LinesAsync()).Length > 0);

        Assert.Equal(["192.0.2.1"], await LinesAsync());
    }

    [Fact]
    public async Task Only_a_few_lookups_run_at_once_and_stopping_writes_the_lines_that_wait()
    {
        Resolver = _ => new TaskCompletionSource<string?>().Task;
        var log = Open("resolve = true");
        for (var i = 1; i <= 100; i++)
        {
            log.Write(Request with { Client = IPAddress.Parse($"192.0.2.{i}") });
        }

        Assert.Equal(100 - HostNames.MaxLookups, (await LinesAsync()).Length);
        await Logs.DisposeAsync();
        Assert.Equal(100, (await LinesAsync()).Length);
    }

    private static async Task<string> ReceiveAsync(Socket socket)
    {
        var buffer = new byte[1000];
        return Encoding.UTF8.GetString(buffer, 0, await socket.ReceiveAsync(buffer).WaitAsync(Wait.Patience));
    }

    private void Log(LogLevel level, string message) => Logs.Provider.CreateLogger("").Log(level, default, message, null, (text, _) => text);
}
