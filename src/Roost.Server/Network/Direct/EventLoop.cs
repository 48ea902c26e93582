using System.Net.Sockets;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Roost.Network.Direct;

[Flags]
internal enum Readiness : uint
{
    Readable = 0x1,
    Writable = 0x4,
    Failed = 0x8 | 0x10,
    PeerFinished = 0x2000,
    Input = Readable | PeerFinished,
}

/// <summary>Whoever an <see cref="EventLoop"/> tells of a socket, in two steps.</summary>
internal interface IWatcher
{
    /// <summary>Gives what the system call does, or that it would block if none is called for.</summary>
    int Receive(Readiness readiness, Span<byte> buffer);

    /// <summary>Runs whatever waits for the socket, on the loop's thread.</summary>
    void Attend(Readiness readiness, int received, ReadOnlyMemory<byte> buffer);
}

/// <summary>An I/O thread that waits for its share of the connections with epoll. Like the runtime's own, it lasts as long as the process.</summary>
internal sealed class EventLoop
{
    /// <summary>More connections in a turn would gain little, and leave their clients idle for longer.</summary>
    public const int TurnSize = 16;

    private const int CloseOnExec = 0x80000, Add = 1, Modify = 3;
    private const uint EdgeTriggered = 1u << 31;
    private const int EventsAtOnce = 256;

    // Giving way for fewer jobs would cost more than it saves, as a busy program may take the processor instead.
    private const int LeastBacklog = 4;

    // All that one connection gets in a turn, so that none can keep the thread from the others.
    private const int ReadAtOnce = 64 * 1024;

    // An epoll_event is packed on x64, and has four bytes of padding before its data elsewhere.
    private static readonly int Words = RuntimeInformation.ProcessArchitecture == Architecture.X64 ? 3 : 4;
    private static readonly EventLoop?[] Loops = new EventLoop?[Environment.ProcessorCount];
    private static object? Starting;
    private static uint Handed;

    private readonly int _poll = SocketCalls.CreatePoll(CloseOnExec) is >= 0 and var poll
        ? poll
        : throw new SocketException((int)SocketError.TooManyOpenSockets);

    private readonly Lock _lock = new();
    private readonly byte[] _inbox = new byte[2 * ReadAtOnce];
    private readonly Arrival[] _turn = new Arrival[TurnSize];
    private readonly Queue<Action> _afterwards = new();
    private volatile IWatcher?[] _bySocket = new IWatcher?[1024];

    private EventLoop() => new Thread(Run) { IsBackground = true, Name = "Roost I/O" }.UnsafeStart();

    public static bool IsSupported => OperatingSystem.IsLinux() && RuntimeInformation.ProcessArchitecture is Architecture.X64 or Architecture.Arm64;

    /// <summary>Null except on a loop's thread.</summary>
    [field: ThreadStatic]
    public static EventLoop? Current { get; private set; }

    /// <summary>On a loop's thread, its await goes on once the turn's other work is done. Elsewhere it goes on at once.</summary>
    public static Deferral EndOfTurn => new(Current);

    public Outbox Outbox { get; } = new();

    /// <summary>What waits in the thread pool for the loop's own processor. With several, that is not known.</summary>
    private static long RivalJobs => Loops.Length == 1 ? ThreadPool.PendingWorkItemCount : 0;

    public static EventLoop Next() =>
        LazyInitializer.EnsureInitialized(ref Loops[Interlocked.Increment(ref Handed) % Loops.Length], ref Starting, () => new EventLoop());

    /// <exception cref="SocketException">The system has no room for it.</exception>
    public void Watch(int socket, IWatcher watcher, Readiness interest)
    {
        Place(socket, watcher);
        if (Control(Add, socket, interest) != 0)
        {
            Forget(socket);
            throw new SocketException((int)SocketError.NoBufferSpaceAvailable);
        }
    }

    /// <summary>A socket is reported only when something changes. This has it reported once more, if it is ready.</summary>
    public void LookAgain(int socket, Readiness interest) => Control(Modify, socket, interest);

    /// <summary>Comes before the socket is closed, which takes it out of the kernel's list.</summary>
    public void Forget(int socket) => Place(socket, null);

    /// <summary>Runs it at the end of the turn. Only the loop's own thread may call this.</summary>
    public void Defer(Action work) => _afterwards.Enqueue(work);

    private void Place(int socket, IWatcher? watcher)
    {
        lock (_lock)
        {
            if (socket >= _bySocket.Length)
            {
                var larger = new IWatcher?[2 * socket];
                _bySocket.CopyTo(larger, 0);
                _bySocket = larger;
            }

            _bySocket[socket] = watcher;
        }
    }

    private int Control(int operation, int socket, Readiness interest)
    {
        Span<uint> entry = [(uint)interest | EdgeTriggered, 0, 0, 0];
        entry[Words - 2] = (uint)socket;
        return SocketCalls.ControlPoll(_poll, operation, socket, entry);
    }

    private void Run()
    {
        var events = new uint[EventsAtOnce * Words];
        Current = this;
        while (true)
        {
            var ready = events.AsSpan(0, Math.Max(0, SocketCalls.AwaitPoll(_poll, events, EventsAtOnce, Timeout.Infinite)) * Words);
            var jobsBefore = RivalJobs;
            while (!ready.IsEmpty)
            {
                ready = ready[(TakeTurn(ready) * Words)..];
            }

            // It has added to a backlog. Asleep, it would be woken by each packet, and break into that work only to add more.
            if (RivalJobs > Math.Max(jobsBefore, LeastBacklog))
            {
                Thread.Yield();
            }
        }
    }

    /// <summary>
    /// Reads for several connections, then works for all, then sends for all. Taken one by one, the kernel's code and the server's
    /// would keep pushing each other out of the processor's caches.
    /// </summary>
    /// <returns>How many of the events it took.</returns>
    private int TakeTurn(ReadOnlySpan<uint> events)
    {
        var (count, filled) = (0, 0);
        for (; count < TurnSize && !events.IsEmpty && filled + ReadAtOnce <= _inbox.Length; events = events[Words..])
        {
            // A late event may meet a newer connection with the same descriptor. That does no harm, as an event is only a hint to try.
            var (watcher, readiness) = (_bySocket[events[Words - 2]], (Readiness)events[0]);
            var received = watcher?.Receive(readiness, _inbox.AsSpan(filled, ReadAtOnce)) ?? 0;
            _turn[count++] = new Arrival(watcher, readiness, filled, received);
            filled += Math.Max(received, 0);
        }

        foreach (var (watcher, readiness, start, received) in _turn.AsSpan(0, count))
        {
            watcher?.Attend(readiness, received, _inbox.AsMemory(start, ReadAtOnce));
        }

        Array.Clear(_turn);
        while (_afterwards.TryDequeue(out var work))
        {
            work();
        }

        Outbox.Send();
        return count;
    }

    internal readonly struct Deferral(EventLoop? loop) : INotifyCompletion
    {
        public bool IsCompleted => loop is null;

        public Deferral GetAwaiter() => this;

#pragma warning disable CA1822 // The await pattern needs instance members.
        public void GetResult()
        {
        }
#pragma warning restore CA1822

        public void OnCompleted(Action continuation) => loop!.Defer(continuation);
    }

    private readonly record struct Arrival(IWatcher? Watcher, Readiness Readiness, int Start, int Received);
}
