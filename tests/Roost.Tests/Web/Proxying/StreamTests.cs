using System.IO.Pipelines;
using System.Net;
using System.Net.WebSockets;
using System.Security.Cryptography;
using System.Text;
using System.Threading.Channels;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;

namespace Roost.Tests.Web.Proxying;

public sealed class StreamTests : ProxyTest
{
    private const string Tls = "listen_tls = \"127.0.0.1:0\"\ntls = \"self-signed\"\n";

    private readonly Channel<string> _events = Channel.CreateUnbounded<string>();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_large_body_arrives_whole_or_gets_413(bool hasLength)
    {
        await using var backend = await LiveBackend.StartAsync(async context =>
            await context.Response.WriteAsync(Convert.ToHexString(await SHA256.HashDataAsync(context.Request.Body))));
        using var down = new RawBackend(listens: false);
        await Server.StartSiteAsync($"proxy = [\"{backend.Url}\", \"{down.Url}\"]" + Block("/small", "limits.body = \"10 B\""));
        var body = RandomNumberGenerator.GetBytes(10_000_000);
        using var client = TrustingClient.Create();
        client.DefaultRequestHeaders.TransferEncodingChunked = !hasLength;

        using var reply = await client.PostAsync(Server.Url(), new ByteArrayContent(body));
        using var refused = await client.PostAsync(new Uri(Server.Url(), "/small"), new ByteArrayContent(new byte[100]));

        Assert.Equal(Convert.ToHexString(SHA256.HashData(body)), await reply.Content.ReadAsStringAsync());
        Assert.Equal(HttpStatusCode.RequestEntityTooLarge, refused.StatusCode);
    }

    [Theory]
    [InlineData("Content-Length: 100000", "", "444")]
    [InlineData("Transfer-Encoding: chunked", "1388\r\n", "400")]
    public async Task An_upload_that_fails_is_one_line_in_the_log_and_no_error(string framing, string start, string status)
    {
        Backend.Answer = _ => "";
        await Server.StartSiteAsync(Proxy());
        using (var socket = await Server.ConnectAsync())
        {
            await socket.SendAsync(Encoding.ASCII.GetBytes($"{new RawRequest("/", framing) { Method = "POST" }}{start}{new string('a', 5000)}"));
            await Wait.UntilAsync(() => !Backend.Heads.IsEmpty);
            await socket.SendAsync("\r\nno chunk\r\n"u8.ToArray());
            await (status == "400" ? Server.ReadLogAsync("web-main.log", 1) : Task.CompletedTask);
            socket.Close(timeout: 0);
        }

        await Server.Server.DisposeAsync();

        Assert.Contains($"\" {status} ", Assert.Single(await File.ReadAllLinesAsync(Folder["logs/web-main.log"])), StringComparison.Ordinal);
        Assert.DoesNotMatch("error:|warning:", Server.Errors);
    }

    [Theory]
    [InlineData("text/event-stream; charset=utf-8", DecompressionMethods.All)]
    [InlineData("application/json", DecompressionMethods.GZip)]
    [InlineData("application/json", DecompressionMethods.Brotli)]
    public async Task Headers_and_each_piece_go_out_at_once_also_after_silence_and_a_reload(string type, DecompressionMethods accepted)
    {
        await using var backend = await StreamingAsync(type);
        var site = TestServer.Site($"proxy = \"{backend.Url}\"");
        await Server.StartAsync(site);
        using var client = TrustingClient.Create(accepted);
        using var reader = new StreamReader(await client.GetStreamAsync(Server.Url()));

        await PassAsync("data: 1", reader);
        Clock.Advance(TimeSpan.FromHours(1));
        Assert.True((await Server.ReloadAsync(site.Replace(backend.Url, Backend.Url, StringComparison.Ordinal))).IsLive);
        await PassAsync("data: 2", reader);

        _events.Writer.Complete();
        Assert.Null(await reader.ReadLineAsync().WaitAsync(Wait.Patience));
    }

