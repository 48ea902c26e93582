using System.Globalization;
using System.Net.Sockets;
using System.Text;

namespace Roost.Testing;

/// <summary>A request that is sent exactly as it is written. HttpClient would tidy the spellings that tests are about.</summary>
internal sealed record RawRequest(string Target, params string[] Headers)
{
    public string Method { get; init; } = "GET";

    public string Host { get; init; } = "example.org";

    public string From { get; init; } = "127.0.0.1";

    /// <summary>With one character for each byte. Its length is declared.</summary>
    public string? Body { get; init; }

    public override string ToString() =>
        $"{Method} {Target} HTTP/1.1\r\nHost: {Host}\r\n{string.Concat(Headers.Select(header => header + "\r\n"))}"
        + (Body is null ? "\r\n" : $"Content-Length: {Body.Length}\r\n\r\n{Body}");
}

internal sealed record RawReply(int Status, ILookup<string, string> Headers, byte[] Body)
{
    public string Text => Encoding.UTF8.GetString(Body);

    /// <summary>Null if the reply lacks the header.</summary>
    public string? this[string name] => Headers.Contains(name) ? string.Join(", ", Headers[name]) : null;
}

internal sealed class RawHttp(Socket socket) : IDisposable
{
    private readonly BufferedStream _input = new(new NetworkStream(socket));

    public static string Basic(string name, string password) =>
        $"Authorization: Basic {Convert.ToBase64String(Encoding.UTF8.GetBytes($"{name}:{password}"))}";

    public async Task SendAsync(string text) => await socket.SendAsync(Encoding.Latin1.GetBytes(text));

    public async Task<RawReply> AskAsync(RawRequest request)
    {
        await SendAsync($"{request}");
        var head = await ReadHeadAsync();
        return request.Method == "HEAD" || head.Status is 204 or 304 ? head : head with { Body = await ReadBodyAsync(head) };
    }

    public async Task<RawReply> ReadHeadAsync()
    {
        var status = int.Parse((await ReadLineAsync()).Split(' ')[1], CultureInfo.InvariantCulture);
        var headers = new List<string[]>();
        while (await ReadLineAsync() is [_, ..] line)
        {
            headers.Add(line.Split(": ", 2));
        }

        return new RawReply(status, headers.ToLookup(header => header[0], header => header[1], StringComparer.OrdinalIgnoreCase), []);
    }

    public async Task<byte[]> ReadBodyAsync(RawReply head)
    {
        if (head["Content-Length"] is { } length)
        {
            return await ReadAsync(int.Parse(length, CultureInfo.InvariantCulture));
        }

        var body = new MemoryStream();
        for (var size = -1; size != 0; await ReadLineAsync())
        {
            size = Convert.ToInt32(await ReadLineAsync(), 16);
            body.Write(await ReadAsync(size));
        }

        return body.ToArray();
    }

    /// <summary>How many bytes come before the server closes or resets the connection.</summary>
    public async Task<long> ReadToEndAsync()
    {
        var (total, buffer) = (0L, new byte[64 * 1024]);
        try
        {
            while (await _input.ReadAsync(buffer).AsTask().WaitAsync(Wait.Patience) is > 0 and var count)
            {
                total += count;
            }
        }
        catch (IOException)
        {
            // A reset ends it as well.
        }

        return total;
    }

    public void Dispose()
    {
        _input.Dispose();
        socket.Dispose();
    }

    private async Task<byte[]> ReadAsync(int count)
    {
        var bytes = new byte[count];
        await _input.ReadExactlyAsync(bytes).AsTask().WaitAsync(Wait.Patience);
        return bytes;
    }

    private async Task<string> ReadLineAsync()
    {
        var line = new StringBuilder();
        while ((await ReadAsync(1))[0] is not (byte)'\n' and var next)
        {
            line.Append((char)next);
        }

        return line.ToString().TrimEnd('\r');
    }
}

internal static class RawHttpExtensions
{
    public static async Task<RawHttp> OpenAsync(this TestServer server, string from = "127.0.0.1") => new(await server.ConnectAsync("http", from));

    public static Task<RawReply> GetAsync(this TestServer server, string target, params string[] headers) =>
        server.AskAsync(new RawRequest(target, headers));

    public static async Task<int> StatusAsync(this TestServer server, string target, params string[] headers) =>
        (await server.GetAsync(target, headers)).Status;

    public static async Task<string> TextAsync(this TestServer server, string target, params string[] headers)
    {
        var reply = await server.GetAsync(target, headers);
        Assert.Equal(200, reply.Status);
        return reply.Text;
    }

    public static async Task<RawReply> AskAsync(this TestServer server, RawRequest request)
    {
        using var http = await server.OpenAsync(request.From);
        return await http.AskAsync(request);
    }
}
