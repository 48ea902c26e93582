using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Roost.Ftp;
using Roost.Ftp.Data;

namespace Roost.Tests.Ftp;

public sealed class DataPortTests
{
    private static readonly IPAddress Stranger = IPAddress.Parse("127.0.0.2");

    [Fact]
    public async Task PASV_on_all_addresses_names_the_one_that_a_local_client_reached()
    {
        await using var site = await FtpSite.StartAsync("public_address = '203.0.113.7'", listen: "listen = ':0'");
        using var talk = await Talk.ConnectAsync(new IPEndPoint(IPAddress.Parse("127.0.0.3"), site.Address.Port));
        await talk.ExpectAsync(220);
        await talk.SignInAsync();
        var reply = await talk.SayAsync("PASV", 227);
        Assert.StartsWith("227 Entering Passive Mode (127,0,0,3,", reply, StringComparison.Ordinal);
        var data = await Talk.DialAsync(DataAddress.Parse(reply.Split('(', ')')[1])!);
        await talk.SayAsync("NLST", 150);
        Assert.Empty(await talk.ReceiveAsync(data));
    }

    [Theory]
    [InlineData("127.0.0.1", "10.0.0.5")]
    [InlineData("192.168.1.9", "10.0.0.5")]
    [InlineData("198.51.100.1", "203.0.113.7")]
    public void Only_clients_from_outside_are_told_the_public_address(string client, string told) =>
        Assert.Equal(told, PublicAddress.Parse("203.0.113.7").For(IPAddress.Parse(client), IPAddress.Parse("10.0.0.5")).ToString());

    [Fact]
    public async Task Each_EPSV_frees_the_last_port_and_with_none_free_the_connection_lives()
    {
        var first = SparePorts.Take(2);
        await using var site = await FtpSite.StartAsync($"passive_ports = '{first}-{first + 1}'");
        using var one = await site.SignInAsync();
        using var two = await site.SignInAsync();
        using var three = await site.SignInAsync();
        for (var i = 0; i < 100; i++)
        {
            Assert.InRange((await one.PassiveAsync()).Port, first, first + 1);
        }

        await two.PassiveAsync();
        await three.PlayAsync("EPSV -> 425", "PASV -> 425", "NOOP -> 200");
        await two.SayAsync("QUIT", 221);
        for (var i = 0; i < 20; i++)
        {
            Assert.Empty(await three.LinesAsync("NLST"));
        }
    }

    [Fact]
    public async Task A_stranger_at_the_passive_port_gets_nothing_and_spoils_nothing()
    {
        await using var site = await FtpSite.StartAsync();
        site.Files.Write("home/f", "mine");
        using var talk = await site.SignInAsync();
        var port = await talk.PassiveAsync();
        using var stranger = await Talk.DialAsync(port, Stranger);
        var own = await Talk.DialAsync(port);
        await talk.SayAsync("RETR f", 150);
        Assert.Equal("mine"u8.ToArray(), await talk.ReceiveAsync(own));
        Assert.Equal(0, await stranger.ReceiveAsync(new byte[1]));
    }

