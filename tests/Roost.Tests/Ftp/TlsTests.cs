using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;

namespace Roost.Tests.Ftp;

public sealed class TlsTests
{
    [Fact]
    public async Task The_commands_of_RFC_4217_come_in_their_order()
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        using var talk = await site.ConnectAsync();
        Assert.Contains(" AUTH TLS\n", await talk.SayAsync("FEAT", 211), StringComparison.Ordinal);
        await talk.PlayAsync("PBSZ 0 -> 503", "PROT P -> 503", "CCC -> 533", "AUTH GSSAPI -> 504", "auth ssl -> 234");
        await talk.HandshakeAsync();
        Assert.Equal("200 PBSZ=0", await talk.SayAsync("PBSZ 1024", 200));
        await talk.PlayAsync("AUTH TLS -> 503", "PBSZ x -> 501", "PROT S -> 536", "PROT X -> 504", "CCC -> 534", "PROT C -> 200", "REIN -> 220");
        await talk.SignInAsync();
        await talk.UploadAsync("STOR f", "clear");
        Assert.Equal("clear", site.Files.Read("home/f"));
    }

    [Fact]
    public async Task Nothing_said_in_the_clear_counts_after_AUTH()
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        using var talk = await site.SignInAsync();
        await talk.SayAsync("AUTH TLS\r\nUSER ann\r\nPASS secret", 234);
        await talk.HandshakeAsync();
        await talk.SayAsync("PWD", 530);
    }

    [Fact]
    public async Task AUTH_resets_how_transfers_are_made()
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        using var talk = await site.SignInAsync();
        await talk.PlayAsync("TYPE I -> 200", "MODE Z -> 200", "EPSV ALL -> 200", "AUTH TLS -> 234");
        await talk.HandshakeAsync();
        await talk.PlayAsync("USER ann -> 331", "PASS secret -> 230", "PASV -> 227");
        Assert.Contains("TYPE A, MODE S", await talk.SayAsync("STAT", 211), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Implicit_TLS_protects_data_from_the_start()
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls, listen: "listen_tls = '127.0.0.1:0'");
        using var talk = await Talk.ConnectAsync(site.Address);
        await talk.HandshakeAsync();
        await talk.ExpectAsync(220);
        await talk.SignInAsync();
        talk.IsProtected = true;
        await talk.UploadAsync("STOR f", "x");
        Assert.Equal("x", await talk.TextAsync("RETR f"));
    }

    [Fact]
    public async Task Required_TLS_is_asked_for_before_the_password_and_holds_for_data()
    {
        await using var site = await FtpSite.StartAsync($"{FtpSite.Tls}\nrequire_tls = true");
        using var talk = await site.ConnectAsync();
        await talk.PlayAsync("USER ann -> 530", "PASS secret -> 503", "AUTH TLS -> 234");
        await talk.HandshakeAsync();
        await talk.SignInAsync();
        await talk.PlayAsync("EPSV -> 229", "LIST -> 521", "PROT C -> 534", "PROT P -> 200");
        talk.IsProtected = true;
        Assert.Empty(await talk.LinesAsync("LIST"));
    }

    [Fact]
    public async Task Clear_data_where_TLS_was_agreed_is_refused()
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        using var talk = await site.SignInAsync(tls: true);
        using var data = await talk.BeginAsync("STOR f");
        await data.SendAsync("This is no handshake."u8.ToArray());
        await talk.ExpectAsync(522);
        await talk.SayAsync("SIZE f", 550);
    }

    [Fact]
    public async Task A_data_connection_that_breaks_before_its_handshake_may_be_tried_again()
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        using var talk = await site.SignInAsync(tls: true);
        using var data = await talk.BeginAsync("STOR f");
        data.Shutdown(SocketShutdown.Send);
        await talk.ExpectAsync(425);
        await talk.SayAsync("SIZE f", 550);
    }

    [Fact]
    public async Task Nothing_is_sent_to_an_uploader_until_its_close_notify_which_is_answered_at_once()
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        using var talk = await site.SignInAsync(tls: true);
        var socket = await talk.BeginAsync("STOR f");
        await using var data = (SslStream)await talk.WrapAsync(socket);
        await data.WriteAsync(new byte[1000]);
        await talk.UntilMovedAsync(1000);
        Assert.Equal((SslProtocols.Tls13, 0), (data.SslProtocol, socket.Available));
        await data.ShutdownAsync();
        await talk.ExpectAsync(226);
        Assert.NotEqual(0, socket.Available);
        Assert.Empty(await Talk.DrainAsync(data));
    }

    [Fact]
    public async Task A_download_is_whole_though_its_client_sent_close_notify_at_the_start()
    {
        const int Length = 16 << 20;
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        site.Sparse("home/f", Length);
        using var talk = await site.SignInAsync(tls: true);
        await using var data = (SslStream)await talk.WrapAsync(await talk.BeginAsync("RETR f"));
        await data.ShutdownAsync();
        Assert.Equal(Length, (await Talk.DrainAsync(data)).Length);
        await talk.ExpectAsync(226);
    }

    [Fact]
    public async Task An_upload_that_ends_within_a_record_is_broken()
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        using var talk = await site.SignInAsync(tls: true);
        var socket = await talk.BeginAsync("STOR f");
        await using var data = await talk.WrapAsync(socket);
        await data.WriteAsync(new byte[1000]);
        await socket.SendAsync(new byte[] { 23, 3, 3, 1, 0, 42 });
        socket.Shutdown(SocketShutdown.Send);
        await talk.ExpectAsync(426);
        await talk.SayAsync("SIZE f", 550);
    }
}
