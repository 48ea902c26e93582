using System.Net;
using System.Net.Sockets;
using System.Text;

namespace Roost.Tests.Web.Scripts;

/// <summary>Servers that misbehave. Real ones are in the tests of the real program.</summary>
public sealed class RemoteFastCgiTests : ServerTest
{
    [Theory]
    [InlineData("HTTP/1.1 400 Bad Request\r\n\r\n", 502, "does not speak FastCGI")]
    [InlineData("\u0001\u0006\0\u0001\0\u0009\0\0half", 502, "died or hung up")]
    [InlineData("\u0001\u0003\0\u0001\0\u0008\0\0\0\0\0\0\u0002\0\0\0", 503, "refused the request")]
    [InlineData("", 504, "silent for 1 seconds")]
    [InlineData(null, 502, "cannot be reached")]
    public async Task The_status_and_the_log_say_what_went_wrong(string? answer, int status, string cause)
    {
        using var peer = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        peer.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        var answering = answer is null ? Task.CompletedTask : AnswerAsync(peer, answer);
        Pages("/a.php");
        await Server.StartSiteAsync($"php = {{ address = '{peer.LocalEndPoint}', timeout = '1s' }}");

        Assert.Equal(status, await Server.StatusAsync("/a.php"));
        Assert.Matches($"{peer.LocalEndPoint}: .*{cause}", (await Server.ReadLogAsync("roost.log", 1))[0]);
        await answering;
    }

    [Theory]
    [InlineData("php = '9000'", "not the address of a FastCGI server")]
    [InlineData("php = { address = 'unix:a.sock', max = 3 }", "keys of a pool mean nothing")]
    [InlineData("php = { command = 'php-cgi0.1' }", "apt install php-cgi")]
    [InlineData("fastcgi = true", "needs a server")]
    [InlineData("fastcgi = { command = 'sh', min = 20 }", "more than `max`")]
    public async Task Mistakes_are_reported(string settings, string message) =>
        Assert.Contains(message, await CheckAsync(TestServer.Site(settings)), StringComparison.Ordinal);

    private static async Task AnswerAsync(Socket peer, string answer)
    {
        peer.Listen();
        using var connection = await peer.AcceptAsync();
        await using var stream = new NetworkStream(connection);
        await connection.SendAsync(Encoding.Latin1.GetBytes(answer));
        if (answer != "")
        {
            connection.Shutdown(SocketShutdown.Send);
        }

        await stream.CopyToAsync(Stream.Null).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }
}
