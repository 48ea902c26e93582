using System.Net;
using System.Net.Sockets;

namespace Roost.Tests.Network;

public sealed class AddressTests : ServerTest
{
    [Fact]
    public async Task A_port_in_use_falls_back_and_stays_over_a_reload()
    {
        using var taken = new TcpListener(IPAddress.Loopback, 0);
        taken.Start();
        var (busy, spare) = (((IPEndPoint)taken.LocalEndpoint).Port, SparePorts.Take());
        var configuration = $"[web.main]\nlisten = '127.0.0.1:{busy}'\nfallback_ports = [{busy}, {spare}]\nstatus = 410\n";

        await Server.StartAsync(configuration);
        taken.Stop();
        await Server.ReloadAsync(configuration + "# Again.");

        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        Assert.Equal((spare, HttpStatusCode.Gone), (Server.Port(), (await client.GetAsync(Server.Url())).StatusCode));
    }

    [Fact]
    public async Task An_offset_shifts_every_port_that_is_named()
    {
        var port = SparePorts.Take();

        await Server.StartAsync($"server.port_offset = {port - 80}\n[web.main]\nlisten = '127.0.0.1:80'\nroot = 'www'");

        Assert.Equal(port, Server.Port());
        Assert.Contains("is above 65535", await CheckAsync("server.port_offset = 65500\n[web.main]\nlisten = ':80'\nroot = 'www'"),
            StringComparison.Ordinal);
    }

    [Fact]
    public async Task An_address_that_is_not_up_yet_can_be_waited_for()
    {
        const string Absent = "[web.main]\nlisten = '192.0.2.7:0'\nroot = 'www'";
        await Server.StartSiteAsync();

        Assert.Contains("`wait_for_addresses`", (await Server.ReloadAsync(Absent)).Problems[0], StringComparison.Ordinal);
        Assert.True((await Server.ReloadAsync($"server.wait_for_addresses = true\n{Absent}")).IsLive);
    }
}
