using System.Net;

namespace Roost.Tests.Web;

/// <summary>Each way in which bytes reach the socket. <c>./test</c> runs these on both transports.</summary>
public sealed class TransportTests : ServerTest
{
    // Held to the end of a turn, copied, sent from memory, and sent from the file.
    private static readonly int[] Sizes = [0, 1, 7000, 16_300, 16 * 1024, 300_000, (1 << 20) + 1, 9_000_000];

    [Fact]
    public async Task Pipelined_replies_of_all_sizes_keep_their_order_for_a_client_that_reads_late()
    {
        var files = Sizes.Select(Write).ToList();
        await Server.StartSiteAsync("log.format = '$sent'");
        int[] order = [.. Enumerable.Range(0, 48).Select(n => n * 5 % files.Count)];
        using var http = await Server.OpenAsync();

        await http.SendAsync(string.Concat(order.Select(n => $"{new RawRequest($"/{Sizes[n]}")}")));

        foreach (var n in order)
        {
            Assert.True((await http.ReadBodyAsync(await http.ReadHeadAsync())).SequenceEqual(files[n]), $"{Sizes[n]} bytes");
        }

        Assert.Equal(order.Select(n => $"{Sizes[n]}"), await Server.ReadLogAsync("web-main.log", order.Length));
    }

    [Fact]
    public async Task Streams_of_all_sizes_on_one_HTTP2_connection_arrive_whole()
    {
        var files = Sizes.Select(Write).ToList();
        await Server.StartSiteAsync("listen_tls = '127.0.0.1:0'\ntls = 'self-signed'\nlog.format = '$protocol $sent'");
        int[] order = [.. Enumerable.Range(0, 24).Select(n => n % files.Count)];
        using var client = TrustingClient.Create();
        (client.BaseAddress, client.DefaultRequestVersion) = (Server.Url("https"), HttpVersion.Version20);

        var bodies = await Task.WhenAll(order.Select(n => client.GetByteArrayAsync($"/{Sizes[n]}"))).WaitAsync(Wait.Patience);

        Assert.All(order.Zip(bodies), each => Assert.True(each.Second.AsSpan().SequenceEqual(files[each.First])));
        Assert.Equal(order.Select(n => $"HTTP/2 {Sizes[n]}").Order(), (await Server.ReadLogAsync("web-main.log", order.Length)).Order());
        Assert.Single(Server.Server.Connections.All);
    }

    [Fact]
    public async Task HTTP2_clients_that_leave_in_the_middle_are_logged_and_are_no_fault()
    {
        const int Clients = 40, Streams = 5;
        Write(9_000_000);
        await Server.StartSiteAsync("listen_tls = '127.0.0.1:0'\ntls = 'self-signed'");

        for (var i = 0; i < Clients; i++)
        {
            using var client = TrustingClient.Create();
            (client.BaseAddress, client.DefaultRequestVersion) = (Server.Url("https"), HttpVersion.Version20);
            var bodies = await Task.WhenAll(Enumerable.Range(0, Streams).Select(_ => client.GetStreamAsync("/9000000")));
            await bodies[0].ReadExactlyAsync(new byte[100_000]);
            Array.ForEach(bodies, body => body.Dispose());
        }

        Assert.Equal(Clients * Streams, (await Server.ReadLogAsync("web-main.log", Clients * Streams)).Length);
        await Wait.UntilAsync(() => Server.Server.Status().Connections == 0);
        Assert.Equal("", Server.Errors);
    }

    [Fact]
    public async Task Small_replies_that_find_the_socket_full_arrive_when_it_has_room()
    {
        const int Requests = 1500;
        var file = Write(7000);
        await Server.StartSiteAsync();
        using var http = await Server.OpenAsync();
        await http.AskAsync(new("/7000"));

        // One at a time, so that each has a turn of its own. Together they are more than both sockets hold.
        for (var i = 0; i < Requests; i++)
        {
            await http.SendAsync($"{new RawRequest("/7000")}");
            await Task.Yield();
        }

        for (var i = 0; i < Requests; i++)
        {
            Assert.True((await http.ReadBodyAsync(await http.ReadHeadAsync())).SequenceEqual(file), $"reply {i}");
        }
    }

    [Fact]
    public async Task Clients_that_ask_together_each_get_their_own_reply_and_then_the_end()
    {
        string[] paths = [.. Enumerable.Range(0, 100).Select(n => $"/page-{n}")];
        Pages(paths);
        await Server.StartSiteAsync();

        await Task.WhenAll(paths.Select(async path =>
        {
            using var http = await Server.OpenAsync();
            for (var left = 20; left >= 0; left--)
            {
                Assert.Equal(path, (await http.AskAsync(new(path, left == 0 ? ["Connection: close"] : []))).Text);
            }

            Assert.Equal(0, await http.ReadToEndAsync());
        }));
    }

    [Fact]
    public async Task A_range_of_a_large_file_is_exact_and_the_connection_goes_on()
    {
        var file = Write(9_000_000);
        await Server.StartSiteAsync();
        using var http = await Server.OpenAsync();

        var range = await http.AskAsync(new("/9000000", "Range: bytes=3-8000002"));
        var head = await http.AskAsync(new("/9000000") { Method = "HEAD" });

        Assert.True(file.AsSpan(3, 8_000_000).SequenceEqual(range.Body));
        Assert.Equal((206, 200, 404), (range.Status, head.Status, (await http.AskAsync(new("/none"))).Status));
    }

    [Fact]
    public async Task Files_that_are_asked_for_often_stay_exact_while_they_push_each_other_out_and_change()
    {
        int[] sizes = [.. Enumerable.Range(40_000, 40)];
        var files = sizes.ToDictionary(size => size, Write);
        await Server.StartSiteAsync();

        await Task.WhenAll(sizes.Select(async size =>
        {
            using var http = await Server.OpenAsync();
            for (var from = 0; from < 150; from++)
            {
                Assert.True((await http.AskAsync(new($"/{size}", $"Range: bytes={from}-"))).Body.SequenceEqual(files[size].AsSpan(from)));
            }

            File.Move(Folder.Write($"next-{size}", "new"), Folder[$"www/{size}"], overwrite: true);
            await Task.Delay(1);
            Assert.Equal("new", (await http.AskAsync(new($"/{size}"))).Text);
        }));
    }

    [Fact]
    public async Task Looking_at_what_a_connection_does_never_disturbs_it()
    {
        Pages("/a");
        await Server.StartSiteAsync();
        using var http = await Server.OpenAsync();
        await http.AskAsync(new("/a"));
        var connection = Server.Server.Connections.All.Single();

        var asking = Task.Run(async () =>
        {
            for (var i = 0; i < 5000; i++)
            {
                Assert.Equal(200, (await http.AskAsync(new("/a"))).Status);
            }
        }, TestContext.Current.CancellationToken);
        while (!asking.IsCompleted)
        {
            connection.Describe!();
        }

        await asking;
    }

    private byte[] Write(int size)
    {
        var bytes = new byte[size];
        new Random(size).NextBytes(bytes);
        File.WriteAllBytes(Folder[$"www/{size}"], bytes);
        return bytes;
    }
}
