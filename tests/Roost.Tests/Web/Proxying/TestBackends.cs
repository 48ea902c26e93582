using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Server.Kestrel.Core;

namespace Roost.Tests.Web.Proxying;

/// <summary>A back end that keeps each request's head as it came, and answers with whatever bytes it is told to.</summary>
internal sealed class RawBackend : IDisposable
{
    /// <summary>An answer that resets the connection.</summary>
    public const string Reset = "reset";

    private readonly Socket _listener;
    private readonly ConcurrentQueue<Socket> _accepted = new();

    /// <param name="listens">If not, its port is taken and refuses connections.</param>
    public RawBackend(EndPoint? at = null, bool listens = true)
    {
        at ??= new IPEndPoint(IPAddress.Loopback, 0);
        _listener = new Socket(at.AddressFamily, SocketType.Stream, default);
        _listener.Bind(at);
        if (listens)
        {
            Listen();
        }
    }

    /// <summary>The reply for a request's head; by default that head as the body. Null, or one without a length, ends the connection.</summary>
    public Func<string, string?> Answer { get; set; } = head => Reply(head);

    public ConcurrentQueue<string> Heads { get; } = new();

    public int Connections => _accepted.Count;

    public int Port => ((IPEndPoint)_listener.LocalEndPoint!).Port;

    public string Url => $"http://127.0.0.1:{Port}";

    public static string Reply(string body, int status = 200, params string[] headers) =>
        $"HTTP/1.1 {status} X\r\nContent-Length: {body.Length}\r\n{string.Concat(headers.Select(header => header + "\r\n"))}\r\n{body}";

    public void Listen()
    {
        _listener.Listen();
        _ = AcceptAsync();
    }

    public void Dispose()
    {
        _listener.Dispose();
        _accepted.ToList().ForEach(socket => socket.Dispose());
    }

    private async Task AcceptAsync()
    {
        while (true)
        {
            var socket = await _listener.AcceptAsync();
            _accepted.Enqueue(socket);
            _ = ServeAsync(socket);
        }
    }

    private async Task ServeAsync(Socket socket)
    {
        using var reader = new StreamReader(new NetworkStream(socket, ownsSocket: true), Encoding.Latin1);
        for (var head = ""; await reader.ReadLineAsync() is { } line;)
        {
            head += line + "\n";
            if (line == "")
            {
                Heads.Enqueue(head);
                var reply = Answer(head);
                head = "";
                if (reply == Reset)
                {
                    socket.Close(timeout: 0);
                    return;
                }

                await socket.SendAsync(Encoding.Latin1.GetBytes(reply ?? ""));
                if (reply is null || (reply != "" && !reply.Contains("Content-Length", StringComparison.Ordinal)))
                {
                    return;
                }
            }
        }
    }
}

/// <summary>A back end for what takes a real server: bodies, streams, WebSockets, HTTP/2 and TLS.</summary>
internal sealed class LiveBackend(WebApplication application) : IAsyncDisposable
{
    public string Url => application.Urls.Single();

    public static async Task<LiveBackend> StartAsync(RequestDelegate answer, Action<ListenOptions>? configure = null, IPAddress? at = null)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrel(options => options.Listen(at ?? IPAddress.Loopback, 0, configure ?? (_ => { })));
        var application = builder.Build();
        application.UseWebSockets(new WebSocketOptions { KeepAliveInterval = TimeSpan.Zero }).Run(answer);
        await application.StartAsync();
        return new LiveBackend(application);
    }

    public async ValueTask DisposeAsync()
    {
        await application.StopAsync(new CancellationToken(canceled: true));
        await application.DisposeAsync();
    }
}
