using System.Net;
using Roost.Activity;
using Roost.Hosting;

namespace Roost.Tests.Ftp;

/// <summary>A server with one FTP service and the account ann, whose password is "secret" and who may do everything in "home".</summary>
internal sealed class FtpSite(TestServer host) : IAsyncDisposable
{
    public const string Tls = "tls = 'self-signed'";

    private const string Loopback = "listen = '127.0.0.1:0'";

    public Server Server => host.Server;

    public TempFolder Files => host.Folder;

    public IPEndPoint Address { get; } = IPEndPoint.Parse(host.Server.Status().Addresses[0].Url.Split("//")[1]);

    public StatisticsReport Statistics => Server.Statistics.Read("ftp.main");

    /// <param name="service">Keys of the service.</param>
    /// <param name="more">Keys of ann, and further tables.</param>
    public static string Toml(string service = "", string more = "", string listen = Loopback) => $"""
        [ftp.main]
        {listen}
        {service}
        [users.ann]
        password = "plain:secret"
        root = "home"
        can = "all"
        {more}
        """;

    /// <inheritdoc cref="Toml"/>
    public static async Task<FtpSite> StartAsync(string service = "", string more = "", string listen = Loopback)
    {
        var host = new TestServer();
        await host.StartAsync(Toml(service, more, listen));
        return new FtpSite(host);
    }

    /// <summary>Starts with files that the configuration names.</summary>
    public static async Task<FtpSite> StartWithAsync(string service, params (string Name, string Text)[] files)
    {
        var host = new TestServer();
        Array.ForEach(files, file => host.Folder.Write(file.Name, file.Text));
        await host.StartAsync(Toml(service));
        return new FtpSite(host);
    }

    public Task RestartAsync() => host.RestartAsync();

    public async Task ReloadAsync(string toml)
    {
        var report = await host.ReloadAsync(toml);
        Assert.True(report.IsLive, string.Join('\n', report.Problems));
    }

    public Task<string[]> LogAsync(string name) => host.ReadLogAsync(name, lines: 1);

    /// <summary>Connects and reads the greeting.</summary>
    public async Task<Talk> ConnectAsync()
    {
        var talk = await Talk.ConnectAsync(Address);
        await talk.ExpectAsync(220);
        return talk;
    }

    public async Task<Talk> SignInAsync(string user = "ann", bool tls = false)
    {
        var talk = await ConnectAsync();
        await (tls ? talk.ProtectAsync() : Task.CompletedTask);
        await talk.SignInAsync(user);
        return talk;
    }

    /// <summary>Makes a file of zeros that takes no room, or rewrites one in place.</summary>
    public string Sparse(string relative, long length)
    {
        Files.Folder(Path.GetDirectoryName(relative)!);
        using var file = File.OpenHandle(Files[relative], FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite);
        RandomAccess.SetLength(file, length);
        RandomAccess.Write(file, [0], 0);
        return Files[relative];
    }

    public ValueTask DisposeAsync() => host.DisposeAsync();
}
