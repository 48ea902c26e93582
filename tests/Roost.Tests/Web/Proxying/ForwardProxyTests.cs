using System.Net;
using System.Net.Sockets;
using Roost.Access;
using Roost.Web.Proxying;

namespace Roost.Tests.Web.Proxying;

// Every destination here is a listener of the test's own. Other addresses are judged by the rule alone, without a socket.
public sealed class ForwardProxyTests : ProxyTest
{
    private string Authority => $"127.0.0.1:{Backend.Port}";

    [Theory]
    [InlineData("*", "93.184.216.34 2606:2800:220:1::1 ::ffff:93.184.216.34", true)]
    [InlineData("*", "127.0.0.1 127.9.9.9 0.0.0.0 10.0.0.1 172.31.0.1 192.168.0.1 169.254.0.1 100.64.0.1 224.0.0.1 255.255.255.255", false)]
    [InlineData("*", ":: ::1 ::ffff:127.0.0.1 ::127.0.0.1 fd00::1 fe80::1 ff02::1 64:ff9b::a00:1 2002:a00:1:: 2001::1", false)]
    [InlineData("*", "93.184.216.99 ::ffff:93.184.216.99", false)]
    [InlineData("10.0.0.5 93.184.216.99 *", "10.0.0.5 93.184.216.99 93.184.216.34", true)]
    [InlineData("!10.0.0.5 lan", "10.0.0.5 127.0.0.1 93.184.216.34", false)]
    [InlineData("* lan", "10.0.0.5", true)]
    public void Only_public_addresses_of_other_machines_need_no_listing(string list, string addresses, bool isAllowed)
    {
        var rule = new DestinationRule([.. list.Split(' ').Select(ClientRule.Parse)]);
        IPAddress[] own = [IPAddress.Parse("93.184.216.99")];

        Assert.All(addresses.Split(' '), each => Assert.Equal(isAllowed, rule.Allows(IPAddress.Parse(each), own)));
    }

    [Theory]
    [InlineData("forward_proxy = true", "needs `clients`")]
    [InlineData("forward_proxy.clients = \"*\"", "open to the whole world")]
    [InlineData("forward_proxy.clients = \"lan\"\nhosts = \"example.org\"", "cannot have `hosts`")]
    [InlineData("forward_proxy = { clients = \"lan\", connect_ports = \"9-1\" }", "neither a port nor a range")]
    public async Task Check_names_the_mistake(string settings, string problem) =>
        Assert.Contains(problem, await CheckAsync(TestServer.Site(settings)), StringComparison.Ordinal);

    [Fact]
    public async Task It_is_off_by_default()
    {
        await Server.StartSiteAsync();

        Assert.Equal((404, 405), ((await FetchAsync(Authority)).Status, (await ConnectAsync(Authority)).Status));
        Assert.Equal(0, Backend.Connections);
    }

    [Theory]
    [InlineData("127.0.0.1")]
    [InlineData("localhost")]
    [InlineData("[::ffff:127.0.0.1]")]
    public async Task This_machine_is_closed_unless_it_is_listed(string host)
    {
        var authority = $"{host}:{Backend.Port}";
        await Server.StartSiteAsync($"clients = \"local\"\nforward_proxy.connect_ports = {Backend.Port}");

        Assert.Equal((403, 403), ((await FetchAsync(authority)).Status, (await ConnectAsync(authority)).Status));
        Assert.Equal(0, Backend.Connections);
        await LoggedAsync("`destinations` does not list");

        await Server.ReloadAsync(TestServer.Site(Open()));
        Assert.Equal(200, (await FetchAsync(authority)).Status);
    }

    [Fact]
    public async Task A_request_and_its_reply_pass_as_they_are()
    {
        Pages("/own.txt");
        Backend.Answer = head => RawBackend.Reply(head + new string(' ', 1000), 200, "Server: theirs", "Content-Type: text/plain");
        await Server.StartSiteAsync(Open() + "headers = { X-Site = \"main\" }");

        var reply = await FetchAsync(Authority, "Proxy-Connection: keep-alive", "Accept-Encoding: gzip", Ann);

        Assert.Equal($"GET /a%2f/../b?c HTTP/1.1\nHost: {Authority}\nAccept-Encoding: gzip\n{Ann}\nVia: 1.1 roost", reply.Text.Trim());
        Assert.Equal(("theirs", "1.1 roost", null), (reply["Server"], reply["Via"], reply["X-Site"]));
        Assert.Equal("/own.txt", await Server.TextAsync("/own.txt"));
    }

