using System.Text;
using Microsoft.Extensions.Time.Testing;
using Roost.Access;
using Roost.Files;
using Roost.Files.Disks;

namespace Roost.Tests.Files;

/// <summary>A folder with a root in it. Each suite built on this runs on the best disk and on the portable one.</summary>
public abstract class DiskTest : IDisposable
{
    private protected DiskTest(Disk disk)
    {
        Disk = disk;
        Folder.Folder("root");
    }

    private protected Disk Disk { get; }

    private protected TempFolder Folder { get; } = new();

    // Parts expire by the dates that the real disk gives them.
    private protected FakeTimeProvider Time { get; } = new(DateTimeOffset.UtcNow);

    private protected IFileStore Store => Open();

    public void Dispose()
    {
        Folder.Dispose();
        GC.SuppressFinalize(this);
    }

    private protected static VirtualPath At(string path) => VirtualPath.Of(path);

    private protected static FileFault? FaultOf(Action action)
    {
        try
        {
            action();
            return null;
        }
        catch (FileException error)
        {
            return error.Fault;
        }
    }

    private protected static string TextOf(IStoredFile file)
    {
        using (file)
        {
            var bytes = new byte[file.Stamp.Length];
            file.ReadExactly(bytes, 0);
            return Encoding.UTF8.GetString(bytes);
        }
    }

    private protected static void Finish(IUpload upload, string text)
    {
        using (upload)
        {
            upload.Write(Encoding.UTF8.GetBytes(text));
            upload.Commit();
        }
    }

    private protected static UploadRequest Request(long? keep = 0, string owner = "ann") => new(owner, keep, MayCreate: true, MayReplace: true);

    private protected static string[] Names(IFileStore store, string folder = "/") =>
        [.. store.List(At(folder)).Select(entry => entry.Name).Order(StringComparer.Ordinal)];

    private protected IFileStore Open(string root = "root", LinkPolicy links = LinkPolicy.Inside, IEnumerable<string>? hidden = null) =>
        new FileStores(new ProtectedPaths(hidden ?? []), Disk, Time).Open(new Mount(VirtualPath.Root, Folder[root]), links);

    /// <summary>Everything below a folder, with dates and contents, to compare before and after.</summary>
    private protected string[] Snapshot(string folder) =>
    [
        .. Directory.EnumerateFileSystemEntries(Folder[folder], "*", new EnumerationOptions { AttributesToSkip = 0, RecurseSubdirectories = true })
            .Append(Folder[folder])
            .Select(path => $"{path} {File.GetLastWriteTimeUtc(path).Ticks} {(File.Exists(path) ? File.ReadAllText(path) : "")}")
            .Order(StringComparer.Ordinal),
    ];
}
