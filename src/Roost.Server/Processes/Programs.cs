using System.ComponentModel;
using System.Diagnostics;
using Roost.Network;

namespace Roost.Processes;

/// <param name="Environment">All that the program gets besides <c>PATH</c>. The server's own environment may hold secrets.</param>
internal sealed record ProgramCall(string File, IReadOnlyList<string> Arguments, string Folder, IReadOnlyDictionary<string, string> Environment);

internal sealed class ProgramException(string message) : Exception(message);

/// <summary>The one place where programs are started. Arguments are passed as a list, so no shell ever reads a client's text.</summary>
internal static class Programs
{
    private const int MaxAtOnce = 32;

    private static readonly SemaphoreSlim Turns = new(MaxAtOnce);

    /// <summary>Runs a program to its end, and returns what it printed. When time or room runs out it is ended, with all it has started.</summary>
    /// <exception cref="ProgramException">It could not start, or broke a limit.</exception>
    public static async Task<ReadOnlyMemory<byte>> CaptureAsync(ProgramCall call, int maxOutput, TimeSpan maxTime, CancellationToken cancellation)
    {
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        deadline.CancelAfter(maxTime);
        try
        {
            await Turns.WaitAsync(deadline.Token);
            try
            {
                return await CaptureAsync(call, maxOutput, deadline.Token);
            }
            finally
            {
                Turns.Release();
            }
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            throw new ProgramException($"the program took more than {maxTime.TotalSeconds} seconds");
        }
    }

    private static async Task<ReadOnlyMemory<byte>> CaptureAsync(ProgramCall call, int maxOutput, CancellationToken deadline)
    {
        await IoThread.Leave();
        using var process = Start(call);
        try
        {
            process.StandardInput.Close();
            var (output, buffer) = (new MemoryStream(), new byte[16 * 1024]);
            while (await process.StandardOutput.BaseStream.ReadAsync(buffer, deadline) is > 0 and var count)
            {
                output.Write(buffer, 0, output.Length + count <= maxOutput ? count : throw new ProgramException("the program prints too much"));
            }

            await process.WaitForExitAsync(deadline);
            return output.GetBuffer().AsMemory(0, (int)output.Length);
        }
        finally
        {
            await IoThread.Leave();
            process.Kill(entireProcessTree: true);
        }
    }

    private static Process Start(ProgramCall call)
    {
        var start = new ProcessStartInfo(call.File,
            call.Arguments)
        { WorkingDirectory = call.Folder, RedirectStandardInput = true, RedirectStandardOutput = true };
        start.Environment.Clear();
        start.Environment["PATH"] = Environment.GetEnvironmentVariable("PATH");
        foreach (var (name, value) in call.Environment.Where(variable => !variable.Key.Contains('=') && !$"{variable}".Contains('\0')))
        {
            start.Environment[name] = value;
        }

        try
        {
            return Process.Start(start)!;
        }
        catch (Win32Exception error)
        {
            throw new ProgramException($"the program cannot start: {new Win32Exception(error.NativeErrorCode).Message}");
        }
    }
}