    [Fact]
    public async Task Clients_and_ports_are_limited()
    {
        await Server.StartSiteAsync("forward_proxy = { clients = \"127.0.0.1\", destinations = \"127.0.0.1\" }");

        Assert.Equal(403, (await Server.AskAsync(new RawRequest($"{Backend.Url}/") { Host = Authority, From = "127.0.0.2" })).Status);
        Assert.Equal(403, (await ConnectAsync(Authority)).Status);
        await Server.ReloadAsync(TestServer.Site(Open(", ports = 80")));
        Assert.Equal(403, (await FetchAsync(Authority)).Status);
        Assert.Equal(0, Backend.Connections);
    }

    [Fact]
    public async Task Users_are_asked_for_with_407()
    {
        await Server.StartSiteAsync(Open(", users = \"ann\"") + Accounts);

        var challenge = await FetchAsync(Authority, Ann);

        Assert.Equal((407, "Basic realm=\"main\", charset=\"UTF-8\""), (challenge.Status, challenge["Proxy-Authenticate"]));
        Assert.Equal(407, (await ConnectAsync(Authority)).Status);
        Assert.Equal(403, (await FetchAsync(Authority, "Proxy-" + RawHttp.Basic("jeff", "secret"))).Status);
        Assert.Equal(200, (await FetchAsync(Authority, "Proxy-" + Ann)).Status);
        Assert.DoesNotContain("Authorization", Backend.Heads.Single(), StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_tunnel_carries_early_bytes_and_delivers_all_before_it_closes()
    {
        Backend.Answer = _ => new string('a', 5_000_000);
        await Server.StartSiteAsync(Open());
        using var http = await Server.OpenAsync();

        await http.SendAsync($"{Connect(Authority)}early\n\n");

        Assert.Equal(200, (await http.ReadHeadAsync()).Status);
        Assert.Equal(5_000_000, await http.ReadToEndAsync());
        Assert.Equal("early\n\n", Backend.Heads.Single());
        Assert.Contains($"CONNECT {Authority} HTTP/1.1\" 200 5000000", (await Server.ReadLogAsync("web-main.log", 1))[0], StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_silent_tunnel_ends_at_its_limit_or_at_a_stop(bool stops)
    {
        await Server.StartSiteAsync(Open(", stream_timeout = \"5m\""));
        using var http = await Server.OpenAsync();
        await http.SendAsync($"{Connect(Authority)}");
        Assert.Equal(200, (await http.ReadHeadAsync()).Status);

        Action end = stops ? () => Server.Server.BeginStop(gradual: true) : () => Clock.Advance(TimeSpan.FromMinutes(5));
        end();

        Assert.Equal(0, await http.ReadToEndAsync());
    }

    [Fact]
    public async Task A_destination_that_is_down_gives_502()
    {
        using var down = new RawBackend(listens: false);
        await Server.StartSiteAsync($"forward_proxy = {{ clients = \"local\", destinations = \"127.0.0.1\", connect_ports = {down.Port} }}");

        Assert.Equal((502, 502), ((await FetchAsync($"127.0.0.1:{down.Port}")).Status, (await ConnectAsync($"127.0.0.1:{down.Port}")).Status));
        await LoggedAsync(new SocketException((int)SocketError.ConnectionRefused).Message);
    }

    private static RawRequest Connect(string authority) => new(authority) { Method = "CONNECT", Host = authority };

    private string Open(string more = "") =>
        $"forward_proxy = {{ clients = \"local\", destinations = \"127.0.0.1\", connect_ports = {Backend.Port}{more} }}\n";

    private Task<RawReply> FetchAsync(string authority, params string[] headers) =>
        Server.AskAsync(new RawRequest($"http://{authority}/a%2f/../b?c", headers) { Host = authority });

    private Task<RawReply> ConnectAsync(string authority) => Server.AskAsync(Connect(authority));
}
