using System.Runtime.InteropServices;
using System.Runtime.Loader;
using Roost.Files.Disks;

namespace Roost.Cli;

/// <summary>
/// A single file for Linux carries SQLite as a resource, and loads it from memory. The runtime would unpack it to the home folder, which a
/// service's user, a script that sends mail and a server that is no longer root may not have.
/// </summary>
internal static class BuiltInSqlite
{
    private const string Library = "e_sqlite3";

    private static readonly Lazy<nint> Handle = new(Load);

    public static void Offer() => AssemblyLoadContext.Default.ResolvingUnmanagedDll += (_, name) => name == Library ? Handle.Value : 0;

    private static nint Load()
    {
        using var image = typeof(BuiltInSqlite).Assembly.GetManifestResourceStream(Library);

        // It stays open, as the loader knows a library by its path, and another must not get the same number.
        if (image is null || MemoryFile.TryCreate(Library, ownsHandle: false) is not { } handle)
        {
            return 0;
        }

        using var file = new FileStream(handle, FileAccess.Write, bufferSize: 0);
        image.CopyTo(file);
        return NativeLibrary.Load($"/proc/self/fd/{handle.DangerousGetHandle()}");
    }
}
