using System.Collections.Concurrent;
using System.IO.Pipes;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Runtime.Versioning;

namespace Roost.Processes;

/// <summary>
/// A program in a process group of its own, so that all it starts can be ended with it. The runtime's <c>Process</c> can neither make
/// such a group nor pass a socket.
/// </summary>
[UnsupportedOSPlatform("windows")]
internal sealed class UnixProgram : RunningProgram
{
    private static readonly ConcurrentDictionary<int, TaskCompletionSource<int>> Unreaped = new();
    private static readonly Lock Reaping = new();
    private static readonly Lazy<PosixSignalRegistration> ChildSignal = new(() => PosixSignalRegistration.Create(PosixSignal.SIGCHLD, _ => Reap()));

    private readonly AnonymousPipeServerStream _input = new(PipeDirection.Out);
    private readonly AnonymousPipeServerStream _output = new(PipeDirection.In);
    private readonly AnonymousPipeServerStream _errors = new(PipeDirection.In);
    private readonly TaskCompletionSource<int> _exited = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Starts a program that nothing ends when the server dies.</summary>
    public UnixProgram(ProgramCall call, Socket? listener)
    {
        _ = ChildSignal.Value;
        try
        {
            SafeHandle input = listener is null ? _input.ClientSafePipeHandle : listener.SafeHandle;
            Id = UnixCalls.Spawn(call, [input, _output.ClientSafePipeHandle, _errors.ClientSafePipeHandle]);
        }
        catch (ProgramException)
        {
            Array.ForEach([_input, _output, _errors], pipe => pipe.Dispose());
            throw;
        }
        finally
        {
            Array.ForEach([_input, _output, _errors], pipe => pipe.DisposeLocalCopyOfClientHandle());
        }

        // Its signal may have come already.
        Unreaped[Id] = _exited;
        Reap();
    }

    public override int Id { get; }

    public override Stream Input => _input;

    public override Stream Output => _output;

    public override Stream Errors => _errors;

    public override Task<int> Exited => _exited.Task;

    public static UnixProgram Start(ProgramCall call, Socket? listener)
    {
        var watchdog = Watchdog.Shared;
        var program = new UnixProgram(call, listener);
        watchdog.Watch(program.Id);
        program.Exited.ContinueWith(_ => watchdog.Forget(program.Id), TaskScheduler.Default);
        return program;
    }

    protected override bool AskToEnd() => UnixCalls.SignalGroup(Id, UnixCalls.Terminate);

    // The tree has those that left the group, and the group those whose parents have ended.
    protected override void Kill()
    {
        base.Kill();
        UnixCalls.SignalGroup(Id, UnixCalls.Kill);
    }

    private static void Reap()
    {
        lock (Reaping)
        {
            foreach (var (id, exited) in Unreaped)
            {
                if (UnixCalls.TryReap(id) is { } status && Unreaped.TryRemove(id, out _))
                {
                    exited.SetResult(status);
                }
            }
        }
    }
}
