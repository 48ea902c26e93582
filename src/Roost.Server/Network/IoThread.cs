using System.Runtime.CompilerServices;
using Roost.Network.Direct;

namespace Roost.Network;

/// <summary>
/// Code that follows a socket's <c>await</c> runs on one of the few threads that serve all sockets, and must not block there.
/// Before a disk, a database or heavy computing comes <c>await IoThread.Leave()</c>, and again after each socket's <c>await</c>.
/// </summary>
internal static class IoThread
{
    /// <summary>Goes on in the thread pool. It costs nothing if the caller is there already.</summary>
    public static Departure Leave() => default;

    public static void RunInPool(Action work) => ThreadPool.UnsafeQueueUserWorkItem(static go => go(), work, preferLocal: false);

    /// <summary>The same for work that never blocks, which an event loop keeps for the end of its turn.</summary>
    public static void RunSoon(Action work)
    {
        if (EventLoop.Current is { } loop)
        {
            loop.Defer(work);
        }
        else
        {
            RunInPool(work);
        }
    }

    internal readonly struct Departure : ICriticalNotifyCompletion
    {
#pragma warning disable CA1822 // The await pattern needs instance members.
        public bool IsCompleted => Thread.CurrentThread.IsThreadPoolThread;

        public Departure GetAwaiter() => this;

        public void GetResult()
        {
        }
#pragma warning restore CA1822

        public void OnCompleted(Action continuation) => ThreadPool.QueueUserWorkItem(static go => go(), continuation, preferLocal: false);

        public void UnsafeOnCompleted(Action continuation) => RunInPool(continuation);
    }
}
