using System.Runtime.InteropServices;

namespace Roost.Files.Disks;

/// <summary>Linux system calls. The newer ones are made by number, as not every C library has a function for them.</summary>
internal static partial class LinuxCalls
{
    public const int CurrentFolder = -100;
    public const int ReadWrite = 2, Create = 0x40, Exclusive = 0x80, NonBlocking = 0x800, CloseOnExec = 0x80000, PathOnly = 0x200000;
    public const int NoFollow = 0x100, EmptyPath = 0x1000, StartWriting = 2;
    public const int NoEntry = 2, Interrupted = 4, WouldBlock = 11, NoAccess = 13, NotFolder = 20, Invalid = 22, NameTooLong = 36, LinkLoop = 40;
    public const int TooManyOpen = 24, NotSupported = 95;

    private const ulong ResolveNoLinks = 4, ResolveCached = 0x20;
    private const uint BasicStats = 0x7FF;
    private static readonly bool IsArm = RuntimeInformation.ProcessArchitecture == Architecture.Arm64;

    public static bool KnowsThisProcessor => RuntimeInformation.ProcessArchitecture is Architecture.X64 or Architecture.Arm64;

    /// <summary>openat2(2), refusing any link on the way.</summary>
    public static int OpenWithoutLinks(nint folder, string path, int flags, int mode = 0) => Open(folder, path, flags, mode, ResolveNoLinks);

    /// <summary>The same for a name alone, refusing also to wait for a disk or a network. Before Linux 5.12 it always fails.</summary>
    public static int OpenFromMemory(string path) => Open(CurrentFolder, path, PathOnly, mode: 0, ResolveNoLinks | ResolveCached);

    public static bool TryStat(nint folder, string path, int flags, out StatxBuffer status) =>
        Statx(IsArm ? 291 : 332, folder, path, flags, BasicStats, out status) == 0;

    /// <summary>renameat2(2).</summary>
    public static bool TryRename(string from, string to, bool replace) =>
        RenameAt2(IsArm ? 276 : 316, CurrentFolder, from, CurrentFolder, to, replace ? 0 : 1) == 0;

    public static bool TryLock(SafeHandle file) => Flock(file, operation: 2 | 4) == 0;

    /// <summary>The soft RLIMIT_NOFILE.</summary>
    public static long DescriptorLimit()
    {
        Span<nuint> limits = stackalloc nuint[2];
        return GetLimit(resource: 7, limits) == 0 ? (long)Math.Min(limits[0], (nuint)int.MaxValue) : int.MaxValue;
    }

    public static IOException LastError() => new(Marshal.GetLastPInvokeErrorMessage(), Marshal.GetLastPInvokeError());

    [LibraryImport("libc", EntryPoint = "open", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "mkdir", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int MakeFolder(string path, int mode);

    [LibraryImport("libc", EntryPoint = "fchown", SetLastError = true)]
    public static partial int ChangeOwner(SafeHandle file, uint user, uint group);

    [LibraryImport("libc", EntryPoint = "lchown", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int ChangeOwner(string path, uint user, uint group);

    [LibraryImport("libc", EntryPoint = "fsync", SetLastError = true)]
    public static partial int Sync(SafeHandle file);

    [LibraryImport("libc", EntryPoint = "sync_file_range")]
    public static partial int SyncFileRange(SafeHandle file, long offset, long length, int flags);

    private static int Open(nint folder, string path, int flags, int mode, ulong resolve) =>
        (int)OpenAt2(437, folder, path, [(ulong)(flags | CloseOnExec), (ulong)mode, resolve], 3 * sizeof(ulong));

    [LibraryImport("libc", EntryPoint = "getrlimit")]
    private static partial int GetLimit(int resource, Span<nuint> limits);

    [LibraryImport("libc", EntryPoint = "flock", SetLastError = true)]
    private static partial int Flock(SafeHandle file, int operation);

    [LibraryImport("libc", EntryPoint = "syscall", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial nint OpenAt2(nint number, nint folder, string path, ReadOnlySpan<ulong> how, nint size);

    [LibraryImport("libc", EntryPoint = "syscall", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial nint Statx(nint number, nint folder, string path, nint flags, nuint mask, out StatxBuffer status);

    [LibraryImport("libc", EntryPoint = "syscall", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial nint RenameAt2(nint number, nint fromFolder, string from, nint toFolder, string to, nint flags);

    [StructLayout(LayoutKind.Explicit, Size = 256)]
    internal readonly struct StatxBuffer
    {
        [FieldOffset(20)] public readonly uint User;
        [FieldOffset(24)] public readonly uint Group;
        [FieldOffset(28)] public readonly ushort Mode;
        [FieldOffset(32)] public readonly ulong Inode;
        [FieldOffset(40)] public readonly long Size;
        [FieldOffset(96)] public readonly long ChangedSeconds;
        [FieldOffset(104)] public readonly uint ChangedNanoseconds;
        [FieldOffset(112)] public readonly long ModifiedSeconds;
        [FieldOffset(120)] public readonly uint ModifiedNanoseconds;
        [FieldOffset(136)] public readonly ulong Device;
    }
}
