using System.Net.Sockets;
using System.Text;
using Roost.Ftp.Commands;

namespace Roost.Tests.Ftp;

public sealed class ControlTests
{
    [Fact]
    public async Task The_greeting_may_have_lines_that_look_like_replies()
    {
        await using var site = await FtpSite.StartAsync("greeting = \"Welcome\\n220 years of files\\nGo on\"");
        using var talk = await Talk.ConnectAsync(site.Address);
        Assert.Equal("220-Welcome\n 220 years of files\n220 Go on", await talk.ReadAsync());
    }

    [Fact]
    public async Task FEAT_names_what_the_service_offers()
    {
        await using var site = await FtpSite.StartAsync("active = false");
        using var talk = await site.ConnectAsync();
        Assert.Equal(
            "211-Features:\n AVBL\n EPSV\n HASH CRC32;MD5;SHA-1;SHA-256*;SHA-512\n HOST\n LANG EN*\n MDTM\n MFMT\n"
            + " MLST type*;size*;modify*;perm*;unique*;\n MODE Z\n REST STREAM\n SIZE\n TVFS\n UTF8\n XCRC\n XMD5\n XSHA256\n211 End.",
            await talk.SayAsync("FEAT", 211));
        await talk.PlayAsync("AUTH TLS -> 502", "FEAT x -> 501");
    }

