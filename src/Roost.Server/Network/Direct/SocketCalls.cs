using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace Roost.Network.Direct;

/// <summary>Linux system calls on sockets. A call that moves bytes gives their number, or the negative of its error.</summary>
internal static unsafe partial class SocketCalls
{
    public const int WouldBlock = -11, Aborted = -103, InProgress = -115;

    private const int DontWait = 0x40, NoSignal = 0x4000, More = 0x8000;

    public static int Receive(int socket, Span<byte> buffer)
    {
        fixed (byte* start = buffer)
        {
            return Outcome(Receive(socket, start, buffer.Length, DontWait));
        }
    }

    /// <param name="moreFollows">The bytes wait for the next ones, to leave in the same packet.</param>
    public static int Send(int socket, ReadOnlySpan<byte> bytes, bool moreFollows)
    {
        fixed (byte* start = bytes)
        {
            return Outcome(Send(socket, start, bytes.Length, DontWait | NoSignal | (moreFollows ? More : 0)));
        }
    }

    /// <summary>Waits for the disk, and for the socket unless that is set not to block.</summary>
    public static int SendFile(int socket, SafeHandle file, long offset, int count) => Outcome(SendFile(socket, file, &offset, count));

    public static int Connect(int socket, SocketAddress address)
    {
        fixed (byte* start = address.Buffer.Span)
        {
            return Outcome(Connect(socket, start, address.Size));
        }
    }

    /// <summary>What the runtime would throw for a call's negative outcome.</summary>
    public static SocketException ErrorOf(int outcome)
    {
        Marshal.SetLastPInvokeError(-outcome);
        return new SocketException();
    }

    /// <summary>Sends a FIN after what is queued.</summary>
    public static void Finish(int socket) => _ = Shutdown(socket, how: 2);

    /// <summary>Sends a reset and keeps the descriptor, which connect(2) does for an address of no family.</summary>
    public static void Reset(int socket)
    {
        var nowhere = default(UInt128);
        _ = Connect(socket, &nowhere, sizeof(UInt128));
    }

    [LibraryImport("libc", EntryPoint = "epoll_create1", SetLastError = true)]
    public static partial int CreatePoll(int flags);

    [LibraryImport("libc", EntryPoint = "epoll_ctl", SetLastError = true)]
    public static partial int ControlPoll(int poll, int operation, int socket, ReadOnlySpan<uint> interest);

    [LibraryImport("libc", EntryPoint = "epoll_wait")]
    public static partial int AwaitPoll(int poll, Span<uint> events, int most, int milliseconds);

    private static int Outcome(nint result) => result >= 0 ? (int)result : -Marshal.GetLastSystemError();

    [LibraryImport("libc", EntryPoint = "recv")]
    private static partial nint Receive(int socket, byte* buffer, nint length, int flags);

    [LibraryImport("libc", EntryPoint = "send")]
    private static partial nint Send(int socket, byte* bytes, nint length, int flags);

    [LibraryImport("libc", EntryPoint = "sendfile")]
    private static partial nint SendFile(int socket, SafeHandle file, long* offset, nint count);

    [LibraryImport("libc", EntryPoint = "shutdown")]
    private static partial int Shutdown(int socket, int how);

    [LibraryImport("libc", EntryPoint = "connect")]
    private static partial int Connect(int socket, void* address, int length);
}