    [Theory]
    [InlineData("PORT 127,0,0,1,{1},{2}", false)]
    [InlineData("EPRT |1|127.0.0.1|{0}|", false)]
    [InlineData("EPRT !1!127.0.0.1!{0}!", true)]
    public async Task The_server_connects_to_an_active_client(string form, bool tls)
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        site.Files.Write("home/f", "x");
        using var talk = await site.SignInAsync(tls: tls);
        using var listener = Listen(IPAddress.Loopback);
        await talk.PlayAsync($"{Fill(form, listener)} -> 200", "RETR f -> 150");
        Assert.Equal("x"u8.ToArray(), await talk.ReceiveAsync(await listener.AcceptSocketAsync()));
    }

    [Theory]
    [InlineData("PORT 127,0,0,2,{1},{2}")]
    [InlineData("EPRT |1|127.0.0.2|{0}|")]
    [InlineData("EPRT |1|::ffff:127.0.0.2|{0}|")]
    public async Task The_server_connects_to_nobody_but_the_client(string form)
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        using var listener = Listen(Stranger);
        await talk.PlayAsync("EPSV -> 229", $"{Fill(form, listener)} -> 504", "LIST -> 425");
        Assert.False(listener.Pending());
    }

    [Fact]
    public async Task Foreign_addresses_can_be_allowed()
    {
        await using var site = await FtpSite.StartAsync("foreign_data_addresses = true");
        using var talk = await site.SignInAsync();
        using var listener = Listen(Stranger);
        await talk.PlayAsync($"{Fill("PORT 127,0,0,2,{1},{2}", listener)} -> 200", "NLST -> 150");
        Assert.Empty(await talk.ReceiveAsync(await listener.AcceptSocketAsync()));
        var data = await Talk.DialAsync(await talk.PassiveAsync(), Stranger);
        await talk.SayAsync("NLST", 150);
        Assert.Empty(await talk.ReceiveAsync(data));
    }

    [Theory]
    [InlineData(1023, false, false)]
    [InlineData(1024, false, true)]
    [InlineData(1023, true, true)]
    public void Low_ports_must_be_allowed(int port, bool allowed, bool accepted)
    {
        var settings = new FtpSettings { ForeignDataAddresses = true, LowDataPorts = allowed };
        Assert.Equal(accepted, ActivePort.Objection(new IPEndPoint(Stranger, port), Stranger, settings) is null);
    }

    [Fact]
    public async Task Malformed_addresses_are_refused_and_EPSV_ALL_ends_the_other_ways()
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        using var listener = Listen(IPAddress.Loopback);
        await talk.PlayAsync("PORT 1,2,3 -> 501", "PORT 127,0,0,1,256,1 -> 501", "PORT 127,0,0,1,0,0 -> 501", "EPRT | -> 501");
        await talk.SayAsync("EPRT |1|x|1|", 501);
        await talk.PlayAsync("EPRT |1|127.0.0.1|65536| -> 501", "EPRT |3|x|1| -> 522", "EPSV 2 -> 522", "EPSV 1 -> 229", "EPSV ALL -> 200");
        await talk.PlayAsync("PASV -> 503", $"{Fill("PORT 127,0,0,1,{1},{2}", listener)} -> 503", "EPSV -> 229");
    }

    [Theory]
    [InlineData("passive", "PASV -> 502", "EPSV -> 502")]
    [InlineData("active", "PORT x -> 502", "EPRT x -> 502")]
    public async Task A_mode_can_be_switched_off(string mode, params string[] steps)
    {
        await using var site = await FtpSite.StartAsync($"{mode} = false");
        using var talk = await site.SignInAsync();
        await talk.PlayAsync(steps);
    }

    [Fact]
    public async Task A_data_connection_that_never_comes_ends_in_425()
    {
        await using var site = await FtpSite.StartAsync("limits = { data_connect = '1s' }");
        using var talk = await site.SignInAsync();
        await talk.PlayAsync("EPSV -> 229", "STOR f -> 150");
        await talk.ExpectAsync(425);
        await talk.SayAsync("SIZE f", 550);
    }

    [Fact]
    public async Task IPv6_has_the_extended_commands()
    {
        Assert.SkipUnless(Socket.OSSupportsIPv6, "This machine has no IPv6.");
        await using var site = await FtpSite.StartAsync(listen: "listen = '[::1]:0'");
        using var talk = await site.SignInAsync();
        await talk.UploadAsync("STOR f", "x");
        using var listener = Listen(IPAddress.IPv6Loopback);
        await talk.PlayAsync("PASV -> 425", $"{Fill("EPRT |2|::1|{0}|", listener)} -> 200", "RETR f -> 150");
        Assert.Equal("x"u8.ToArray(), await talk.ReceiveAsync(await listener.AcceptSocketAsync()));
    }

    private static TcpListener Listen(IPAddress address, int port = 0)
    {
        var listener = new TcpListener(address, port);
        listener.Start();
        return listener;
    }

    private static string Fill(string form, TcpListener listener)
    {
        var port = ((IPEndPoint)listener.LocalEndpoint).Port;
        return string.Format(CultureInfo.InvariantCulture, form, port, port >> 8, port & 0xFF);
    }
}
