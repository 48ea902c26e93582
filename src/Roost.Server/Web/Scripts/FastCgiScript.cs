using System.Buffers;
using System.IO.Pipelines;
using System.Net.Sockets;
using System.Text;
using Roost.Network;
using Roost.Processes;
using Roost.Web.Resolving;

namespace Roost.Web.Scripts;

/// <summary>A file that a FastCGI server runs.</summary>
internal sealed record FastCgiScript(FastCgiServer Server, ScriptSettings Settings) : Script(Settings)
{
    private const int SentAtOnce = 32 * 1024;

    private static readonly PipeOptions OnSameThread = ReadAhead(PipeScheduler.Inline);

    public override string Description => Server.Name;

    protected override PipeOptions Output => OnSameThread;

    protected override async ValueTask<IAsyncDisposable?> StartAsync(WebRequest request, PipeWriter output, Action<string> errors)
    {
        // The body is taken in first, so that slow uploads cannot hold all processes.
        var body = request.Body is null ? null : await Spool.FillAsync(request.Body, request.Site.SpoolFolder);
        try
        {
            var wire = new ArrayBufferWriter<byte>(8192);
            wire.WriteStart(AsSeenByServer(ScriptVariables.For(request, Settings, body?.Length ?? request.BodyLength), request),
                Server.Pool is not null);
            var (connection, lease) = await Server.ConnectAsync(request.Caller.Time);
            _ = RunAsync(connection, lease, wire, body ?? Stream.Null, output, errors);
            return null;
        }
        catch
        {
            await (body?.DisposeAsync() ?? default);
            throw;
        }
    }

    private static async Task<bool> SendAsync(Stream connection, ArrayBufferWriter<byte> wire, Stream body, ScriptClocks clocks)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(SentAtOnce);
        try
        {
            for (var count = -1; count != 0;)
            {
                count = await body.ReadAsync(buffer.AsMemory(0, SentAtOnce));
                wire.Write(RecordType.Stdin, buffer.AsSpan(0, count));
                if (count == 0 || wire.WrittenCount >= SentAtOnce)
                {
                    await connection.WriteAsync(wire.WrittenMemory, clocks.Token);
                    wire.ResetWrittenCount();
                    clocks.Renew();
                }
            }

            return true;
        }
        catch (Exception error) when (error is IOException or OperationCanceledException or ObjectDisposedException)
        {
            // A script may answer without reading its input. If it has failed instead, the reading side says so.
            return false;
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
            await body.DisposeAsync();
        }
    }

    /// <returns>False if the output stopped being wanted before its end.</returns>
    private static async ValueTask<bool> ReceiveAsync(Stream connection, PipeWriter output, Action<string> errors, ScriptClocks clocks)
    {
        var input = PipeReader.Create(connection, new StreamPipeReaderOptions(bufferSize: 32 * 1024, leaveOpen: true));
        try
        {
            do
            {
                var result = await input.ReadAsync(clocks.Token);
                var rest = result.Buffer;
                while (FastCgiRecords.TryRead(ref rest, out var type, out var content))
                {
                    // A script can print more lines than an I/O thread has the time to log.
                    if (type == RecordType.Stderr)
                    {
                        await IoThread.Leave();
                    }

                    if (Take(type, content, output, errors))
                    {
                        return true;
                    }
                }

                input.AdvanceTo(rest.Start, result.IsCompleted ? throw new ProgramException("it died or hung up before it had answered") : rest.End);
            }
            while (await clocks.FlushAsync(output));
            return false;
        }
        finally
        {
            await input.CompleteAsync();
        }
    }

    /// <returns>Whether the record ends the request.</returns>
    private static bool Take(RecordType type, ReadOnlySequence<byte> content, PipeWriter output, Action<string> errors)
    {
        switch (type)
        {
            case RecordType.Stdout:
                foreach (var piece in content)
                {
                    output.Write(piece.Span);
                }

                return false;
            case RecordType.Stderr:
                Array.ForEach(Encoding.UTF8.GetString(content).Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries), errors);
                return false;
            case RecordType.EndRequest:
                // The fifth byte is the protocol's own status.
                return content.ToArray() is [_, _, _, _, 0, ..] ? true : throw new ProgramException("it refused the request", ProgramFault.Busy);
            default:
                throw new ProgramException("it does not speak FastCGI");
        }
    }

    // A script whose client has left may go on, as WordPress's cron jobs do. Its worker is free once it takes a new connection.
    private static async Task AwaitIdleAsync(Worker worker, ScriptClocks clocks)
    {
        await using var probe = await Dialer.LinkAsync(worker.Address, clocks.Token);
        var wire = new ArrayBufferWriter<byte>();
        wire.Write(RecordType.GetValues, []);
        await probe.WriteAsync(wire.WrittenMemory, clocks.Token);
        await probe.ReadAtLeastAsync(new byte[FastCgiRecords.HeaderLength], 1, throwOnEndOfStream: false, clocks.Token);
    }

    private async Task RunAsync(Link connection, Lease? lease, ArrayBufferWriter<byte> wire, Stream body, PipeWriter output, Action<string> errors)
    {
        using var clocks = new ScriptClocks(Settings);
        var sending = SendAsync(connection, wire, body, clocks);
        ProgramException? failure = null;
        try
        {
            var isWhole = await ReceiveAsync(connection, output, errors, clocks);
            if (isWhole && lease is not null && sending is { IsCompletedSuccessfully: true, Result: true })
            {
                lease.Worker.Keep(connection);
            }
            else
            {
                await connection.DisposeAsync();
                await (isWhole || lease is null ? Task.CompletedTask : AwaitIdleAsync(lease.Worker, clocks));
            }

            lease?.Outcome = LeaseOutcome.Answered;
        }
        catch (Exception error) when (error is ProgramException or IOException or SocketException or OperationCanceledException)
        {
            await connection.DisposeAsync();
            lease?.Outcome = LeaseOutcome.Broken;
            failure = error as ProgramException
                ?? (error is OperationCanceledException ? clocks.Exhaustion : new ProgramException("it died or hung up before it had answered"));
        }

        // The worker is free before the client has its answer, so that a client's next request finds it.
        lease?.Dispose();
        await output.CompleteAsync(failure);
        await sending;
    }

    private Dictionary<string, string> AsSeenByServer(Dictionary<string, string> variables, WebRequest request)
    {
        if (Server.RemoteRoot is { } remote && request.Rules.Mount?.Folder is { } local)
        {
            foreach (var name in (string[])["SCRIPT_FILENAME", "REQUEST_FILENAME", "DOCUMENT_ROOT", "PATH_TRANSLATED", "APPL_PHYSICAL_PATH"])
            {
                if (variables.GetValueOrDefault(name) is { } path && (path + "/").StartsWith(local + "/", StringComparison.Ordinal))
                {
                    variables[name] = remote.TrimEnd('/') + path[local.Length..];
                }
            }
        }

        return variables;
    }
}
