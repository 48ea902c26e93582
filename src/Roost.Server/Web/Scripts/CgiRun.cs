using System.Buffers;
using System.IO.Pipelines;
using Roost.Processes;

namespace Roost.Web.Scripts;

/// <summary>One CGI process, which is fed and read at the same time. It may go on after its output has ended, but not beyond its time.</summary>
internal sealed class CgiRun : IAsyncDisposable
{
    // Time for a script whose client has left to finish by itself.
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(2);

    private readonly RunningProgram _program;
    private readonly ScriptClocks _clocks;
    private readonly CancellationTokenSource _requestOver = new();
    private readonly TaskCompletionSource<Exception> _abandoned = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly CancellationTokenRegistration _gone;
    private readonly Task _feeding;

    /// <param name="turn">Given back when the process has ended.</param>
    public CgiRun(RunningProgram program, IDisposable turn, CgiSettings settings, Stream input, bool ownsInput, PipeWriter output,
        CancellationToken gone)
    {
        (_program, _clocks) = (program, new ScriptClocks(settings.Script));
        _gone = gone.Register(() => _abandoned.TrySetResult(new OperationCanceledException()));
        _feeding = FeedAsync(input, ownsInput);
        _ = RunAsync(output, turn, settings.CheckExit);
    }

    /// <summary>Stops reading the request.</summary>
    public async ValueTask DisposeAsync()
    {
        await _gone.DisposeAsync();
        await _requestOver.CancelAsync();
        await _feeding;
        _requestOver.Dispose();
    }

    private async Task FeedAsync(Stream input, bool ownsInput)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(64 * 1024);
        try
        {
            while (await input.ReadAsync(buffer, _requestOver.Token) is > 0 and var count && await TryWriteAsync(buffer.AsMemory(0, count)))
            {
                _clocks.Renew();
            }

            await _program.Input.DisposeAsync();
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            // The script must not take half a body for the whole, so its input stays open until it has been ended.
            _abandoned.TrySetResult(error);
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
            await (ownsInput ? input.DisposeAsync() : default);
        }
    }

    private async ValueTask<bool> TryWriteAsync(ReadOnlyMemory<byte> bytes)
    {
        try
        {
            await _program.Input.WriteAsync(bytes, _requestOver.Token);
            return true;
        }
        catch (Exception error) when (error is IOException or ObjectDisposedException)
        {
            // A script need not read its input.
            return false;
        }
    }

    private async Task RunAsync(PipeWriter output, IDisposable turn, bool checksExit)
    {
        using var interrupt = CancellationTokenSource.CreateLinkedTokenSource(_clocks.Token);
        var relaying = RelayAsync(output, checksExit, interrupt.Token);
        if (await Task.WhenAny(relaying, (Task)_abandoned.Task) != relaying)
        {
            interrupt.CancelAfter(Grace);
        }

        var failure = await relaying;
        if (failure is not null)
        {
            await output.CompleteAsync(_abandoned.Task.IsCompleted ? await _abandoned.Task : failure);
            await _program.StopAsync(TimeSpan.FromMilliseconds(500));
        }

        _program.Dispose();
        _clocks.Dispose();
        turn.Dispose();
    }

    /// <returns>Null if the script has ended by itself, and its output is complete.</returns>
    private async Task<Exception?> RelayAsync(PipeWriter output, bool checksExit, CancellationToken interrupt)
    {
        try
        {
            var (hasPrinted, isWanted) = (false, true);
            while (await _program.Output.ReadAsync(output.GetMemory(16 * 1024), interrupt) is > 0 and var count)
            {
                if (isWanted)
                {
                    output.Advance(count);
                    (hasPrinted, isWanted) = (true, await _clocks.FlushAsync(output));
                }
                else
                {
                    _abandoned.TrySetResult(new OperationCanceledException());
                }
            }

            // The status of a script that printed nothing is the best clue to why.
            if ((checksExit || !hasPrinted) && await _program.Exited.WaitAsync(interrupt) is not 0 and var status)
            {
                return new ProgramException($"it ended with status {status}");
            }

            await Task.WhenAny(_feeding, _program.Exited).WaitAsync(interrupt);
            await output.CompleteAsync();
            await _program.Exited.WaitAsync(interrupt);
            return null;
        }
        catch (OperationCanceledException)
        {
            return _clocks.Exhaustion;
        }
    }
}
