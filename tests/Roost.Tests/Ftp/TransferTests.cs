using System.Diagnostics;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Text;

namespace Roost.Tests.Ftp;

public sealed class TransferTests
{
    // More than the system buffers for a client that does not read.
    private const long Large = 64 << 20;

    [Theory]
    [InlineData(0, false)]
    [InlineData(0, true)]
    [InlineData(3_000_001, false)]
    [InlineData(3_000_001, true)]
    public async Task A_file_goes_up_and_comes_back(int length, bool tls)
    {
        var content = RandomNumberGenerator.GetBytes(length);
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        using var talk = await site.SignInAsync(tls: tls);
        await talk.UploadAsync("STOR f", content);
        Assert.Equal(content, await File.ReadAllBytesAsync(site.Files["home/f"]));
        Assert.Equal(content, await talk.DownloadAsync("RETR f"));
        await talk.SayAsync("RETR f", 425);
    }

    [Fact]
    public async Task Text_has_CRLF_on_the_wire_and_LF_on_the_disk()
    {
        await using var site = await FtpSite.StartAsync();
        site.Files.Write("home/mixed", "a\nb\r\nc\rd");
        using var talk = await site.SignInAsync();
        await talk.SayAsync("TYPE A", 200);
        Assert.Equal("a\r\nb\r\nc\rd", await talk.TextAsync("RETR mixed"));
        await talk.UploadAsync("STOR up", "a\r\nb\rc\r\r\n\r");
        Assert.Equal("a\nb\rc\r\n\r", site.Files.Read("home/up"));
    }

