using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Roost.Files.Disks;

/// <summary>A file of Linux that is on no disk.</summary>
internal static partial class MemoryFile
{
    private const uint CloseOnExec = 1;

    /// <summary>Null if the kernel refuses.</summary>
    /// <param name="name">What /proc shows.</param>
    public static SafeFileHandle? TryCreate(string name, bool ownsHandle = true) =>
        Create(name, CloseOnExec) is >= 0 and var descriptor ? new SafeFileHandle(descriptor, ownsHandle) : null;

    [LibraryImport("libc", EntryPoint = "memfd_create", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Create(string name, uint flags);
}