    [Fact]
    public async Task HELP_knows_every_command()
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        using var talk = await site.ConnectAsync();
        var listed = (await talk.SayAsync("HELP", 214)).Split([' ', '\n']);
        Assert.All(CommandTable.ByVerb.Keys, verb => Assert.Contains(verb, listed));
        Assert.Equal("214 RETR path: Downloads a file.", await talk.SayAsync("help retr", 214));
        await talk.SayAsync("HELP XYZ", 502);
    }

    [Fact]
    public async Task Small_commands_answer_as_clients_expect()
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        Assert.Equal("215 UNIX Type: L8", await talk.SayAsync("SYST", 215));
        await talk.PlayAsync("MODE s -> 200", "MODE B -> 504", "STRU F -> 200", "STRU R -> 504");
        await talk.PlayAsync("TYPE L 8 -> 200", "TYPE a n -> 200", "TYPE E -> 504");
        await talk.PlayAsync("LANG -> 200", "LANG en-GB -> 200", "LANG fr -> 504", "SITE HELP -> 214", "SITE CHOWN ann a -> 500", "OPTS X -> 501");
        await talk.PlayAsync("REST -1 -> 501", "REST 99999999999999999999 -> 501", "ABOR -> 226", "CLNT x -> 500", " -> 500", "NOOP  -> 200");
        Assert.Contains("Signed in as ann from 127.0.0.1", await talk.SayAsync("STAT", 211), StringComparison.Ordinal);
    }

    [Fact]
    public async Task ALLO_gets_200_since_a_camera_gives_up_at_202()
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        await talk.PlayAsync("ALLO 1048576 -> 200", "ALLO 100 R 10 -> 200");
    }

    [Fact]
    public async Task Pipelined_commands_are_answered_in_order_and_a_bare_LF_ends_a_line()
    {
        await using var site = await FtpSite.StartAsync();
        site.Files.Write("home/f", "data");
        using var talk = await site.SignInAsync();
        var data = await Talk.DialAsync(await talk.PassiveAsync());
        await talk.SendAsync("RETR f\nSIZE f\r\nQUIT");
        await talk.ExpectAsync(150);
        Assert.Equal("data"u8.ToArray(), await talk.ReceiveAsync(data));
        await talk.ExpectAsync(213);
        await talk.ExpectAsync(221);
    }

    [Fact]
    public async Task A_line_that_is_too_long_gets_one_reply_and_no_part_of_it_is_run()
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        await talk.PlayAsync($"{"CWD".PadRight(8192)}MKD a -> 500", $"CWD {new string('a', 100_000)} -> 500", "CWD a -> 550");
    }

    [Fact]
    public async Task A_command_that_is_cut_short_by_the_end_of_the_connection_is_not_run()
    {
        await using var site = await FtpSite.StartAsync();
        var file = site.Files.Write("home/report", "x");
        using var talk = await site.SignInAsync();
        await talk.SendAsync("DELE report"u8.ToArray());
        talk.Socket.Shutdown(SocketShutdown.Send);
        await talk.ExpectEndAsync();
        Assert.True(File.Exists(file));
    }

    [Fact]
    public async Task Garbage_ends_the_connection_after_ten_lines_and_HTTP_at_once()
    {
        await using var site = await FtpSite.StartAsync();
        using var noise = await site.ConnectAsync();
        await noise.PlayAsync([.. Enumerable.Repeat("\u0016\u0003\u0001 -> 500", 10)]);
        await noise.ExpectAsync(421);
        using var browser = await site.ConnectAsync();
        await browser.SayAsync("POST / HTTP/1.1\r\nUSER ann", 421);
        await browser.ExpectEndAsync();
    }

    [Fact]
    public async Task Telnet_options_are_declined()
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.ConnectAsync();
        talk.Encoding = Encoding.Latin1;
        await talk.SendAsync("\xFF\xFD\x01\xFF\xFB\x03NOOP");
        Assert.Equal("\xFF\xFC\x01\xFF\xFE\x03" + "200 Still here.", await talk.ReadAsync());
    }

    [Fact]
    public async Task A_name_with_line_breaks_forges_neither_a_reply_nor_an_entry()
    {
        await using var site = await FtpSite.StartAsync();
        site.Files.Folder("home/a\r230 b");
        site.Files.Write("home/c\nd", "");
        using var talk = await site.SignInAsync();
        Assert.Empty(await talk.LinesAsync("NLST"));
        Assert.Empty(await talk.LinesAsync("MLSD"));
        Assert.StartsWith("250 \"/a?230 b\"", await talk.SayAsync("CWD a\r230 b", 250), StringComparison.Ordinal);
        await talk.PlayAsync("MKD x\ry -> 553", "MKD x\0y -> 553");
    }

    [Fact]
    public async Task Windows_Explorer_may_switch_UTF8_on_before_its_login()
    {
        await using var site = await FtpSite.StartAsync("fallback_encoding = 'gbk'");
        site.Files.Write("home/旧.txt", "");
        using var talk = await site.ConnectAsync();
        await talk.SayAsync("opts utf8 on", 200);
        await talk.SignInAsync();
        Assert.Equal(["旧.txt"], await talk.LinesAsync("NLST"));
        await talk.UploadAsync("STOR 汉语.txt", "x");
        Assert.Equal(["旧.txt", "汉语.txt"], await talk.LinesAsync("NLST"));
    }

    [Theory]
    [InlineData("gbk", "目录", "汉语.txt")] // The GBK bytes of this folder's name are valid UTF-8 as well.
    [InlineData("windows-1252", "Café", "€ÿ.txt")]
    [InlineData("iso-8859-1", "Café", "ß.txt")]
    [InlineData("shift_jis", "表", "ソ.txt")] // Second bytes that are backslashes.
    public async Task Names_are_converted_both_ways_for_an_old_client(string encoding, string folder, string file)
    {
        await using var site = await FtpSite.StartAsync($"fallback_encoding = '{encoding}'");
        site.Files.Folder($"home/{folder}");
        using var talk = await site.SignInAsync();
        talk.Encoding = CodePagesEncodingProvider.Instance.GetEncoding(encoding) ?? Encoding.Latin1;
        Assert.Equal([folder], await talk.LinesAsync("NLST"));
        Assert.Contains(folder, await talk.SayAsync($"CWD {folder}", 250), StringComparison.Ordinal);
        await talk.UploadAsync($"STOR {file}", "x");
        Assert.Equal([file], await talk.LinesAsync("NLST"));
        Assert.Equal("x", site.Files.Read($"home/{folder}/{file}"));
    }

    [Fact]
    public async Task A_client_that_just_speaks_UTF8_is_understood_beside_a_fallback_until_it_switches_it_off()
    {
        await using var site = await FtpSite.StartAsync("fallback_encoding = 'windows-1252'");
        using var talk = await site.SignInAsync();
        await talk.UploadAsync("STOR é", "x");
        Assert.Equal(["é"], await talk.LinesAsync("NLST"));
        await talk.SayAsync("OPTS UTF8 OFF", 200);
        Assert.Equal([0xE9, 13, 10], await talk.DownloadAsync("NLST"));
    }

    [Fact]
    public async Task Without_a_fallback_other_encodings_are_refused_rather_than_garbled()
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        talk.Encoding = Encoding.Latin1;
        await talk.PlayAsync("MKD Café -> 501", "OPTS UTF8 OFF -> 501");
        Assert.Empty(await talk.LinesAsync("NLST"));
    }
}
