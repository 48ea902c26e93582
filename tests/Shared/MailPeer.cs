using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Threading.Channels;

namespace Roost.Testing;

/// <param name="Mail">The whole MAIL command.</param>
/// <param name="Wire">What followed DATA, without the last dot, and with each byte as one character.</param>
internal sealed record Handed(string Mail, IReadOnlyList<string> Recipients, string Wire)
{
    public string Text => Wire.Replace("\r\n.", "\r\n", StringComparison.Ordinal);
}

/// <summary>Another domain's SMTP server, on loopback, which answers as the test tells it to.</summary>
internal sealed class MailPeer : IDisposable
{
    /// <summary>An answer that does not come until <see cref="Say"/> gives one.</summary>
    public const string Silence = "";

    /// <summary>An answer that closes the connection.</summary>
    public const string HangUp = "-";

    private readonly TcpListener _listener;
    private readonly ConcurrentBag<TcpClient> _clients = [];
    private readonly Channel<string> _lateAnswers = Channel.CreateUnbounded<string>();

    public MailPeer(string address = "127.0.0.1", int? port = null)
    {
        Port = port ?? SparePorts.Take();
        _listener = new TcpListener(IPAddress.Parse(address), Port);
        _listener.Start();
        _ = Task.Run(AcceptAsync);
    }

    public int Port { get; }

    public string[] Extensions { get; set; } = ["SIZE", "8BITMIME", "SMTPUTF8"];

    /// <summary>Replies by the start of a command. "CONNECT" stands for the greeting, and "." for the end of a message.</summary>
    public ConcurrentDictionary<string, string> Answers { get; } = new();

    public ConcurrentQueue<string> Commands { get; } = new();

    public ConcurrentQueue<Handed> Messages { get; } = new();

    public int Connections => _clients.Count;

    /// <summary>Waits for the message of that number.</summary>
    public async Task<Handed> MessageAsync(int number = 1)
    {
        await Wait.UntilAsync(() => Messages.Count >= number);
        return Messages.ElementAt(number - 1);
    }

    /// <summary>Ends one <see cref="Silence"/>, whether or not its client still listens.</summary>
    public void Say(string reply) => _lateAnswers.Writer.TryWrite(reply);

    public void Dispose()
    {
        _listener.Dispose();
        _clients.ToList().ForEach(client => client.Dispose());
    }

    // Only CRLF ends a line, so that a test sees any other ending as it was sent.
    private static async Task<string> ReadLineAsync(Stream stream)
    {
        var (line, next) = (new StringBuilder(), new byte[1]);
        while (line is not [.., '\r', '\n'])
        {
            await stream.ReadExactlyAsync(next);
            line.Append((char)next[0]);
        }

        return line.ToString(0, line.Length - 2);
    }

    private async Task AcceptAsync()
    {
        while (true)
        {
            var client = await _listener.AcceptTcpClientAsync();

            // In this order, a connection that is counted has its greeting chosen.
            _ = ServeAsync(client);
            _clients.Add(client);
        }
    }

    private async Task ServeAsync(TcpClient client)
    {
        using var _ = client;
        var (input, mail, recipients) = (new BufferedStream(client.GetStream()), "", new List<string>());
        await AnswerAsync(client, "CONNECT", "220 peer");
        while (true)
        {
            var command = Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(await ReadLineAsync(input)));
            Commands.Enqueue(command);
            var verb = command.Split(' ')[0];
            var reply = await AnswerAsync(client, command, verb switch
            {
                "EHLO" => string.Concat(Extensions.Prepend("peer").Select(line => $"250-{line}\r\n")) + "250 HELP",
                "DATA" => "354 Go on",
                _ => "250 OK",
            });
            (mail, recipients) = verb == "MAIL" ? (command, []) : (mail, recipients);
            recipients.AddRange(verb == "RCPT" && reply is ['2', ..] ? [command["RCPT TO:<".Length..^1]] : []);
            if (verb == "DATA" && reply is ['3', ..])
            {
                var wire = new StringBuilder();
                while (await ReadLineAsync(input) is not "." and var line)
                {
                    wire.Append(line).Append("\r\n");
                }

                if (await AnswerAsync(client, ".", "250 2.0.0 Taken") is ['2', ..])
                {
                    Messages.Enqueue(new Handed(mail, recipients, wire.ToString()));
                }
            }
        }
    }

    private async Task<string> AnswerAsync(TcpClient client, string command, string usual)
    {
        var reply = Answers.FirstOrDefault(answer => command.StartsWith(answer.Key, StringComparison.Ordinal)).Value ?? usual;
        reply = reply == Silence ? await _lateAnswers.Reader.ReadAsync() : reply;
        if (reply == HangUp)
        {
            client.Close();
        }
        else
        {
            await client.GetStream().WriteAsync(Encoding.UTF8.GetBytes($"{reply}\r\n"));
        }

        return reply;
    }
}
