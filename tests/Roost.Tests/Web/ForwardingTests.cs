namespace Roost.Tests.Web;

public sealed class ForwardingTests : ServerTest
{
    private const string Proxy = "127.0.0.2";

    [Theory]
    [InlineData("192.0.2.7 http example.org", "X-Forwarded-For: 192.0.2.7")]
    [InlineData("192.0.2.7 https other.example:444", "X-Forwarded-For: 192.0.2.7:5", "X-Forwarded-Proto: https",
        "X-Forwarded-Host: other.example:444")]
    [InlineData("192.0.2.7 http example.org", "X-Forwarded-For: 127.0.0.1, 192.0.2.7", "X-Forwarded-For: 10.0.0.9")]
    [InlineData("192.0.2.7 http example.org", "X-Forwarded-For: 192.0.2.7", "X-Forwarded-Proto: https, http", "X-Forwarded-Host: a/b")]
    [InlineData("2001:db8::7 https a.example", "Forwarded: for=127.0.0.1, for=\"[2001:db8::7]:9\";proto=https;host=a.example")]
    [InlineData("0.0.0.0 http example.org", "X-Forwarded-For: 127.0.0.1, unknown")]
    [InlineData("127.0.0.2 http example.org")]
    public async Task Headers_are_believed_only_from_a_trusted_proxy(string seen, params string[] headers)
    {
        await StartAsync();

        Assert.Equal(seen, (await Server.AskAsync(new("/", headers) { From = Proxy })).Text);
        Assert.Equal("127.0.0.1 http example.org", await Server.TextAsync("/", headers));
    }

    [Fact]
    public async Task Headers_that_contradict_each_other_are_refused()
    {
        await StartAsync();

        Assert.Equal(400, (await Server.AskAsync(new("/", "X-Forwarded-For: 127.0.0.1", "Forwarded: for=192.0.2.7") { From = Proxy })).Status);
    }

    [Theory]
    [InlineData("PROXY TCP4 192.0.2.7 192.0.2.1 5 80\r\n", "192.0.2.7")]
    [InlineData("PROXY TCP6 2001:db8::7 2001:db8::1 5 80\r\n", "2001:db8::7")]
    [InlineData("\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x0f\xc0\0\x02\x07\xc0\0\x02\x01\0\x05\0\x50\x04\0\0", "192.0.2.7")]
    public async Task A_proxy_header_names_the_client_who_then_cannot_name_another(string header, string client)
    {
        await StartAsync();
        using var trusted = await Server.OpenAsync(Proxy);
        using var stranger = await Server.OpenAsync();

        await trusted.SendAsync(header[..3]);
        await trusted.SendAsync(header[3..]);
        await stranger.SendAsync(header);

        Assert.Equal($"{client} http example.org", (await trusted.AskAsync(new("/", "X-Forwarded-For: 127.0.0.1"))).Text);
        Assert.InRange((await stranger.ReadHeadAsync()).Status, 400, 505);
    }

    [Fact]
    public async Task A_malformed_proxy_header_ends_the_connection()
    {
        await StartAsync();
        using var http = await Server.OpenAsync(Proxy);

        await http.SendAsync($"PROXY TCP4 nonsense\r\n{new RawRequest("/")}");

        Assert.Equal(0, await http.ReadToEndAsync());
    }

    [Fact]
    public async Task A_ban_falls_on_the_client_and_never_on_the_proxy()
    {
        await StartAsync("[bans]\nafter = 2\nexempt = []\nweights.not_found = 1");
        async Task<int> AskAsync(string path, params string[] headers) => (await Server.AskAsync(new(path, headers) { From = Proxy })).Status;

        for (var i = 0; i < 2; i++)
        {
            Assert.Equal((404, 404), (await AskAsync("/missing", "X-Forwarded-For: 192.0.2.7"), await AskAsync("/missing")));
        }

        Assert.Equal((403, 200, 200),
            (await AskAsync("/", "X-Forwarded-For: 192.0.2.7"), await AskAsync("/", "X-Forwarded-For: 192.0.2.8"), await AskAsync("/")));
    }

    private Task StartAsync(string more = "")
    {
        Folder.Write("www/index.html", "<!--#echo var=REMOTE_ADDR --> <!--#echo var=REQUEST_SCHEME --> <!--#echo var=HTTP_HOST -->");
        return Server.StartSiteAsync($"ssi = true\n[server]\ntrusted_proxies = [\"{Proxy}\", \"10.0.0.0/8\"]\n{more}");
    }
}
