using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.Json.Nodes;

namespace Roost.Interop.Tests.Faults;

/// <summary>Each fault must give a clear refusal, leave old data whole and the rest serving, and pass without a restart.</summary>
public sealed class FaultTests : InstallationTest
{
    private const string Faketime = "libfaketimeMT.so.1";

    private int _version;

    [Theory]
    [InlineData("pwrite64", "ENOSPC", "No space left", true)]
    [InlineData("fsync,fdatasync", "EIO", "Input/output error", true)]
    [InlineData("/^rename", "EIO", "Input/output error", false)]
    public async Task A_failing_step_is_refused_and_changes_nothing(string calls, string error, string cause, bool failsDatabase)
    {
        await StartAsync();
        await AssertAllWorksAsync();
        var (configuration, certificate) = (Folder.Read("conf.d/web.toml"), await CertificateAsync());

        await using (await Strace.FailAsync(Roost, calls, error))
        {
            await AssertDiskRefusesAsync(cause);
            if (failsDatabase)
            {
                Assert.Contains("< 451 ", (await PutAsync("ftp", "db/file", "lost")).Errors);
                Assert.Contains("roost.db cannot be used", (await Roost.CommandAsync("cert", "renew", await CertificateNameAsync())).Errors);
            }

            Assert.Equal("hello", await GetAsync(Roost.Url()));
            Assert.Equal("version 1", await GetAsync($"{Roost.Url("ftp")}/db/file"));
        }

        Assert.Equal(["version 1", "version 1"], Directory.GetFiles(Folder["home"]).Select(File.ReadAllText));
        Assert.Single(Directory.GetFiles(Folder["mail"], "*", SearchOption.AllDirectories));
        Assert.Equal([configuration], Directory.GetFiles(Folder["conf.d"]).Select(File.ReadAllText));
        Assert.Equal(certificate, await CertificateAsync());
        await AssertAllWorksAsync();
        Assert.DoesNotContain(Peer.Messages, message => message.Text.Contains("lost"));
    }

    [Fact]
    public async Task Nothing_is_acknowledged_while_its_folder_or_its_row_cannot_be_synced()
    {
        await StartAsync();
        await AssertAllWorksAsync();

        await using (await Strace.FailAsync(Roost, "fsync", "EIO", "home", "conf.d", "mail/ann/new", "data/queue"))
        {
            await AssertDiskRefusesAsync("Input/output error");
        }

        await using (await Strace.FailAsync(Roost, "fsync,fdatasync", "EIO", "data/roost.db-wal"))
        {
            Assert.Contains("< 451 ", (await MailAsync("bob@far.test", "lost")).Errors);
        }

        await AssertAllWorksAsync();
    }

    [Fact]
    public async Task Folders_that_have_become_read_only_refuse_until_they_are_opened_again()
    {
        string[] folders = ["home", "conf.d", "mail/ann/tmp", "data/queue", "logs"];
        Roost.Launcher = Environment.IsPrivilegedProcess ? ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] : [];
        await StartAsync();
        await AssertAllWorksAsync();

        Array.ForEach(folders, folder => File.SetUnixFileMode(Folder[folder], UnixFileMode.UserRead | UnixFileMode.UserExecute));
        Assert.Contains("< 550 Permission denied", (await PutAsync("ftp", "by-ftp", "lost")).Errors);
        Assert.Contains("< HTTP/1.1 403", (await PutAsync("http", "by-dav", "lost")).Errors);
        Assert.Contains("< 451 ", (await MailAsync("ann@example.org", "lost")).Errors);
        Assert.Contains("< 451 ", (await MailAsync("bob@far.test", "lost")).Errors);
        Assert.Contains("Let that user write to its folder", (await EditAsync(999)).Errors);
        Assert.Equal("version 1", await GetAsync($"{Roost.Url("ftp")}/by-ftp"));

