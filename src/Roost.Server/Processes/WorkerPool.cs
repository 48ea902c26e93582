using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using Roost.Files;
using Roost.Files.Disks;
using Roost.Network;

namespace Roost.Processes;

/// <summary>Keeps as many processes of one program as requests need. Every event ends in <see cref="Balance"/>, which alone decides.</summary>
internal sealed partial class WorkerPool
{
    private static readonly TimeSpan StopGrace = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan FirstBackOff = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestBackOff = TimeSpan.FromSeconds(10);

    // A process that ends sooner than this counts as a failed start, unless it has answered a request.
    private static readonly TimeSpan Infancy = TimeSpan.FromSeconds(10);

    private readonly Lock _lock = new();
    private readonly List<Member> _members = [];
    private readonly WaitingLine<Lease> _line;
    private readonly TimeProvider _time;
    private readonly ILogger _logger;
    private readonly long _born;
    private WorkerPlan _plan;
    private Phase _phase = Phase.Unwanted;
    private FileStamp?[]? _stamps;
    private FileStamp?[]? _stampsOnTheirWay;
    private (int Count, TimeSpan RetryAt, ProgramException? Error) _failures;

    public WorkerPool(WorkerPlan plan, TimeProvider time, ILogger logger) =>
        (_plan, _time, _logger, _born, _line) = (plan, time, logger, time.GetTimestamp(), new WaitingLine<Lease>(_lock, IoThread.RunSoon));

    private enum Phase
    {
        /// <summary>Not in the current configuration. It still serves requests that began under one that had it.</summary>
        Unwanted,
        Wanted,
        Closed,
    }

    private TimeSpan Now => _time.GetElapsedTime(_born);

    /// <summary>A worker for one request.</summary>
    /// <exception cref="ProgramException">None can be started, or none becomes free in time.</exception>
    public Task<Lease> LeaseAsync()
    {
        lock (_lock)
        {
            if (_line.Count == 0 && Available() is { } member)
            {
                return Task.FromResult(Lend(member));
            }

            var lease = _line.JoinAsync(_plan.Queue.Queue + Math.Max(0, _plan.Max - _members.Count(each => each.Leases > 0)), _plan.Queue.QueueWait);
            Balance();
            return lease;
        }
    }

    /// <param name="plan">Null if the configuration does not have the pool any more.</param>
    public void Follow(WorkerPlan? plan)
    {
        lock (_lock)
        {
            (_plan, _phase, _failures) = (plan ?? _plan, plan is null ? Phase.Unwanted : Phase.Wanted, default);
            Balance();
        }
    }

    /// <summary>Looks at the clock and the watched files. Blocks.</summary>
    public void Tend()
    {
        FileStamp?[] stamps = [.. _plan.Watched.Select(path => Disk.Best.Stat(path, followLink: true))];
        lock (_lock)
        {
            // A file that is still being copied is waited for.
            if (_stamps?.Length == stamps.Length && !stamps.SequenceEqual(_stamps) && !stamps.SequenceEqual(_stampsOnTheirWay ?? []))
            {
                _stampsOnTheirWay = stamps;
            }
            else
            {
                if (_stamps?.Length == stamps.Length && !stamps.SequenceEqual(_stamps))
                {
                    _members.ForEach(member => member.IsSpent = true);
                    _failures = default;
                }

                _stamps = stamps;
            }

            Balance();
        }
    }

    /// <summary>Null if the configuration does not have the pool.</summary>
    public PoolReport? Report()
    {
        lock (_lock)
        {
            return _phase != Phase.Wanted ? null : new PoolReport(
                _plan.Name, Path.GetFileName(_plan.Call.File), _plan.Min, _plan.Max, _line.Count, _failures.Error?.Message,
                [.. _members.Select(each => new ProcessReport(each.Worker?.Id, each.State, each.Served, (long)(Now - each.Started).TotalSeconds))]);
        }
    }

