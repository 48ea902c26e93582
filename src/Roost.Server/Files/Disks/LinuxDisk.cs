using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using static Roost.Files.Disks.LinuxCalls;

namespace Roost.Files.Disks;

/// <summary>Lets the kernel refuse links, and works through open descriptors, so that no swap between check and use has any effect.</summary>
internal sealed class LinuxDisk : Disk
{
    /// <summary>openat2 came with Linux 5.6, and some containers forbid it.</summary>
    public static bool IsAvailable
    {
        get
        {
            if (!OperatingSystem.IsLinux() || !KnowsThisProcessor || OpenWithoutLinks(CurrentFolder, "/", PathOnly) is not (>= 0 and var root))
            {
                return false;
            }

            using var handle = new SafeFileHandle(root, ownsHandle: true);
            return TryStat(CurrentFolder, PathTo(root), 0, out _);
        }
    }

    public override bool NoticesLinks => true;

    public override Pinned? Pin(string real, out bool metLink)
    {
        var descriptor = OpenWithoutLinks(CurrentFolder, real, PathOnly);
        var error = descriptor < 0 ? Marshal.GetLastPInvokeError() : 0;
        metLink = error == LinkLoop;
        if (error is LinkLoop or NoEntry or NotFolder or NameTooLong)
        {
            return null;
        }

        var handle = OwnIfSpare(descriptor);
        return new Pinned(real, PathTo(descriptor), Stat(handle), handle);
    }

    public override FileStamp? Recall(string real)
    {
        if (OpenFromMemory(real) is not (>= 0 and var descriptor))
        {
            return null;
        }

        using var handle = Own(descriptor);
        return TryStat(descriptor, "", EmptyPath, out var status) ? StampOf(status) : null;
    }

    public override FileStamp? Stat(string path, bool followLink) =>
        TryStat(CurrentFolder, path, followLink ? 0 : NoFollow, out var status) ? StampOf(status) : null;

    public override FileStamp Stat(SafeFileHandle file) =>
        TryStat(file.DangerousGetHandle(), "", EmptyPath, out var status) ? StampOf(status) : throw LastError();

    // Not File.OpenHandle, whose advisory lock would fail while a script holds one.
    public override SafeFileHandle OpenRead(Pinned file) => OwnIfSpare(Open(file.Path, CloseOnExec));

    public override SafeFileHandle? OpenLocked(Pinned folder, string name)
    {
        var file = Own(OpenWithoutLinks(folder.Handle!.DangerousGetHandle(), name, ReadWrite | Create | NonBlocking, mode: 0b110_110_110));

        // The last holder may have renamed the file between our opening and our locking it.
        if ((TryLock(file) || Marshal.GetLastPInvokeError() != WouldBlock)
            && Stat(file) is { Kind: FileKind.File } opened && Stat(folder.PathOf(name), followLink: false)?.Identity == opened.Identity)
        {
            return file;
        }

        file.Dispose();
        return null;
    }

    public override void CopyAccess(Pinned from, SafeFileHandle to)
    {
        // Only root may give a file away; others may still keep its group.
        if (TryStat(CurrentFolder, from.Path, 0, out var status) && ChangeOwner(to, status.User, status.Group) != 0)
        {
            _ = ChangeOwner(to, uint.MaxValue, status.Group);
        }

        base.CopyAccess(from, to);
    }

    public override void Rename(string from, string to, bool replace)
    {
        if (TryRename(from, to, replace))
        {
            return;
        }

        // Some network file systems cannot refuse to replace.
        var error = LastError();
        if (replace || error.HResult != Invalid || Stat(to, followLink: false) is not null || !TryRename(from, to, replace: true))
        {
            throw error;
        }
    }

    public override void SetModified(Pinned pinned, DateTime utc)
    {
        using var handle = OpenRead(pinned);
        File.SetLastWriteTimeUtc(handle, utc);
    }

    public override void CreateFolder(Pinned parent, string name)
    {
        if (MakeFolder(parent.PathOf(name), mode: 0b111_111_111) != 0)
        {
            throw LastError();
        }
    }

    public override void BeginFlush(SafeFileHandle file) => _ = SyncFileRange(file, offset: 0, length: 0, StartWriting);

    public override void FlushFolder(Pinned folder)
    {
        // A folder that may be written but not read cannot be opened, and goes without.
        if (Open(folder.Path, CloseOnExec) is var descriptor && (descriptor >= 0 || Marshal.GetLastPInvokeError() != NoAccess))
        {
            using var handle = Own(descriptor);
            Flush(handle);
        }
    }

    // The runtime's FlushToDisk returns as if all were well when fsync fails. Some file systems cannot sync, and say so with EINVAL.
    public override void Flush(SafeFileHandle file)
    {
        while (Sync(file) != 0 && Marshal.GetLastPInvokeError() is not (Invalid or NotSupported) and var error)
        {
            if (error != Interrupted)
            {
                throw LastError();
            }
        }
    }

    public override (uint User, uint Group)? OwnerOf(string path) =>
        TryStat(CurrentFolder, path, 0, out var status) ? (status.User, status.Group) : null;

    private static string PathTo(int descriptor) => $"/proc/self/fd/{descriptor}";

    private static SafeFileHandle Own(int descriptor) => descriptor >= 0 ? new SafeFileHandle(descriptor, ownsHandle: true) : throw LastError();

    /// <summary>For what may stay open for as long as a client likes.</summary>
    private static SafeFileHandle OwnIfSpare(int descriptor)
    {
        var handle = Own(descriptor);
        if (Descriptors.IsTooHighForFile(descriptor))
        {
            handle.Dispose();
            throw new IOException("Too many open files. Raise `ulimit -n`.", TooManyOpen);
        }

        return handle;
    }

    private static FileStamp StampOf(in StatxBuffer status)
    {
        var kind = (status.Mode >> 12) switch { 8 => FileKind.File, 4 => FileKind.Folder, 10 => FileKind.Link, _ => FileKind.Special };
        return new FileStamp(kind, kind == FileKind.File ? status.Size : 0, TimeOf(status.ModifiedSeconds, status.ModifiedNanoseconds),
            TimeOf(status.ChangedSeconds, status.ChangedNanoseconds), new UInt128(status.Device, status.Inode));
    }

    // A disk can hold dates that DateTime cannot; they become the years 1601 and 9999.
    private static DateTime TimeOf(long seconds, uint nanoseconds) =>
        DateTime.UnixEpoch.AddTicks((Math.Clamp(seconds, -11_644_473_600, 253_370_764_800) * TimeSpan.TicksPerSecond) + (nanoseconds / 100));
}