    [Fact]
    public async Task REST_holds_for_one_transfer_down_or_up()
    {
        await using var site = await FtpSite.StartAsync();
        site.Files.Write("home/f", "0123456789");
        using var talk = await site.SignInAsync();
        var data = await Talk.DialAsync(await talk.PassiveAsync());
        await talk.PlayAsync("REST 5 -> 350", "RETR f -> 150");
        Assert.Equal("56789"u8.ToArray(), await talk.ReceiveAsync(data));
        Assert.Equal("0123456789", await talk.TextAsync("RETR f"));
        await talk.SayAsync("REST 3", 350);
        await talk.UploadAsync("STOR f", "abc");
        await talk.PlayAsync("EPSV -> 229", "REST 7 -> 350", "RETR f -> 554", "REST 7 -> 350", "STOR f -> 554");
        Assert.Equal("012abc", await talk.TextAsync("RETR f"));
        await talk.SayAsync("REST 6", 350);
        Assert.Equal("", await talk.TextAsync("RETR f"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Offsets_beyond_4_GiB_work(bool tls)
    {
        const long Offset = 5L << 30;
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        await File.AppendAllTextAsync(site.Sparse("home/f", Offset), "end");
        using var talk = await site.SignInAsync(tls: tls);
        Assert.Equal($"213 {Offset + 3}", await talk.SayAsync("SIZE f", 213));
        await talk.SayAsync($"REST {Offset}", 350);
        Assert.Equal("end", await talk.TextAsync("RETR f"));
    }

    [Fact]
    public async Task APPE_makes_a_file_or_adds_to_it()
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        await talk.UploadAsync("APPE f", "one");
        await talk.UploadAsync("APPE f", "two");
        Assert.Equal("onetwo", site.Files.Read("home/f"));
    }

    [Theory]
    [InlineData("STOU", "^upload-[0-9a-f]{12}$")]
    [InlineData("STOU a.txt", @"^a-[0-9a-f]{12}\.txt$")]
    public async Task STOU_names_the_file_that_it_makes(string command, string pattern)
    {
        await using var site = await FtpSite.StartAsync();
        using var talk = await site.SignInAsync();
        using var data = await Talk.DialAsync(await talk.PassiveAsync());
        var name = (await talk.SayAsync(command, 150)).Replace("150 FILE: ", "", StringComparison.Ordinal);
        await data.SendAsync("x"u8.ToArray());
        data.Close();
        await talk.ExpectAsync(226);
        Assert.Matches(pattern, name);
        Assert.Equal("x", site.Files.Read($"home/{name}"));
    }

    [Fact]
    public async Task An_upload_outlasts_the_idle_limit_and_a_NOOP_meanwhile_gets_one_reply()
    {
        await using var site = await FtpSite.StartAsync("limits = { idle = '2s' }");
        using var talk = await site.SignInAsync();
        using var data = await talk.BeginAsync("STOR f");
        await data.SendAsync("slow"u8.ToArray());
        await Task.Delay(TimeSpan.FromSeconds(2.5));
        await talk.SayAsync("NOOP", 200);
        Assert.False(File.Exists(site.Files["home/f"]));
        data.Close();
        await talk.ExpectAsync(226);
        Assert.Equal("213 4", await talk.SayAsync("SIZE f", 213));
    }

    [Theory]
    [InlineData("", "ABOR\r\n", "")] // Python's ftplib.
    [InlineData("", "\xFF\xF4\xFF", "\xF2" + "ABOR\r\n")] // BSD's ftp.
    [InlineData("\xFF\xF4\xFF", "\xF2", "ABOR\r\n")] // RFC 959.
    [InlineData("ABOR\r\n", "", "")]
    public async Task ABOR_gets_426_and_226_however_it_is_sent(string before, string urgent, string after)
    {
        await using var site = await FtpSite.StartAsync();
        site.Sparse("home/large", Large);
        using var talk = await site.SignInAsync();
        foreach (var command in new[] { "RETR large", "STOR new" })
        {
            using var data = await talk.BeginAsync(command);
            foreach (var (text, flags) in new[] { (before, SocketFlags.None), (urgent, SocketFlags.OutOfBand), (after, SocketFlags.None) })
            {
                Assert.Equal(text.Length, text == "" ? 0 : talk.Socket.Send(Encoding.Latin1.GetBytes(text), flags));
            }

            await talk.ExpectAsync(426);
            await talk.ExpectAsync(226);
        }

        Assert.Equal(["large"], await talk.LinesAsync("NLST"));
    }

    [Fact]
    public async Task ABOR_ends_the_wait_for_a_data_connection()
    {
        await using var site = await FtpSite.StartAsync("limits = { data_connect = '1h' }");
        using var talk = await site.SignInAsync();
        await talk.PlayAsync("EPSV -> 229", "LIST -> 150", "ABOR -> 426");
        await talk.ExpectAsync(226);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_reset_while_replacing_a_file_leaves_the_old_one_whole(bool tls)
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        site.Files.Write("home/f", "old");
        using var talk = await site.SignInAsync(tls: tls);
        var socket = await talk.BeginAsync("STOR f");
        await using var data = await talk.WrapAsync(socket);
        await data.WriteAsync(new byte[100_000]);
        await talk.UntilMovedAsync(100_000);
        socket.Close(timeout: 0);
        await talk.ExpectAsync(426);
        Assert.Equal("old", await File.ReadAllTextAsync(Assert.Single(Directory.GetFiles(site.Files["home"]))));
        Assert.Equal((0, 1), (site.Statistics.Uploads, site.Statistics.Errors));
    }

    [Theory]
    [InlineData("")]
    [InlineData("PWD\r\n")] // A command that waits its turn hides the end of the connection from the reader.
    public async Task An_upload_whose_client_has_hung_up_is_broken(string lastWords)
    {
        await using var site = await FtpSite.StartAsync();
        site.Files.Write("home/f", "old");
        using var talk = await site.SignInAsync();
        using var data = await talk.BeginAsync("STOR f");
        await data.SendAsync("half"u8.ToArray());
        await talk.SendAsync(talk.Encoding.GetBytes(lastWords));
        talk.Socket.Shutdown(SocketShutdown.Send);
        data.Close();
        await talk.ExpectAsync(426);
        Assert.Equal("old", site.Files.Read("home/f"));
    }

    [Theory]
    [InlineData("REST 100000", "STOR f")]
    [InlineData("REST 0", "APPE f")]
    public async Task A_broken_upload_stays_hidden_and_only_its_owner_resumes_it(string restart, string command)
    {
        var content = RandomNumberGenerator.GetBytes(250_000);
        await using var site = await FtpSite.StartAsync(more: "[users.bob]\npassword = 'plain:secret'\nroot = 'home'\ncan = 'all'");
        using var first = await site.SignInAsync();
        using var data = await first.BeginAsync("STOR f");
        await data.SendAsync(content.AsMemory(0, 100_000));
        await first.UntilMovedAsync(100_000);
        data.Close(timeout: 0);
        await first.ExpectAsync(426);

        using var bob = await site.SignInAsync("bob");
        await bob.SayAsync("SIZE f", 550);
        using var again = await site.SignInAsync();
        Assert.Empty(await again.LinesAsync("LIST -a"));
        Assert.Equal("213 100000", await again.SayAsync("SIZE f", 213));
        await again.SayAsync(restart, 350);
        await again.UploadAsync(command, content[100_000..]);
        Assert.Equal(content, await File.ReadAllBytesAsync(Assert.Single(Directory.GetFiles(site.Files["home"]))));
    }

    [Theory]
    [InlineData(false, 10)]
    [InlineData(true, 10)]
    [InlineData(false, Large)]
    [InlineData(true, Large)]
    public async Task A_file_that_is_rewritten_during_its_download_ends_in_451(bool tls, long newLength)
    {
        await using var site = await FtpSite.StartAsync(FtpSite.Tls);
        var file = site.Sparse("home/f", Large);
        File.SetLastWriteTimeUtc(file, DateTime.UnixEpoch);
        using var talk = await site.SignInAsync(tls: tls);
        await using var data = await talk.WrapAsync(await talk.BeginAsync("RETR f"));
        site.Sparse("home/f", newLength);
        await Assert.ThrowsAsync<IOException>(() => data.CopyToAsync(Stream.Null));
        await talk.ExpectAsync(451);
    }

    [Theory]
    [InlineData("RETR large", false)]
    [InlineData("RETR large", true)]
    [InlineData("STOR new", false)]
    public async Task A_transfer_that_stands_still_is_ended(string command, bool tls)
    {
        await using var site = await FtpSite.StartAsync($"{FtpSite.Tls}\nlimits = {{ data_idle = '1s' }}");
        site.Sparse("home/large", Large);
        using var talk = await site.SignInAsync(tls: tls);
        await using var data = await talk.WrapAsync(await talk.BeginAsync(command));
        Assert.Contains("stood still", await talk.ExpectAsync(426), StringComparison.Ordinal);
        Assert.Equal(["large"], await talk.LinesAsync("NLST"));
    }

    [Fact]
    public async Task A_client_that_drops_a_download_gets_426_and_goes_on()
    {
        await using var site = await FtpSite.StartAsync();
        site.Sparse("home/large", Large);
        using var talk = await site.SignInAsync();
        using var data = await talk.BeginAsync("RETR large");
        await data.ReceiveAsync(new byte[1]);
        data.Close();
        await talk.ExpectAsync(426);
        await talk.SayAsync("NOOP", 200);
    }

    // Only a lower bound, which no slow machine can miss.
    [Theory]
    [InlineData("limits = { rate = '100 KB/s' }", "")]
    [InlineData("", "[server.limits]\nrate_per_client = '100 KB/s'")]
    [InlineData("", "[[users.ann.paths]]\nmatch = '/f'\nlimits = { rate = '100 KB/s' }")]
    public async Task Bandwidth_limits_hold_in_both_directions(string service, string more)
    {
        var content = RandomNumberGenerator.GetBytes(50_000);
        await using var site = await FtpSite.StartAsync(service, more);
        using var talk = await site.SignInAsync();
        var clock = Stopwatch.StartNew();
        await talk.UploadAsync("STOR f", content);
        Assert.InRange(clock.ElapsedMilliseconds, 350, long.MaxValue);
        clock.Restart();
        Assert.Equal(content, await talk.DownloadAsync("RETR f"));
        Assert.InRange(clock.ElapsedMilliseconds, 350, long.MaxValue);
    }
}
