using Roost.Access;

namespace Roost.Accounts;

/// <summary>Runs slow checks on a few threads, taking clients in turn, so that one client's many delay another's by one.</summary>
internal sealed class FairQueue : IDisposable
{
    public const int MaxWaitingPerClient = 32;
    private const int MaxWaiting = 512;

    private readonly Dictionary<ClientKey, Queue<Job>> _waiting = [];
    private readonly Queue<ClientKey> _turns = new();
    private readonly object _gate = new();
    private int _count;
    private bool _isClosed;

    public FairQueue(int threads)
    {
        for (var i = 0; i < threads; i++)
        {
            new Thread(Work) { IsBackground = true, Name = "Passwords" }.Start();
        }
    }

    public bool HasRoomFor(ClientKey client)
    {
        // Every signed-in web request asks, and nearly always need not take the lock.
        if (Volatile.Read(ref _count) < MaxWaitingPerClient)
        {
            return true;
        }

        lock (_gate)
        {
            // The second half of the room is kept for clients that have nothing waiting.
            return _waiting.TryGetValue(client, out var jobs) ? _count < MaxWaiting / 2 && jobs.Count < MaxWaitingPerClient : _count < MaxWaiting;
        }
    }

    public bool HasWaiting(ClientKey client)
    {
        lock (_gate)
        {
            return _waiting.ContainsKey(client);
        }
    }

    /// <summary>Null if too many are waiting.</summary>
    public Task<bool>? TryRun(ClientKey client, Func<bool> check)
    {
        lock (_gate)
        {
            if (_isClosed || !HasRoomFor(client))
            {
                return null;
            }

            if (!_waiting.TryGetValue(client, out var jobs))
            {
                _waiting[client] = jobs = new Queue<Job>();
                _turns.Enqueue(client);
            }

            var job = new Job(check, new TaskCompletionSource<bool>(TaskCreationOptions.RunContinuationsAsynchronously));
            jobs.Enqueue(job);
            _count++;
            Monitor.Pulse(_gate);
            return job.Result.Task;
        }
    }

    public void Dispose()
    {
        lock (_gate)
        {
            _isClosed = true;
            foreach (var job in _waiting.Values.SelectMany(jobs => jobs))
            {
                job.Result.SetCanceled();
            }

            _waiting.Clear();
            Monitor.PulseAll(_gate);
        }
    }

    private void Work()
    {
        while (Next() is { } job)
        {
            try
            {
                job.Result.SetResult(job.Check());
            }
            catch (Exception error)
            {
                job.Result.SetException(error);
            }
        }
    }

    private Job? Next()
    {
        lock (_gate)
        {
            while (_turns.Count == 0 && !_isClosed)
            {
                Monitor.Wait(_gate);
            }

            if (_isClosed)
            {
                return null;
            }

            var client = _turns.Dequeue();
            var job = _waiting[client].Dequeue();
            _count--;
            if (_waiting[client].Count > 0)
            {
                _turns.Enqueue(client);
            }
            else
            {
                _waiting.Remove(client);
            }

            return job;
        }
    }

    private sealed record Job(Func<bool> Check, TaskCompletionSource<bool> Result);
}