    /// <summary>Replaces each process once it has answered its requests.</summary>
    public void Recycle()
    {
        lock (_lock)
        {
            _members.ForEach(member => member.IsSpent = true);
            _failures = default;
            Balance();
        }
    }

    /// <summary>Stops every process, whatever it is doing.</summary>
    public Task CloseAsync()
    {
        lock (_lock)
        {
            _phase = Phase.Closed;
            Balance();
            return Task.WhenAll(_members.Select(member => member.Life));
        }
    }

    private void Balance()
    {
        foreach (var member in _members)
        {
            member.IsSpent |= member.Served >= _plan.Life.RecycleAfter || Now - member.Started >= _plan.Life.RecycleAge;
        }

        while (_line.Count > 0 && Available() is { } member)
        {
            _line.Serve(Lend(member));
        }

        StopSurplus();
        if (_phase == Phase.Closed)
        {
            _line.FailAll(new ProgramException("the server is stopping", ProgramFault.Busy));
        }
        else if (Now >= _failures.RetryAt)
        {
            StartMissing();
        }
        else if (_failures.RetryAt - Now > TimeSpan.FromSeconds(1) && !_members.Exists(member => !member.IsEnding))
        {
            _line.FailAll(_failures.Error!);
        }
    }

    // The one that worked last, so that the others come to their idle time.
    private Member? Available() => _members
        .Where(member => member is { Worker: not null, IsEnding: false } && (_plan.IsShared || member is { Leases: 0, IsSpent: false }))
        .MaxBy(member => (!member.IsSpent, member.LastUsed));

    private void StopSurplus()
    {
        var (min, idleStop) = _phase == Phase.Wanted ? (_plan.Min, _plan.Life.IdleStop) : (0, TimeSpan.Zero);
        var hasSuccessor = !_plan.IsShared || _members.Exists(member => member is { IsFresh: true, Worker: not null });
        foreach (var member in _members.Where(member => !member.IsEnding).OrderBy(member => member.LastUsed))
        {
            var count = _members.Count(other => !other.IsEnding);
            var isSurplus = (member.IsSpent && hasSuccessor) || (count > min && Now - member.LastUsed >= idleStop)
                || (count > _plan.Max && !_plan.IsShared);
            if (_phase == Phase.Closed || (member is { Leases: 0, Worker: not null } && isSurplus))
            {
                member.End(StopGrace);
            }
        }
    }

    private void StartMissing()
    {
        var fresh = _members.Count(member => member.IsFresh);
        var demand = _plan.IsShared
            ? _line.Count > 0 || (_phase == Phase.Wanted && _members.Exists(member => !member.IsEnding)) ? 1 : 0
            : _line.Count + _members.Count(member => member.IsFresh && member.Leases > 0);
        var room = _plan.IsShared ? 1 - fresh : _plan.Max - _members.Count(member => !member.IsEnding);
        for (var missing = Math.Min(room, Math.Max(demand, _phase == Phase.Wanted ? _plan.Min : 0) - fresh); missing > 0; missing--)
        {
            var member = new Member { Started = Now, LastUsed = Now };
            _members.Add(member);
            member.Life = Task.Run(() => LiveAsync(member, _plan));
        }
    }

    private Lease Lend(Member member)
    {
        member.Leases++;
        member.IsSpent |= ++member.Served >= _plan.Life.RecycleAfter;
        return new Lease(member.Worker!, outcome =>
        {
            lock (_lock)
            {
                (member.Leases, member.LastUsed) = (member.Leases - 1, Now);
                if (outcome == LeaseOutcome.Answered)
                {
                    (member.HasAnswered, _failures) = (true, member.IsSpent ? _failures : default);
                }
                else if (outcome == LeaseOutcome.Broken)
                {
                    member.End(TimeSpan.Zero);
                }

                Balance();
            }
        });
    }