        Array.ForEach(folders, folder => File.SetUnixFileMode(Folder[folder], (UnixFileMode)0b111_000_000));
        await AssertAllWorksAsync();
    }

    [Fact]
    public async Task Clients_and_files_are_refused_before_they_have_the_last_descriptors()
    {
        Roost.Launcher = ["prlimit", "--nofile=1024"];
        await StartAsync();
        var back = $"{{ match = '/back', proxy = 'http://127.0.0.1:{Peer.Port}' }}";
        (await Roost.CommandAsync("config", "set", "web.main.paths", $"[{{ match = '/dav', webdav = true }}, {back}]")).Succeeded();
        using var browser = new HttpClient { BaseAddress = new Uri(Roost.Url()) };
        Assert.Equal("hello", await browser.GetStringAsync("/"));
        using var ftp = new TcpClient("127.0.0.1", Roost.Port("ftp"));
        using var ftpReplies = new StreamReader(ftp.GetStream());
        Assert.StartsWith("220", await ftpReplies.ReadLineAsync().WaitAsync(Wait.Patience));
        await CommandAsync("USER jeff");
        Assert.StartsWith("230", await CommandAsync("PASS secret"));
        Assert.StartsWith("226", await ListActivelyAsync());
        var (crowd, greeting) = (new List<TcpClient>(), "220");
        while (greeting.StartsWith("220", StringComparison.Ordinal))
        {
            crowd.Add(new TcpClient("127.0.0.1", Roost.Port("smtp")));
            greeting = await new StreamReader(crowd[^1].GetStream()).ReadLineAsync().WaitAsync(Wait.Patience) ?? "";
        }

        Assert.StartsWith("421", greeting);
        using var replies = new StreamReader(crowd[0].GetStream());
        Assert.StartsWith("250", await SayAsync("HELO client.test"));
        Assert.StartsWith("250", await DeliverAsync());

        // All that is free now is the runtime's share.
        await RunAsync("prlimit", $"--pid {Roost.Process.Id} --nofile={Directory.GetFileSystemEntries($"/proc/{Roost.Process.Id}/fd").Length + 30}:");
        await Wait.UntilAsync(async () => (await DeliverAsync()).StartsWith("451", StringComparison.Ordinal));
        await Wait.UntilAsync(() => Roost.Output.Contains("New clients are turned away") && Roost.Output.Contains("Too many open files"));
        await Wait.UntilAsync(async () => (await ListActivelyAsync()).StartsWith("451", StringComparison.Ordinal));
        await Wait.UntilAsync(async () => (await CommandAsync("EPSV")).StartsWith("425", StringComparison.Ordinal));
        await Wait.UntilAsync(() => Roost.Output.Contains("no passive port is free. File descriptors are running out."));
        await Wait.UntilAsync(async () =>
        {
            using var reply = await browser.GetAsync("/back");
            return reply.StatusCode == HttpStatusCode.BadGateway && Roost.Output.Contains("cannot be reached. Too many open files");
        });

        crowd.ForEach(client => client.Dispose());
        await Wait.UntilAsync(async () => (await CurlAsync("", Roost.Url())).ExitCode == 0);
        await AssertAllWorksAsync();

        static async Task<string> AskAsync(StreamReader server, string line)
        {
            await server.BaseStream.WriteAsync(Encoding.ASCII.GetBytes(line + "\r\n"));
            return await server.ReadLineAsync().WaitAsync(Wait.Patience) ?? "";
        }

        Task<string> SayAsync(string line) => AskAsync(replies, line);

        async Task<string> CommandAsync(string line)
        {
            var reply = await AskAsync(ftpReplies, line);
            return reply.StartsWith("150", StringComparison.Ordinal) ? await ftpReplies.ReadLineAsync().WaitAsync(Wait.Patience) ?? "" : reply;
        }

        async Task<string> ListActivelyAsync()
        {
            using var data = new TcpListener(IPAddress.Loopback, 0);
            data.Start();
            Assert.StartsWith("200", await CommandAsync($"EPRT |1|127.0.0.1|{((IPEndPoint)data.LocalEndpoint).Port}|"));
            return await CommandAsync("NLST");
        }

        async Task<string> DeliverAsync()
        {
            await SayAsync("MAIL FROM:<>");
            await SayAsync("RCPT TO:<jeff@example.org>");
            Assert.StartsWith("354", await SayAsync("DATA"));
            return await SayAsync("Subject: in a crowd\r\n\r\n.");
        }
    }

    [Fact]
    public async Task With_a_damaged_database_the_rest_serves_and_a_backup_mends_it()
    {
        await StartAsync();
        await AssertAllWorksAsync();
        await Host.CommandAsync("backup good.tar.gz");
        await Host.CommandAsync("stop");
        await Roost.LaunchAsync("run");
        var whole = File.ReadAllBytes(Folder["data/roost.db"]);

        // The first page stays, and the server has read few others.
        await RunAsync("dd", $"if=/dev/zero of=data/roost.db bs=4096 seek=1 count={(whole.Length / 4096) - 1} conv=notrunc");
        Assert.Contains("< 451 ", (await PutAsync("ftp", "db/file", "lost")).Errors);
        Assert.Contains("< HTTP/1.1 500", (await PutAsync("http", "db/file", "lost")).Errors);
        Assert.Contains("< 451 ", (await MailAsync("bob@far.test", "lost")).Errors);
        await Wait.UntilAsync(() => Roost.Output.Contains("roost.db is damaged"));
        Assert.Matches(@"(?m)^\W*(Warning: )?The database \S+ is damaged", (await Roost.CommandAsync("status")).All);
        Assert.Equal("hello", await GetAsync(Roost.Url()));
        (await PutAsync("ftp", "by-ftp", "still taken")).Succeeded();
        (await MailAsync("ann@example.org", "still taken")).Succeeded();
        Assert.Contains("is damaged", (await Roost.CommandAsync("backup", "good.tar.gz")).Errors);
        await Host.CommandAsync("stop");

        Assert.Contains("Restore it from a backup", (await Roost.CommandAsync("run")).Errors);
        await Host.CommandAsync("restore good.tar.gz --force");
        await Roost.LaunchAsync("run");
        Assert.Equal("version 1", await GetAsync($"{Roost.Url("ftp")}/db/file"));
        Assert.Equal(2, Folder.Inbox("ann").Length);
    }

    [Fact]
    public async Task A_database_that_reads_right_again_is_used_again_without_a_restart()
    {
        await StartAsync();
        await AssertAllWorksAsync();
        await Host.CommandAsync("stop");
        await Roost.LaunchAsync("run");
        await RunAsync("cp", "data/roost.db whole");
        await RunAsync("dd", $"if=/dev/zero of=data/roost.db bs=4096 seek=1 count={(new FileInfo(Folder["whole"]).Length / 4096) - 1} conv=notrunc");
        Assert.Contains("< 451 ", (await PutAsync("ftp", "db/file", "lost")).Errors);
        Assert.Contains("< 451 ", (await MailAsync("bob@far.test", "lost")).Errors);

        await RunAsync("dd", "if=whole of=data/roost.db conv=notrunc");

        Assert.Equal("version 1", await GetAsync($"{Roost.Url("ftp")}/db/file"));
        await AssertAllWorksAsync();
    }

    [Fact]
    public async Task A_clock_that_jumps_stops_nothing_and_strands_no_mail()
    {
        var library = Directory.GetDirectories("/usr/lib").Select(folder => $"{folder}/faketime/{Faketime}").FirstOrDefault(File.Exists);
        Assert.SkipWhen(library is null, "libfaketime is not installed; ./test installs it.");
        Roost.Launcher = ["env", $"LD_PRELOAD={library}", $"FAKETIME_TIMESTAMP_FILE={Folder.Write("clock", "+0")}", "FAKETIME_CACHE_DURATION=1",
            "DONT_FAKE_MONOTONIC=1", "NO_FAKE_STAT=1", "FAKETIME_FORCE_MONOTONIC_FIX=0"];
        Peer.Answers["RCPT TO:<slow"] = "451 4.3.0 Later";
        await StartAsync("queue.retry = '1h'");
        (await MailAsync("slow@far.test", "patient")).Succeeded();
        await Host.LoggedAsync("deferred");

        await JumpAsync(days: -400);
        await Wait.UntilAsync(() => Peer.Commands.Count(command => command.Contains("slow@")) == 2);
        Peer.Answers.Clear();
        await JumpAsync(days: 400);

        await Wait.UntilAsync(() => Peer.Messages.Any(message => message.Text.Contains("patient")));
        Assert.Empty(Folder.Inbox("jeff"));

        async Task JumpAsync(int days)
        {
            File.Move(Folder.Write("clock.new", $"{days:+0;-0}d"), Folder["clock"], overwrite: true);
            var year = $" {DateTime.UtcNow.AddDays(days).Year} ";
            await Wait.UntilAsync(async () => (await CurlAsync("", Roost.Url())).Errors.Contains(year));
            await AssertAllWorksAsync();
        }
    }

    private async Task AssertAllWorksAsync()
    {
        var text = $"version {++_version}";
        foreach (var (scheme, path) in new[] { ("ftp", "by-ftp"), ("http", "by-dav"), ("ftp", "db/file") })
        {
            (await PutAsync(scheme, path, text)).Succeeded();
            Assert.Equal(text, await GetAsync($"{Roost.Url("ftp")}/{path}"));
        }

        (await MailAsync("ann@example.org", text)).Succeeded();
        (await MailAsync("bob@far.test", text)).Succeeded();
        (await EditAsync(_version)).Succeeded();
        Assert.Contains(Folder.Inbox("ann"), message => message.Contains(text));
        Assert.Contains($"X-Version: {_version}", (await CurlAsync("", Roost.Url())).Errors);
        await Wait.UntilAsync(() => Peer.Messages.Any(message => message.Text.Contains(text)));
    }

    private async Task AssertDiskRefusesAsync(string cause)
    {
        var (ftp, http, smtp) = cause == "No space left" ? (552, 507, 452) : (451, 500, 451);
        Assert.Contains($"< {ftp} ", (await PutAsync("ftp", "by-ftp", "lost")).Errors);
        Assert.Contains($"< HTTP/1.1 {http}", (await PutAsync("http", "by-dav", "lost")).Errors);
        Assert.Contains($"< {smtp} ", (await MailAsync("ann@example.org", "lost")).Errors);
        Assert.Contains($"< {smtp} ", (await MailAsync("bob@far.test", "lost")).Errors);
        Assert.Matches($"web.toml.*{cause}", (await EditAsync(999)).Errors);
        await Wait.UntilAsync(() => Roost.Output.Split('\n').Count(line => line.Contains(cause)) >= 4, "the log has each cause");
    }

    private Task<ToolResult> EditAsync(int version) => Roost.CommandAsync("config", "set", "web.main.headers.X-Version", $"'{version}'");

    private async Task<string> CertificateAsync() => (await Presented.AtAsync(new Uri(Roost.Url("smtps")), "localhost")).Thumbprint;

    private async Task<string> CertificateNameAsync() => (string)JsonNode.Parse(await Host.CommandAsync("cert list --json"))!
        .AsArray().First(each => each!["used_by"]!.AsArray().Count > 0)!["name"]!;
}
