using Microsoft.Win32.SafeHandles;
using Roost.Access;

namespace Roost.Files;

/// <summary>
/// Files below one root, which nothing here can leave. It knows nothing of rights. Every method but <see cref="Glance"/> and
/// <see cref="Confirms"/> may block, so none is called on an I/O thread. Failures are <see cref="FileException"/>.
/// </summary>
internal interface IFileStore
{
    /// <summary>Where the root really is, with forward slashes and none at the end. A store within another's root continues its text.</summary>
    string Location { get; }

    /// <summary>For a store that <see cref="Glance"/> cannot see into: a number that grows with every change that this server makes.</summary>
    long? Revision => null;

    /// <summary>Whether other nodes work on the same files.</summary>
    bool IsShared => false;

    /// <summary>Null if there is nothing that may be served.</summary>
    FileStamp? Stat(VirtualPath path);

    /// <summary>One quick look without any check, good only for seeing that a stamp still holds.</summary>
    FileStamp? Glance(VirtualPath path);

    /// <summary>Whether <see cref="Stat"/> would still give what it once gave. False also if only a wait could tell.</summary>
    bool Confirms(VirtualPath path, FileStamp stamp) => false;

    /// <summary>The files and folders in a folder, in no order.</summary>
    IEnumerable<FileEntry> List(VirtualPath folder);

    /// <summary>Quicker than <see cref="List"/>, but some of the names may be of things that cannot be opened.</summary>
    IReadOnlyList<string> Names(VirtualPath folder) => [.. List(folder).Select(entry => entry.Name)];

    IStoredFile OpenRead(VirtualPath path);

    IUpload BeginUpload(VirtualPath path, UploadRequest request);

    /// <summary>What the owner's broken upload of this name has left to resume.</summary>
    FileStamp? StatPart(VirtualPath path, string owner);

    void Delete(VirtualPath path);

    void CreateFolder(VirtualPath path);

    void RemoveFolder(VirtualPath path);

    /// <summary>Fails with <see cref="FileFault.OtherStore"/> where it would have to copy.</summary>
    void Rename(VirtualPath from, IFileStore target, VirtualPath to, bool replace);

    void SetModified(VirtualPath path, DateTime utc);

    /// <summary>Sets Unix permission bits. Fails with <see cref="FileFault.Denied"/> where there are none.</summary>
    void SetMode(VirtualPath path, UnixFileMode mode);

    /// <summary>Whether the name itself is a link. <see cref="Delete"/> then removes the link, whatever it leads to.</summary>
    bool IsLink(VirtualPath path);

    /// <summary>The bytes in and below a folder, with those of unfinished uploads, and without what links lead to.</summary>
    long Measure(VirtualPath folder);

    /// <summary>Null if it is not known.</summary>
    long? FreeSpace();

    /// <summary>Makes the root if it is missing.</summary>
    void Prepare();

    /// <summary>Removes what broken uploads left behind and nobody came back for.</summary>
    void Sweep(CancellationToken cancellation);
}

/// <summary>An open file. It stays the same version if another is put in its place.</summary>
internal interface IStoredFile : IDisposable
{
    FileStamp Stamp { get; }

    /// <summary>For the kernel to send from; null if the content is not in a file of its own.</summary>
    SafeFileHandle? Handle { get; }

    /// <summary>Fills the buffer, or fails with <see cref="FileFault.Changed"/> if the file has become shorter.</summary>
    void ReadExactly(Span<byte> buffer, long offset);

    /// <summary>Whether the file was rewritten in place since it was opened, so that what was read may mix two versions.</summary>
    bool WasRewritten();
}

/// <summary>A file being written under a hidden name. Disposing it without <see cref="Commit"/> leaves the old file whole.</summary>
internal interface IUpload : IDisposable
{
    /// <summary>By how many bytes the upload has changed the size of its store so far, also after it is committed or disposed.</summary>
    long Footprint { get; }

    void Write(ReadOnlySpan<byte> bytes);

    /// <summary>The whole file as it would be committed. Nothing more is written after this.</summary>
    Stream ReadBack();

    /// <summary>Has disposing leave nothing to resume.</summary>
    void Discard();

    /// <summary>Flushes the file to the disk and gives it its name.</summary>
    void Commit();
}

/// <summary>Proof that something was stored, written in the same transaction and kept even if the file is deleted.</summary>
internal sealed record Receipt(string Name, TimeSpan KeptFor);

/// <param name="Owner">Who alone may resume the upload if it breaks off.</param>
/// <param name="Keep">How much of the file, or of the broken upload, stays before what is written; null for all of it.</param>
internal sealed record UploadRequest(string Owner, long? Keep, bool MayCreate, bool MayReplace)
{
    /// <summary>The folder that holds the unfinished file, if that must not be beside its name. Such an upload cannot be resumed.</summary>
    public VirtualPath? Drafts { get; init; }

    /// <summary>Whether a commit has to wait for the disk. A store may wait all the same.</summary>
    public bool Syncs { get; init; } = true;

    /// <summary>What some folders may hold together. A shared store checks it as it commits, since no node knows what the others book.</summary>
    public (IReadOnlyList<IFileStore> Folders, long Bytes)? Quota { get; init; }

    /// <summary>A shared store commits it only if it has none of these, and else fails with <see cref="FileFault.Exists"/>.</summary>
    public IReadOnlyList<Receipt> Receipts { get; init; } = [];
}
