using FluentFTP;

namespace Roost.Interop.Tests.Ftp;

/// <summary>Real clients carry a tree up and down again.</summary>
public sealed class TreeTests
{
    private const string Ftplib = """
        def up(local):
            for entry in os.scandir(local):
                if entry.is_dir():
                    ftp.cwd(ftp.mkd(entry.name)); up(entry.path); ftp.cwd("..")
                else:
                    ftp.storbinary("STOR " + entry.name, open(entry.path, "rb"))

        def down(remote, local):
            os.mkdir(local)
            for name, facts in list(ftp.mlsd(remote)):
                if facts["type"] == "dir":
                    down(f"{remote}/{name}", f"{local}/{name}")
                else:
                    with open(f"{local}/{name}", "wb") as file:
                        ftp.retrbinary(f"RETR {remote}/{name}", file.write)

        ftp.cwd(ftp.mkd("tree")); up(sys.argv[1])
        ftp.set_pasv(False)
        down("/tree", sys.argv[2])
        ftp.quit()
        """;

    public static TheoryData<Security> Ways { get; } = [.. Enum.GetValues<Security>()];

    [Theory]
    [MemberData(nameof(Ways))]
    public Task Curl(Security security) => RoundTripAsync(security, async (host, source, copy) =>
    {
        string Url(string name) => host.Url($"tree/{string.Join('/', name.Split('/').Select(Uri.EscapeDataString))}");
        await host.CurlAsync(["--ftp-create-dirs", .. Trees.Names.SelectMany(name => new[] { "-T", Path.Join(source, name), Url(name) })]);
        await host.CurlAsync(["--create-dirs", .. Trees.Names.SelectMany(name => new[] { "-o", Path.Join(copy, name), Url(name) })]);
    });

    [Theory]
    [MemberData(nameof(Ways))]
    public Task Wget(Security security) => RoundTripAsync(security, async (host, source, copy) =>
    {
        Directory.CreateDirectory(host.Files["home"]);
        await Host.RunAsync("cp", "-r", source, host.Files["home/tree"]);
        await Host.RunAsync("wget",
        [
            "-nv", "--no-config", "--no-proxy", "--tries=1", "-r", "-nH", "--cut-dirs=1", "--restrict-file-names=nocontrol", "-P", copy,
            "--user=ann", "--password=secret", "--no-check-certificate",
            .. security == Security.Implicit ? ["--ftps-implicit"] : Array.Empty<string>(),
            $"{(security == Security.Plain ? "ftp" : "ftps")}://127.0.0.1:{host.Port}/tree/",
        ]);

        // Wget asks for the right name, and then decodes it for its own disk.
        File.Move(Path.Join(copy, "p_1:9.deb"), Path.Join(copy, "p_1%3a9.deb"));
    });

    [Theory]
    [MemberData(nameof(Ways))]
    public Task Lftp(Security security) => RoundTripAsync(security, async (host, source, copy) =>
    {
        var then = new DateTime(2020, 2, 3, 4, 5, 6, DateTimeKind.Utc);
        File.SetLastWriteTimeUtc(Path.Join(source, "plain.txt"), then);
        await host.LftpAsync($"mirror --reverse --parallel=3 {source} tree; mirror --parallel=3 tree {copy}");
        Assert.Equal(then, File.GetLastWriteTimeUtc(Path.Join(copy, "plain.txt")));
    });

    [Theory]
    [MemberData(nameof(Ways))]
    public Task Rclone(Security security) => RoundTripAsync(security, async (host, source, copy) =>
    {
        string[] options =
        [
            "--config=", "--retries=1", "--low-level-retries=1", "--ftp-host=127.0.0.1", $"--ftp-port={host.Port}", "--ftp-user=ann",
            $"--ftp-pass={(await Host.RunAsync("rclone", "obscure", "secret")).Trim()}", "--ftp-no-check-certificate",
            $"--ftp-tls={security == Security.Implicit}", $"--ftp-explicit-tls={security == Security.Explicit}",
        ];
        await Host.RunAsync("rclone", ["sync", source, ":ftp:tree", .. options]);
        await Host.RunAsync("rclone", ["sync", ":ftp:tree", copy, .. options]);
    });

    // It never resumes the TLS session on a data connection, and neither does FluentFTP.
    [Theory]
    [MemberData(nameof(Ways))]
    public Task Python(Security security) => RoundTripAsync(security, (host, source, copy) => host.PythonAsync(Ftplib, source, copy));

    [Theory]
    [MemberData(nameof(Ways))]
    public Task FluentFtp(Security security) => RoundTripAsync(security, async (host, source, copy) =>
    {
        // FluentFTP itself refuses to send these two names to any server.
        Array.ForEach(["p_1%3a9.deb", "a;type=b"], name => File.Delete(Path.Join(source, name)));
        await using var client = new AsyncFtpClient("127.0.0.1", "ann", "secret", host.Port, new FtpConfig
        {
            EncryptionMode = Enum.Parse<FtpEncryptionMode>(security == Security.Plain ? "None" : $"{security}"),
            ValidateAnyCertificate = true,
        });
        await client.Connect();
        Assert.All(await client.UploadDirectory(source, "/tree"), result => Assert.Null(result.Exception));
        Assert.All(await client.DownloadDirectory(copy, "/tree"), result => Assert.Null(result.Exception));
    });

    private static async Task RoundTripAsync(Security security, Func<Host, string, string, Task> carry)
    {
        await using var host = await Host.StartAsync(security);
        var (source, copy) = (host.Files["source"], host.Files["copy"]);
        Trees.Plant(source);
        await carry(host, source, copy);
        Trees.AssertSame(source, host.Files["home/tree"]);
        Trees.AssertSame(source, copy);
    }
}