    private async Task LiveAsync(Member member, WorkerPlan plan)
    {
        ProgramException? failure = null;
        try
        {
            using var worker = Worker.Start(plan, line => _plan.Output(line));
            try
            {
                await WaitUntilReadyAsync(worker, member, plan);
                lock (_lock)
                {
                    (member.Worker, member.LastUsed) = (worker, Now);
                    Balance();
                }

                await Task.WhenAny(worker.Exited, member.Ending);
                failure = member.Ending.IsCompleted && member.Ending.Result > TimeSpan.Zero ? null
                    : new ProgramException(worker.Exited.IsCompleted ? $"process {worker.Id} ended with status {await worker.Exited}"
                    : $"process {worker.Id} was stopped");
            }
            finally
            {
                lock (_lock)
                {
                    member.End(TimeSpan.Zero);
                }

                await worker.StopAsync(await member.Ending);
            }
        }
        catch (ProgramException error)
        {
            failure = error;
        }
        finally
        {
            Bury(member, failure);
        }
    }

    private static async Task WaitUntilReadyAsync(Worker worker, Member member, WorkerPlan plan)
    {
        using var deadline = new CancellationTokenSource(plan.Life.StartTimeout);
        try
        {
            while (plan.ListensOnPort && !member.Ending.IsCompleted && !await AcceptsAsync(worker, deadline.Token))
            {
                await Task.Delay(TimeSpan.FromMilliseconds(20), deadline.Token);
            }

            await (plan.WarmUp is null || member.Ending.IsCompleted ? Task.CompletedTask : plan.WarmUp(worker.Address, deadline.Token));
        }
        catch (OperationCanceledException)
        {
            throw new ProgramException($"it did not answer at {worker.Address} within {plan.Life.StartTimeout.TotalSeconds} seconds",
                ProgramFault.TooSlow);
        }
    }

    private static async Task<bool> AcceptsAsync(Worker worker, CancellationToken deadline)
    {
        try
        {
            (await Dialer.ConnectAsync(worker.Address, deadline)).Dispose();
            return true;
        }
        catch (SocketException)
        {
            return worker.Exited.IsCompleted ? throw new ProgramException($"it ended with status {await worker.Exited} before it answered") : false;
        }
    }

    private void Bury(Member member, ProgramException? failure)
    {
        lock (_lock)
        {
            _members.Remove(member);
            if (failure is not null && _phase != Phase.Closed)
            {
                LogEnded(_plan.Name, failure.Message);
                if (member.Worker is null || (!member.HasAnswered && Now - member.Started < Infancy))
                {
                    var pause = Math.Min(FirstBackOff.Ticks << Math.Min(_failures.Count, 10), LongestBackOff.Ticks);
                    _failures = (_failures.Count + 1, Now + new TimeSpan(_failures.Count == 0 ? 0 : pause), failure);
                }

                if (member.Worker is null && !_members.Exists(other => !other.IsEnding))
                {
                    _line.FailAll(failure);
                }
            }

            Balance();
        }
    }

    [LoggerMessage(LogLevel.Warning, "{Name}: {Problem}.")]
    private partial void LogEnded(string name, string problem);

    /// <summary>What the pool knows of one process. Read and written under the pool's lock.</summary>
    private sealed class Member
    {
        private readonly TaskCompletionSource<TimeSpan> _ending = new(TaskCreationOptions.RunContinuationsAsynchronously);

        /// <summary>Null until it is ready.</summary>
        public Worker? Worker { get; set; }

        public Task Life { get; set; } = Task.CompletedTask;

        public TimeSpan Started { get; init; }

        public TimeSpan LastUsed { get; set; }

        public int Leases { get; set; }

        public long Served { get; set; }

        public bool HasAnswered { get; set; }

        /// <summary>It is due to be replaced.</summary>
        public bool IsSpent { get; set; }

        /// <summary>The grace that it gets.</summary>
        public Task<TimeSpan> Ending => _ending.Task;

        public bool IsEnding => Ending.IsCompleted;

        public bool IsFresh => !IsSpent && !IsEnding;

        public string State => IsEnding ? "stopping" : Worker is null ? "starting" : Leases > 0 ? "busy" : "idle";

        public void End(TimeSpan grace) => _ending.TrySetResult(grace);
    }
}
