using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using Roost.Files.Disks;

namespace Roost.Network.Direct;

/// <summary>
/// Gives bytes that are sent often a twin in a file of the kernel's memory. From there they reach a socket without being copied, and
/// unlike a file on a disk it cannot change or block.
/// </summary>
internal sealed class KernelCopy(byte[] bytes)
{
    /// <summary>Below this, copying costs less than the second system call.</summary>
    public const int Smallest = 32 * 1024;

    // Enough that making a twin costs little beside them, even if it is pushed out before its first use.
    private const int SendsBeforeTwin = 64;

    // Each takes a descriptor, so a new one pushes out the oldest.
    private static readonly KernelCopy?[] Holders = new KernelCopy?[32];
    private static readonly Lock Rotation = new();
    private static int NextPlace;

    private SafeFileHandle? _twin;
    private int _sends;

    /// <summary>Null while there is none. The caller gives it back with <see cref="SafeHandle.DangerousRelease"/>.</summary>
    public SafeHandle? Borrow()
    {
        lock (Rotation)
        {
            var isBorrowed = false;
            _twin?.DangerousAddRef(ref isBorrowed);
            if (!isBorrowed && ++_sends == SendsBeforeTwin)
            {
                ThreadPool.UnsafeQueueUserWorkItem(static copy => copy.Make(), this, preferLocal: false);
            }

            return _twin;
        }
    }

    // Without room for it, the bytes go on being copied.
    private void Make()
    {
        if (MemoryFile.TryCreate("roost") is not { } twin)
        {
            return;
        }

        if (Descriptors.IsTooHighForConnection((int)twin.DangerousGetHandle()))
        {
            twin.Dispose();
            return;
        }

        try
        {
            RandomAccess.Write(twin, bytes, 0);
        }
        catch (Exception error) when (error is IOException or ArgumentOutOfRangeException)
        {
            twin.Dispose();
            return;
        }

        lock (Rotation)
        {
            if (Holders[NextPlace] is { } oldest)
            {
                oldest._twin!.Dispose();
                (oldest._twin, oldest._sends) = (null, 0);
            }

            (_twin, Holders[NextPlace], NextPlace) = (twin, this, (NextPlace + 1) % Holders.Length);
        }
    }
}
