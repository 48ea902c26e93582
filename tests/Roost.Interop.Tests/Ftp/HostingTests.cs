namespace Roost.Interop.Tests.Ftp;

public sealed class HostingTests
{
    [Theory]
    [InlineData("listen", "ftp")]
    [InlineData("listen_tls", "ftps")]
    public async Task Curl_reaches_a_host_by_its_handshake_and_its_download_shows_in_the_statistics(string listen, string scheme)
    {
        await using var roost = new RoostProcess();
        roost.Folder.Write("home/f", "12345");
        await roost.StartAsync($"""
            [ftp.a]
            {listen} = "127.0.0.1:0"
            tls = "self-signed"
            users = "bob"
            [ftp.b]
            {listen} = "127.0.0.1:0"
            tls = "self-signed"
            hosts = "b.test"
            [users.ann]
            password = "plain:secret"
            root = "home"
            [users.bob]
            """);
        var port = roost.Port(scheme);
        Assert.Equal("12345", await Host.RunAsync("curl", "--disable", "--silent", "--show-error", "--noproxy", "*", "--insecure", "--ssl-reqd",
            "--user", "ann:secret", "--resolve", $"b.test:{port}:127.0.0.1", $"{scheme}://b.test:{port}/f"));
        Assert.Matches(@"(?m)^user\.ann +1 +1 +5 +0 +0 +0\r?$", (await roost.CommandAsync("stats")).Succeeded());
    }
}
