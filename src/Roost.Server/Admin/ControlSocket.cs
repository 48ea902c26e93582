using System.Buffers;
using System.IO.Pipelines;
using System.Net.Sockets;
using System.Text.Encodings.Web;
using System.Text.Json;
using Microsoft.Extensions.Logging;

namespace Roost.Admin;

/// <summary>Takes operations from commands, one for each connection, as JSON. Only the server's own user and root can connect.</summary>
internal sealed partial class ControlSocket : IAsyncDisposable
{
    // Room for the files of a certificate.
    private const int MaxRequestBytes = 16 * 1024 * 1024;
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    private readonly Socket _socket = new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
    private readonly CancellationTokenSource _closing = new();
    private readonly IDisposable _folder;
    private readonly string _path;
    private readonly TimeProvider _time;
    private readonly ILogger _logger;
    private Task _serving = Task.CompletedTask;

    /// <summary>The caller holds the folder's lock, so a socket that is still there was left by a crash.</summary>
    public ControlSocket(DataFolder folder, TimeProvider time, ILogger logger)
    {
        (_path, _time, _logger) = (folder.SocketPath, time, logger);
        File.Delete(_path);
        _folder = folder.UseSocket(_socket.Bind);
        if (!OperatingSystem.IsWindows())
        {
            File.SetUnixFileMode(_path, UnixFileMode.UserRead | UnixFileMode.UserWrite);
        }

        _socket.Listen();
    }

    public static JsonSerializerOptions Json { get; } = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
    };

    public void Serve(IManagedServer server) => _serving = Task.Run(() => AcceptAsync(server));

    /// <summary>Lets the operation that is under way, which may be the one to stop, give its answer.</summary>
    public async ValueTask DisposeAsync()
    {
        await _closing.CancelAsync();
        await _serving;
        _socket.Dispose();
        _folder.Dispose();
        _closing.Dispose();
    }

    private static async Task<Answer> PerformAsync(byte[] request, IManagedServer server)
    {
        try
        {
            var operation = JsonSerializer.Deserialize<Operation>(request, Json) ?? throw new JsonException();
            return new Answer(JsonSerializer.SerializeToElement(await Task.Run(() => operation.PerformAsync(server)), Json));
        }
        catch (OperationException error)
        {
            return new Answer(null, error.Message, error.IsBadInput);
        }
        catch (Exception error) when (error is JsonException or NotSupportedException)
        {
            return new Answer(null, "The running server does not know this command. Restart it, if it is of another version.");
        }
    }

    private async Task AcceptAsync(IManagedServer server)
    {
        var answering = new List<Task>();
        while (!_closing.IsCancellationRequested)
        {
            try
            {
                answering.Add(AnswerAsync(await _socket.AcceptAsync(_closing.Token), server));
                answering.RemoveAll(task => task.IsCompleted);
            }
            catch (Exception error) when (error is SocketException or OperationCanceledException)
            {
                await Task.Delay(TimeSpan.FromMilliseconds(250), _closing.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }

        await Task.WhenAll(answering).ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
    }

    private async Task AnswerAsync(Socket client, IManagedServer server)
    {
        await using var stream = new NetworkStream(client, ownsSocket: true);
        try
        {
            using var reading = new CancellationTokenSource(Patience, _time);
            var request = await PipeReader.Create(stream).ReadAtLeastAsync(MaxRequestBytes + 1, reading.Token);
            var answer = request.Buffer.Length > MaxRequestBytes
                ? new Answer(null, "The command is larger than 16 MiB. Make it in several steps.", IsBadInput: true)
                : await PerformAsync(request.Buffer.ToArray(), server);
            using var writing = new CancellationTokenSource(Patience, _time);
            await JsonSerializer.SerializeAsync(stream, answer, Json, writing.Token);
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            // The command was interrupted.
        }
        catch (Exception error)
        {
            LogFault(error);
        }
    }

    [LoggerMessage(LogLevel.Error, "A fault in Roost ended a command.")]
    private partial void LogFault(Exception error);

    internal sealed record Answer(JsonElement? Result, string? Error = null, bool IsBadInput = false);
}
