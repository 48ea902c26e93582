using Roost.Network.Direct;
using Roost.Processes;
using Roost.Tests.Web;

namespace Roost.Tests.Limiting;

/// <summary>Limits that all servers of a process share. Filling them would hold up other tests, so these run alone.</summary>
[Collection(typeof(AllocationTests))]
public sealed class ProcessLimitTests : ServerTest
{
    [Fact]
    public async Task Programs_whose_output_is_awaited()
    {
        using var stop = new CancellationTokenSource();
        var running = Enumerable.Range(0, 31).Select(_ => RunAsync("exec sleep 600", Wait.Patience)).ToList();

        // As the clock stands, this short time limits only the wait for a turn.
        var moment = TimeSpan.FromMilliseconds(1);
        await RunAsync("true", moment);
        running.Add(RunAsync("exec sleep 600", Wait.Patience));
        var refusal = await Record.ExceptionAsync(() => RunAsync("true", moment));

        await stop.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => Task.WhenAll(running));
        Assert.Equal(ProgramFault.Busy, Assert.IsType<ProgramException>(refusal).Fault);

        Task RunAsync(string command, TimeSpan time) => Programs.CaptureAsync(
            new ProgramCall("/bin/sh", ["-c", command], Folder.Path, new Dictionary<string, string>()), 0, time, Clock, _ => { }, stop.Token);
    }

    [Fact]
    public async Task Copies_of_hot_files()
    {
        var copies = Enumerable.Range(0, 33).Select(_ => new KernelCopy(new byte[KernelCopy.Smallest])).ToList();

        foreach (var copy in copies)
        {
            Assert.True(copy == copies[0] || IsKept(copies[0]));
            Enumerable.Range(0, 64).ToList().ForEach(_ => IsKept(copy));
            for (var patience = Task.Delay(Wait.Patience); !IsKept(copy) && !patience.IsCompleted;)
            {
                await Task.Yield();
            }
        }

        Assert.Equal([false, .. Enumerable.Repeat(true, 32)], copies.Select(IsKept));

        static bool IsKept(KernelCopy copy)
        {
            var twin = copy.Borrow();
            twin?.DangerousRelease();
            return twin is not null;
        }
    }
}
