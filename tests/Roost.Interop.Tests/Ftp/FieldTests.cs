using System.Security.Cryptography;
using System.Text.Json.Nodes;

namespace Roost.Interop.Tests.Ftp;

/// <summary>Faults that people met in other servers, and that take a real client or a real process to show.</summary>
public sealed class FieldTests
{
    [Fact]
    public async Task Times_are_in_UTC_whatever_the_servers_zone()
    {
        await using var host = await Host.StartAsync(Security.Plain, zone: "Asia/Tokyo");
        var file = host.Files.Write("home/f", "");
        var output = await host.PythonAsync("""
            ftp.voidcmd("MFMT 20200203230506 f")
            print(ftp.voidcmd("MDTM f"), dict(ftp.mlsd())["f"]["modify"])
            """);
        Assert.Equal("213 20200203230506 20200203230506\n", output);
        Assert.Equal(new DateTime(2020, 2, 3, 23, 5, 6, DateTimeKind.Utc), File.GetLastWriteTimeUtc(file));
        Assert.Contains(" +0900]", (await host.LogAsync(lines: 1))[0], StringComparison.Ordinal);
    }

    // FileZilla warns if a data connection is not resumed, uses each ticket once, and fails with -110 without close_notify.
    [Theory]
    [InlineData("TLSv1_2")]
    [InlineData("TLSv1_3")]
    public async Task Data_connections_resume_the_session_and_all_connections_end_with_close_notify(string version)
    {
        await using var host = await Host.StartAsync(Security.Explicit);
        var output = await host.PythonAsync("""
            context = ssl._create_unverified_context()
            context.minimum_version = context.maximum_version = ssl.TLSVersion[sys.argv[1]]
            context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
            strict = ftplib.FTP_TLS(context=context)
            strict.connect(ftp.host, ftp.port); strict.login("ann", "secret"); strict.prot_p()
            strict.sock.suppress_ragged_eofs = False
            session = strict.sock.session
            for command in ["STOR f", "RETR f", "STOR g", "NLST"]:
                plain, _ = ftplib.FTP.ntransfercmd(strict, command)
                data = context.wrap_socket(plain, server_hostname=ftp.host, session=session, suppress_ragged_eofs=False)
                print(data.session_reused, end=" ")
                if command.startswith("STOR"):
                    data.sendall(b"x")
                else:
                    data.makefile("rb").read()
                    session = data.session
                data.unwrap().close()
                strict.voidresp()
            strict.voidcmd("QUIT")
            print(strict.sock.recv(1))
            """, version);
        Assert.Equal("True True True True b''\n", output);
    }

    [Fact]
    public async Task GnuTLS_sees_the_control_connection_end_properly()
    {
        await using var host = await Host.StartAsync(Security.Implicit, service: "limits = { login_time = '1s' }");

        // Its input is a pipe that stays open, so that the server is the one to close.
        var output = await Host.RunAsync("bash", "-c",
            $"mkfifo \"$0\"; gnutls-cli --insecure -p {host.Port} 127.0.0.1 <> \"$0\"", host.Files["pipe"]);
        Assert.Matches("421 .*\n- Peer has closed the GnuTLS connection", output);
    }

    [Fact]
    public async Task Curl_uploads_whole_files_over_TLS_13_though_it_reads_no_tickets()
    {
        await using var host = await Host.StartAsync(Security.Explicit);
        var names = Enumerable.Range(0, 24).Select(power => $"{1 << power}").ToList();
        var files = names.Select((name, power) => host.Files.Write($"source/{name}", RandomNumberGenerator.GetBytes(1 << power)));
        await host.CurlAsync(["--tlsv1.3", .. files.SelectMany(file => new[] { "-T", file, host.Url("") })]);
        Trees.AssertSame(host.Files["source"], host.Files["home"]);
    }

    [Theory]
    [InlineData("curl", Security.Plain)]
    [InlineData("curl", Security.Explicit)]
    [InlineData("lftp", Security.Plain)]
    [InlineData("lftp", Security.Explicit)]
    public async Task An_upload_whose_client_was_killed_is_resumed(string client, Security security)
    {
        await using var host = await Host.StartAsync(security, service: "log = { format = '$method $status $received' }");
        var file = host.Files.Write("source/f", RandomNumberGenerator.GetBytes(1_000_000));
        await host.PythonAsync("""
            ftp.voidcmd("TYPE I")
            data = ftp.transfercmd("STOR f")
            data.sendall(open(sys.argv[1], "rb").read(300000))
            while "300000 bytes" not in ftp.sendcmd("STAT"):
                time.sleep(0.01)
            time.sleep(1)
            os._exit(0)
            """, file);
        Assert.Equal("STOR 426 300000", (await host.LogAsync(lines: 2))[1]);
        Assert.False(File.Exists(host.Files["home/f"]));

        await (client == "curl" ? host.CurlAsync("-C", "-", "-T", file, host.Url("f")) : host.LftpAsync($"put -c {file}"));
        Assert.EndsWith(" 226 700000", (await host.LogAsync(lines: 4))[3], StringComparison.Ordinal);
        Trees.AssertSame(host.Files["source"], host.Files["home"]);
    }

    // curl 7.87 and 7.88 forget TLS on active connections (curl/curl#10666), so that way is left to Python's tree.
    [Theory]
    [InlineData(Security.Plain, "--disable-epsv")]
    [InlineData(Security.Plain, "--ftp-port", "127.0.0.1", "--disable-eprt")]
    [InlineData(Security.Plain, "--ftp-port", "127.0.0.1")]
    [InlineData(Security.Explicit)]
    public async Task Curl_fetches_a_range_by_every_way(Security security, params string[] options)
    {
        await using var host = await Host.StartAsync(security);
        host.Files.Write("home/f", "0123456789" + new string('.', 20_000_000));
        Assert.Equal("345345", await host.CurlAsync([.. options, "--range", "3-5", host.Url("f"), host.Url("f")]));
    }

    [Fact]
    public async Task GoAccess_reads_every_line_of_the_log()
    {
        await using var host = await Host.StartAsync(Security.Plain);
        Trees.Plant(host.Files["source"]);
        await host.LftpAsync($"mirror --reverse {host.Files["source"]} tree; mv tree moved; rm -r moved");
        var lines = await host.LogAsync(lines: 2 * Trees.Names.Count);
        await File.WriteAllLinesAsync(host.Files["copy.log"], lines);
        await Host.RunAsync("goaccess", host.Files["copy.log"], "--no-global-config", "--log-format=COMBINED", "-o", host.Files["report.json"]);
        var general = JsonNode.Parse(host.Files.Read("report.json"))!["general"]!;
        Assert.Equal((lines.Length, 0), ((int)general["valid_requests"]!, (int)general["failed_requests"]!));
    }
}
