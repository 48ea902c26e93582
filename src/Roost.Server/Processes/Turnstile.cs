using Roost.Network;

namespace Roost.Processes;

/// <summary>Lets so many in at a time, and the others in their order. It holds no limit itself, so it outlives a reload that changes one.</summary>
internal sealed class Turnstile
{
    private readonly Lock _lock = new();
    private readonly WaitingLine<IDisposable> _line;
    private int _inside;
    private int _max;

    public Turnstile() => _line = new WaitingLine<IDisposable>(_lock, IoThread.RunInPool);

    /// <exception cref="ProgramException">The line is too long, or moves too slowly.</exception>
    public Task<IDisposable> EnterAsync(int max, QueueSettings queue)
    {
        lock (_lock)
        {
            _max = max;
            var turn = _line.JoinAsync(queue.Queue + Math.Max(0, max - _inside), queue.QueueWait);
            Admit();
            return turn;
        }
    }

    private void Admit()
    {
        for (; _inside < _max && _line.Count > 0; _inside++)
        {
            _line.Serve(new Turn(this));
        }
    }

    private sealed class Turn(Turnstile turnstile) : IDisposable
    {
        private bool _isOver;

        public void Dispose()
        {
            lock (turnstile._lock)
            {
                turnstile._inside -= _isOver ? 0 : 1;
                _isOver = true;
                turnstile.Admit();
            }
        }
    }
}

/// <summary>Requests that wait for something, first come first served. Every member is called under the owner's lock.</summary>
/// <param name="resume">Lets one that has waited go on, outside that lock.</param>
internal sealed class WaitingLine<T>(Lock ownersLock, Action<Action> resume)
{
    private readonly LinkedList<TaskCompletionSource<T>> _waiting = [];

    public int Count => _waiting.Count;

    public async Task<T> JoinAsync(int room, TimeSpan patience)
    {
        if (_waiting.Count >= room)
        {
            throw new ProgramException($"all processes are busy, and {_waiting.Count} requests are waiting", ProgramFault.Busy);
        }

        var place = _waiting.AddLast(new TaskCompletionSource<T>());
        await ((Task)place.Value.Task).WaitAsync(patience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        lock (ownersLock)
        {
            if (place.List is not null)
            {
                _waiting.Remove(place);
                throw new ProgramException($"no process became free in {patience.TotalSeconds} seconds", ProgramFault.Busy);
            }
        }

        return await place.Value.Task;
    }

    public void Serve(T value)
    {
        var next = Next();
        resume(() => next.SetResult(value));
    }

    public void FailAll(ProgramException error)
    {
        while (Count > 0)
        {
            var next = Next();
            resume(() => next.SetException(new ProgramException(error.Message, error.Fault)));
        }
    }

    private TaskCompletionSource<T> Next()
    {
        var first = _waiting.First!.Value;
        _waiting.RemoveFirst();
        return first;
    }
}
