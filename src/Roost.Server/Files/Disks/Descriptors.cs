using System.Net.Sockets;

namespace Roost.Files.Disks;

/// <summary>
/// Keeps clients from taking the last file descriptors, without which the runtime cannot go on: an assembly that once fails to load
/// stays missing, and a pool thread that fails to start ends the process. The kernel gives out the lowest number that is free, so a high
/// one shows that all below are taken, and nothing has to be counted.
/// </summary>
internal static class Descriptors
{
    private const int RecheckMilliseconds = 1000;

    private static long LastLimit;
    private static long NextCheck;

    // An operator may raise it while the server runs.
    private static long Limit
    {
        get
        {
            if (Environment.TickCount64 is var now && now >= Volatile.Read(ref NextCheck))
            {
                LastLimit = OperatingSystem.IsLinux() ? LinuxCalls.DescriptorLimit() : int.MaxValue;
                Volatile.Write(ref NextCheck, now + RecheckMilliseconds);
            }

            return LastLimit;
        }
    }

    private static long KeptForRuntime => Math.Min(128, Limit / 16);

    /// <summary>A connection has to leave an eighth more, for the files and programs of those that are there.</summary>
    public static bool IsTooHighForConnection(nint descriptor) => descriptor >= Limit - KeptForRuntime - (Limit / 8);

    public static bool IsTooHighForFile(int descriptor) => descriptor >= Limit - KeptForRuntime;

    /// <summary>A socket for a client that is there may have what a file may. Beyond that, this fails as if none were left.</summary>
    public static void DemandSpare(Socket socket)
    {
        if (IsTooHighForFile((int)socket.SafeHandle.DangerousGetHandle()))
        {
            throw new SocketException((int)SocketError.TooManyOpenSockets, "Too many open files. Raise `ulimit -n`.");
        }
    }
}
