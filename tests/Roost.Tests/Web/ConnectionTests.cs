using System.Globalization;

namespace Roost.Tests.Web;

public sealed class ConnectionTests : ServerTest
{
    public ConnectionTests() => Pages("/index.html");

    [Theory]
    [InlineData("connections", 503)]
    [InlineData("connections_per_client", 429)]
    public async Task A_silent_connection_takes_a_place_and_one_too_many_is_closed(string limit, int status)
    {
        await Server.StartSiteAsync($"limits.{limit} = 1");
        using var first = await Server.OpenAsync();
        using var second = await Server.OpenAsync();
        Task<long>[] ends = [first.ReadToEndAsync(), second.ReadToEndAsync()];

        Assert.Equal(0, await await Task.WhenAny(ends));

        Assert.Equal(status, await Server.StatusAsync("/"));
        Assert.NotEqual(ends[0].IsCompleted, ends[1].IsCompleted);
    }

    [Theory]
    [InlineData("1.0", "chunked", 400)]
    [InlineData("1.1", "gzip, chunked", 501)]
    public async Task A_body_whose_coding_cannot_be_undone_is_refused_and_ends_the_connection(string version, string coding, int status)
    {
        await Server.StartSiteAsync();
        using var http = await Server.OpenAsync();

        await http.SendAsync($"GET / HTTP/{version}\r\nHost: a\r\nConnection: keep-alive\r\nTransfer-Encoding: {coding}\r\n\r\n0\r\n\r\n");
        var head = await http.ReadHeadAsync();
        await http.ReadBodyAsync(head);

        Assert.Equal((status, 0), (head.Status, await http.ReadToEndAsync()));
    }

    [Fact]
    public async Task A_whole_url_names_the_site_whatever_the_host_header_says()
    {
        await Server.StartSiteAsync("hosts = 'a.example'");

        Assert.Equal(200, (await Server.AskAsync(new("http://a.example/") { Host = "b.example" })).Status);
        Assert.Equal(404, (await Server.AskAsync(new("http://b.example/") { Host = "a.example" })).Status);
    }

    [Fact]
    public async Task A_client_whom_the_site_refuses_takes_none_of_its_places()
    {
        await Server.StartSiteAsync("clients = '127.0.0.1'\nlimits.connections = 1");
        using var stranger = await Server.OpenAsync("127.0.0.2");

        Assert.Equal((403, 200), ((await stranger.AskAsync(new("/"))).Status, await Server.StatusAsync("/")));
    }

    [Fact]
    public async Task A_broken_download_is_logged_with_no_more_than_the_sockets_could_hold()
    {
        const int Downloads = 30;
        using (var file = File.Create(Folder["www/big.bin"]))
        {
            file.SetLength(5_000_000_000);
        }

        await Server.StartSiteAsync("log.format = '$sent'");
        for (var i = 0; i < Downloads; i++)
        {
            using var http = await Server.OpenAsync();
            await http.SendAsync($"{new RawRequest("/big.bin")}");
            await http.ReadHeadAsync();
        }

        // Linux lets a socket's send buffer grow to 4 MiB.
        Assert.All(await Server.ReadLogAsync("web-main.log", Downloads),
            sent => Assert.InRange(long.Parse(sent, CultureInfo.InvariantCulture), 0, 5_000_000));
    }

    [Fact]
    public async Task Plain_http_on_a_tls_port_gets_400_with_a_hint()
    {
        await Server.StartAsync("[web.main]\nlisten_tls = '127.0.0.1:0'\ntls = 'self-signed'\nroot = 'www'");
        using var http = new RawHttp(await Server.ConnectAsync("https"));

        var reply = await http.AskAsync(new("/"));

        Assert.Equal((400, "This port speaks HTTPS. Begin the address with https:// instead of http://.\n"), (reply.Status, reply.Text));
        Assert.Equal(0, await http.ReadToEndAsync());
    }
}
