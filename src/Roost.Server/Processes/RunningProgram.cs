using System.ComponentModel;
using System.Diagnostics;
using Roost.Network;

namespace Roost.Processes;

/// <summary>A program that was started. Disposing it closes its input and output, and does not end it.</summary>
internal abstract class RunningProgram : IDisposable
{
    public abstract int Id { get; }

    public abstract Stream Input { get; }

    public abstract Stream Output { get; }

    /// <summary>Read to its end by <see cref="Programs"/>.</summary>
    public abstract Stream Errors { get; }

    /// <summary>The exit status; 128 and the signal's number if a signal ended it.</summary>
    public abstract Task<int> Exited { get; }

    /// <summary>Asks it to end, and after the grace ends it and all that it has started.</summary>
    public async Task StopAsync(TimeSpan grace)
    {
        if (grace > TimeSpan.Zero && AskToEnd())
        {
            await ((Task)Exited).WaitAsync(grace).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        await IoThread.Leave();
        Kill();
        await Exited;
    }

    public virtual void Dispose()
    {
        try
        {
            Input.Dispose();
        }
        catch (IOException)
        {
            // It did not read all of its input.
        }

        Output.Dispose();
    }

    /// <returns>False if the system has no way to ask.</returns>
    protected virtual bool AskToEnd() => false;

    protected virtual void Kill()
    {
        try
        {
            using var process = Exited.IsCompleted ? null : Process.GetProcessById(Id);
            process?.Kill(entireProcessTree: true);
        }
        catch (Exception error) when (error is ArgumentException or InvalidOperationException or AggregateException or Win32Exception)
        {
            // It has ended meanwhile.
        }
    }
}

/// <summary>For Windows, which has no process groups to end and no socket as standard input.</summary>
internal sealed class PortableProgram : RunningProgram
{
    private readonly Process _process;

    public PortableProgram(ProgramCall call)
    {
        var start = new ProcessStartInfo(call.File, call.Arguments) { WorkingDirectory = call.Folder };
        start.RedirectStandardInput = start.RedirectStandardOutput = start.RedirectStandardError = true;

        // Sockets do not work on Windows without this one.
        start.Environment.Keys.Where(name => !name.Equals("SystemRoot", StringComparison.OrdinalIgnoreCase)).ToList()
            .ForEach(name => start.Environment.Remove(name));
        foreach (var (name, value) in call.Environment)
        {
            start.Environment[name] = value;
        }

        try
        {
            _process = Process.Start(start)!;
        }
        catch (Win32Exception error)
        {
            throw new ProgramException($"{call.File} cannot be started: {new Win32Exception(error.NativeErrorCode).Message}");
        }

        (Id, Input, Output) = (_process.Id, _process.StandardInput.BaseStream, _process.StandardOutput.BaseStream);
        (Errors, Exited) = (_process.StandardError.BaseStream, WaitAsync());
    }

    public override int Id { get; }

    public override Stream Input { get; }

    public override Stream Output { get; }

    public override Stream Errors { get; }

    public override Task<int> Exited { get; }

    private async Task<int> WaitAsync()
    {
        using (_process)
        {
            await _process.WaitForExitAsync();
            return _process.ExitCode;
        }
    }
}