    [Fact]
    public async Task A_stream_can_be_given_a_limit()
    {
        await using var backend = await StreamingAsync("text/event-stream");
        await Server.StartSiteAsync($"proxy = {{ to = \"{backend.Url}\", stream_timeout = \"5m\" }}");
        using var client = TrustingClient.Create();
        using var reader = new StreamReader(await client.GetStreamAsync(Server.Url()));

        Clock.Advance(TimeSpan.FromMinutes(5));

        await Assert.ThrowsAnyAsync<IOException>(() => reader.ReadLineAsync().WaitAsync(Wait.Patience));
        await LoggedAsync("was silent for 5m");
    }

    [Fact]
    public async Task Even_a_gradual_stop_ends_an_event_stream()
    {
        await using var backend = await StreamingAsync("text/event-stream");
        await Server.StartSiteAsync($"proxy = \"{backend.Url}\"");
        using var client = TrustingClient.Create();
        using var reader = new StreamReader(await client.GetStreamAsync(Server.Url()));

        Server.Server.BeginStop(gradual: true);

        Assert.Null(await reader.ReadLineAsync().WaitAsync(Wait.Patience));
        await Server.Server.Stopped.WaitAsync(Wait.Patience);
    }

    [Fact]
    public async Task A_client_that_leaves_frees_the_back_end()
    {
        TaskCompletionSource asked = new(), freed = new();
        await using var backend = await LiveBackend.StartAsync(context =>
        {
            context.RequestAborted.Register(freed.SetResult);
            asked.SetResult();
            return freed.Task;
        });
        await Server.StartSiteAsync($"proxy = \"{backend.Url}\"");
        using (var http = await Server.OpenAsync())
        {
            await http.SendAsync($"{new RawRequest("/")}");
            await asked.Task.WaitAsync(Wait.Patience);
        }

        await freed.Task.WaitAsync(Wait.Patience);
        Assert.Contains("\" 444 ", (await Server.ReadLogAsync("web-main.log", 1))[0], StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("ws", 1)]
    [InlineData("wss", 1)]
    [InlineData("wss", 2)]
    public async Task A_WebSocket_survives_silence_and_a_reload_and_ends_at_a_stop(string scheme, int version)
    {
        await using var backend = await LiveBackend.StartAsync(async context =>
        {
            using var socket = await context.WebSockets.AcceptWebSocketAsync("chat");
            for (var buffer = new byte[100]; await socket.ReceiveAsync(buffer, default) is { CloseStatus: null, Count: var count };)
            {
                await socket.SendAsync(buffer[..count], WebSocketMessageType.Text, endOfMessage: true, default);
            }
        });
        var site = TestServer.Site($"{Tls}proxy = \"{backend.Url}\"\nmethods = \"GET\"");
        await Server.StartAsync(site);
        using var client = TrustingClient.Create();
        using var socket = new ClientWebSocket { Options = { HttpVersion = new(version, 2 - version), KeepAliveInterval = TimeSpan.Zero } };
        socket.Options.HttpVersionPolicy = HttpVersionPolicy.RequestVersionExact;
        socket.Options.AddSubProtocol("chat");
        await socket.ConnectAsync(new Uri($"{scheme}://127.0.0.1:{Server.Port(scheme == "ws" ? "http" : "https")}/"), client, default);
        var buffer = new byte[100];

        foreach (var message in new[] { "before", "after" })
        {
            await socket.SendAsync(Encoding.ASCII.GetBytes(message), WebSocketMessageType.Text, endOfMessage: true, default);
            Assert.Equal(message, Encoding.ASCII.GetString(buffer, 0, (await socket.ReceiveAsync(buffer, default).WaitAsync(Wait.Patience)).Count));
            Clock.Advance(TimeSpan.FromHours(1));
            Assert.True((await Server.ReloadAsync($"{site}[web.{message}]\nlisten = \"127.0.0.1:0\"\nhosts = \"other\"\nroot = \"www\"")).IsLive);
        }

        Assert.Equal("chat", socket.SubProtocol);
        Server.Server.BeginStop(gradual: true);
        await Assert.ThrowsAsync<WebSocketException>(() => socket.ReceiveAsync(buffer, default).WaitAsync(Wait.Patience));
        await Server.Server.Stopped.WaitAsync(Wait.Patience);
    }

    [Fact]
    public async Task A_length_on_the_101_does_not_make_a_WebSocket_impatient()
    {
        Backend.Answer = head => head.StartsWith("GET", StringComparison.Ordinal)
            ? RawBackend.Reply("", 101, "Connection: upgrade", "Upgrade: websocket")
            : "pong";
        await Server.StartSiteAsync(Proxy());
        using var http = await Server.OpenAsync();
        await http.SendAsync($"{new RawRequest("/", "Connection: keep-alive, Upgrade", "Upgrade: WebSocket")}");
        Assert.Equal(101, (await http.ReadHeadAsync()).Status);

        Clock.Advance(TimeSpan.FromHours(1));
        await http.SendAsync("ping\n\n");

        Assert.Equal(4, await http.ReadToEndAsync());
        Assert.Contains("\" 101 4 ", (await Server.ReadLogAsync("web-main.log", 1))[0], StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_gRPC_call_is_full_duplex_and_ends_with_its_trailers()
    {
        await using var backend = await GrpcAsync(async context =>
        {
            using var messages = new StreamReader(context.Request.Body);
            while (await messages.ReadLineAsync() is { } message and not "last")
            {
                await context.Response.WriteAsync($"{message} {context.Request.Headers.TE}\n");
            }

            context.Response.AppendTrailer("grpc-status", "0");
        });
        var input = new Pipe();
        await input.Writer.WriteAsync("one\n"u8.ToArray());
        using var client = TrustingClient.Create();
        using var reply = await CallAsync(client, new DuplexContent(input.Reader));
        using var reader = new StreamReader(await reply.Content.ReadAsStreamAsync());

        Assert.Equal("one trailers", await reader.ReadLineAsync().WaitAsync(Wait.Patience));
        Clock.Advance(TimeSpan.FromHours(1));
        await input.Writer.WriteAsync("two\nlast\n"u8.ToArray());

        Assert.Equal("two trailers\n", await reader.ReadToEndAsync().WaitAsync(Wait.Patience));
        Assert.Equal(["0"], reply.TrailingHeaders.GetValues("grpc-status"));
    }

    [Fact]
    public async Task A_gRPC_call_that_fails_at_once_has_its_status_in_the_headers()
    {
        await using var backend = await GrpcAsync(context =>
        {
            context.Response.Headers.GrpcStatus = "12";
            return Task.CompletedTask;
        });
        using var client = TrustingClient.Create();

        using var reply = await CallAsync(client, new ByteArrayContent(new byte[5]));

        Assert.Equal(["12"], reply.Headers.GetValues("grpc-status"));
        Assert.Empty(await reply.Content.ReadAsByteArrayAsync());
    }

    private Task<LiveBackend> StreamingAsync(string type) => LiveBackend.StartAsync(async context =>
    {
        context.Response.ContentType = type;
        await context.Response.Body.FlushAsync();
        await foreach (var line in _events.Reader.ReadAllAsync(context.RequestAborted))
        {
            await context.Response.WriteAsync(line + "\n");
        }
    });

    private async Task PassAsync(string line, StreamReader reader)
    {
        await _events.Writer.WriteAsync(line);
        Assert.Equal(line, await reader.ReadLineAsync().WaitAsync(Wait.Patience));
    }

    private async Task<LiveBackend> GrpcAsync(RequestDelegate answer)
    {
        var backend = await LiveBackend.StartAsync(answer, listen => listen.Protocols = HttpProtocols.Http2);
        await Server.StartSiteAsync($"{Tls}proxy = \"{backend.Url}\"");
        return backend;
    }

    private Task<HttpResponseMessage> CallAsync(HttpClient client, HttpContent content)
    {
        content.Headers.ContentType = new("application/grpc");
        var call = new HttpRequestMessage(HttpMethod.Post, Server.Url("https")) { Version = HttpVersion.Version20, Content = content };
        call.Headers.TE.Add(new("trailers"));
        return client.SendAsync(call, HttpCompletionOption.ResponseHeadersRead);
    }

    private sealed class DuplexContent(PipeReader input) : HttpContent
    {
        protected override Task SerializeToStreamAsync(Stream stream, TransportContext? context) => input.CopyToAsync(PipeWriter.Create(stream));

        protected override bool TryComputeLength(out long length) => (length = -1) >= 0;
    }
}
