using System.Net.Sockets;
using System.Runtime.Versioning;
using Roost.Network;

namespace Roost.Processes;

/// <param name="File">A full path, as <see cref="Executables.Find"/> gives it.</param>
/// <param name="Environment">All that the program gets besides <c>PATH</c>. The server's own environment may hold secrets.</param>
internal sealed record ProgramCall(string File, IReadOnlyList<string> Arguments, string Folder, IReadOnlyDictionary<string, string> Environment);

/// <summary>A program could not be started, failed, or broke a limit. The message is a clause for the log.</summary>
internal sealed class ProgramException(string message, ProgramFault fault = ProgramFault.Failed) : Exception(message)
{
    public ProgramFault Fault => fault;
}

internal enum ProgramFault
{
    Failed,
    TooSlow,
    Busy,
}

/// <summary>The one place where programs are started. Arguments are passed as a list, so no shell ever reads a client's text.</summary>
internal static class Programs
{
    private const int MaxCaptures = 32;

    private static readonly Turnstile Captures = new();

    /// <summary>Blocks for a moment.</summary>
    /// <param name="errors">Gets each line of the program's standard error.</param>
    /// <param name="listener">Becomes its standard input, as FastCGI has it.</param>
    /// <exception cref="ProgramException">It could not be started.</exception>
    public static RunningProgram Start(ProgramCall call, Action<string> errors, Socket? listener = null)
    {
        call = WithPath(call);
        RunningProgram program = OperatingSystem.IsWindows() ? new PortableProgram(call) : UnixProgram.Start(call, listener);
        _ = ProgramText.ReadLinesAsync(program.Errors, errors);
        return program;
    }

    /// <summary>Blocks for a moment.</summary>
    /// <exception cref="ProgramException">It could not be started.</exception>
    [SupportedOSPlatform("linux")]
    public static Terminal StartOnTerminal(ProgramCall call, WindowSize size) => new(WithPath(call), size);

    /// <summary>Runs a program to its end, and returns what it printed. When time or room runs out it is ended, with all it has started.</summary>
    /// <exception cref="ProgramException">It could not start, or broke a limit.</exception>
    public static async Task<(ReadOnlyMemory<byte> Output, int Status)> CaptureAsync(
        ProgramCall call, int maxOutput, TimeSpan maxTime, TimeProvider time, Action<string> errors, CancellationToken cancellation = default)
    {
        using var turn = await Captures.EnterAsync(MaxCaptures, new QueueSettings { QueueWait = maxTime });
        return await RunAsync(call, input: default, maxOutput, maxTime, time, errors, cancellation);
    }

    /// <summary>The same with an input, for a caller that limits by itself how many run.</summary>
    /// <exception cref="ProgramException">It could not start, or broke a limit.</exception>
    public static async Task<(ReadOnlyMemory<byte> Output, int Status)> RunAsync(
        ProgramCall call, ReadOnlyMemory<byte> input, int maxOutput, TimeSpan maxTime, TimeProvider time, Action<string> errors,
        CancellationToken cancellation)
    {
        await IoThread.Leave();
        using var program = Start(call, errors);
        using var late = new CancellationTokenSource(maxTime, time);
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation, late.Token);
        try
        {
            _ = FeedAsync(program.Input, input, deadline.Token);
            var (output, buffer) = (new MemoryStream(), new byte[16 * 1024]);
            while (await program.Output.ReadAsync(buffer, deadline.Token) is > 0 and var count)
            {
                output.Write(buffer, 0, output.Length + count <= maxOutput ? count : throw new ProgramException("the program prints too much"));
            }

            return (output.GetBuffer().AsMemory(0, (int)output.Length), await program.Exited.WaitAsync(deadline.Token));
        }
        catch (Exception error) when (error is OperationCanceledException or ProgramException)
        {
            await program.StopAsync(TimeSpan.Zero);
            cancellation.ThrowIfCancellationRequested();
            throw error as ProgramException
                ?? new ProgramException($"the program took more than {maxTime.TotalSeconds} seconds", ProgramFault.TooSlow);
        }
    }

    private static async Task FeedAsync(Stream stream, ReadOnlyMemory<byte> input, CancellationToken deadline)
    {
        try
        {
            await using var closing = stream;
            await (input.IsEmpty ? default : stream.WriteAsync(input, deadline));
        }
        catch (Exception error) when (error is IOException or ObjectDisposedException or OperationCanceledException)
        {
            // A program need not read its input.
        }
    }

    private static ProgramCall WithPath(ProgramCall call)
    {
        var environment = new Dictionary<string, string> { ["PATH"] = Environment.GetEnvironmentVariable("PATH") ?? "/usr/bin:/bin" };
        foreach (var (name, value) in call.Environment.Where(variable => !variable.Key.Contains('=') && !$"{variable}".Contains('\0')))
        {
            environment[name] = value;
        }

        return call with { Environment = environment };
    }
}
