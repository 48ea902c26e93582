using System.Collections.Immutable;
using System.Net;
using Roost.Access;
using Roost.Accounts;
using Roost.Limiting;

namespace Roost.Files;

/// <summary>An entry of an account's tree, with what the account may do to it.</summary>
internal readonly record struct TreeEntry(string Name, FileStamp Stamp, Rights Rights);

/// <summary>
/// The files of one account as one client sees them: its root and mounts, under its rights. Rights are enforced here and in no
/// protocol. Every member may block, and reports a refusal as a <see cref="FileException"/>.
/// </summary>
internal sealed partial class UserTree(Account account, IPAddress client, FileStores stores)
{
    // All anonymous users have one account, and must not resume each other's uploads.
    private readonly string _owner = account.IsAnonymous ? $"{account.Name} {client}" : account.Name;

    public Account Account => account;

    /// <summary>Makes the account's root folder at its first login.</summary>
    public void Prepare()
    {
        if (account.Tree.Initial is { Mount: { } root } rules)
        {
            stores.Open(root, rules.Options.Links).Prepare();
        }
    }

    /// <summary>The bandwidth limits of the account and of the path.</summary>
    public ImmutableArray<Pipe> PipesAt(VirtualPath path) => account.Tree.Resolve(path).Pipes;

    /// <summary>A folder that may be entered, or a file that may be listed or downloaded.</summary>
    public TreeEntry Stat(VirtualPath path)
    {
        var place = Locate(path);
        var stamp = StampAt(place);
        var rights = stamp is { IsFolder: true } ? Locate(path, isFolder: true).Rights : place.Rights;
        if (stamp is { IsFolder: true } folder && (rights != Rights.None || path.IsRoot || Ways(path, mountsOnly: false).Any()))
        {
            return new TreeEntry(path.Name, folder, rights);
        }

        // Who may not look is not told whether the name exists.
        Require((rights & Rights.Read) != 0);
        return new TreeEntry(path.Name, stamp ?? throw new FileException(FileFault.NotFound), rights);
    }

    /// <summary>How much of a file is there, or of this user's broken upload to that name.</summary>
    public long SizeOf(VirtualPath path)
    {
        var place = Locate(path);
        if (place.Rights.HasFlag(Rights.Upload) && StampAt(place) is null && place.Store?.StatPart(place.Inner, _owner) is { } part)
        {
            return part.Length;
        }

        return Stat(path).Stamp is { IsFolder: false } file ? file.Length : throw new FileException(FileFault.IsFolder);
    }

    /// <summary>The entries of a folder, in no order. Without the right to list it shows only the mounts, so a drop box looks empty.</summary>
    public IEnumerable<TreeEntry> List(VirtualPath folder) =>
        Stat(folder).Stamp.IsFolder ? Entries(Locate(folder, isFolder: true)) : throw new FileException(FileFault.NotFolder);

    public IStoredFile OpenRead(VirtualPath path) => Locate(path).StoreFor(Rights.Download, out var inner).OpenRead(inner);

    /// <param name="keep">How much of the file, or of a broken upload, stays before what is written: 0 to replace, null to append.</param>
    /// <param name="mustBeNew">Refuses an existing name even with the right to overwrite.</param>
    public IUpload BeginUpload(VirtualPath path, long? keep, bool mustBeNew = false)
    {
        var place = Locate(path);
        var request = new UploadRequest(_owner, keep, place.Rights.HasFlag(Rights.Upload), place.Rights.HasFlag(Rights.Overwrite) && !mustBeNew);
        Require(place.Store is not null && (request.MayCreate || request.MayReplace) && !HoldsMount(path));
        MakeWayTo(place);
        return place.Store!.BeginUpload(place.Inner, request);
    }

    public void Delete(VirtualPath path) => Locate(path).StoreFor(Rights.Delete, out var inner).Delete(inner);

    public void CreateFolder(VirtualPath path)
    {
        var place = Locate(path, isFolder: true);
        var store = place.StoreFor(Rights.Mkdir, out var inner);
        MakeWayTo(place);
        store.CreateFolder(HoldsMount(path) || path.IsRoot ? throw new FileException(FileFault.Exists) : inner);
    }

    public void RemoveFolder(VirtualPath path)
    {
        Require(!HoldsMount(path));
        Locate(path, isFolder: true).StoreFor(Rights.Rmdir, out var inner).RemoveFolder(inner);
    }

    /// <param name="isOwnUpload">The caller has just made this file or folder, and needs no right to overwrite to give it its date.</param>
    public void SetModified(VirtualPath path, DateTime utc, bool isOwnUpload)
    {
        var place = Locate(path);
        place.StoreFor(isOwnUpload && (place.Rights & (Rights.Upload | Rights.Mkdir)) != 0 ? Rights.None : Rights.Overwrite, out var inner)
            .SetModified(inner, utc);
    }

    private static void Require(bool allowed)
    {
        if (!allowed)
        {
            throw new FileException(FileFault.Denied);
        }
    }

    private Rights RightsAt(VirtualPath path, bool isFolder) => account.Tree.Resolve(path, isFolder).RightsOf(account, client);

    private Place Locate(VirtualPath path, bool isFolder = false)
    {
        var rules = account.Tree.Resolve(path, isFolder);
        return new Place(path, rules.RightsOf(account, client), rules.Mount is { } mount ? stores.Open(mount, rules.Options.Links) : null,
            path.Below(rules.Mount?.At ?? VirtualPath.Root));
    }

    /// <summary>The root and the folders on the way to a mount exist even if no disk has them.</summary>
    private FileStamp? StampAt(Place place)
    {
        var stamp = place.Store?.Stat(place.Inner);
        return stamp is not { IsFolder: true } && (place.Path.IsRoot || Ways(place.Path, mountsOnly: true).Any())
            ? new FileStamp(FileKind.Folder, 0, DateTime.UnixEpoch)
            : stamp;
    }

    /// <summary>Gives the disk those folders above a new name that so far exist only as the way to a mount.</summary>
    private void MakeWayTo(Place place)
    {
        if (!place.Inner.Parent.IsRoot && HoldsMount(place.Path.Parent) && place.Store!.Stat(place.Inner.Parent) is null)
        {
            MakeWayTo(place with { Path = place.Path.Parent, Inner = place.Inner.Parent });
            place.Store.CreateFolder(place.Inner.Parent);
        }
    }

    private IEnumerable<TreeEntry> Entries(Place folder)
    {
        var ways = Ways(folder.Path, mountsOnly: true).ToHashSet();
        foreach (var name in ways)
        {
            var place = Locate(folder.Path.Child(name), isFolder: true);
            if (StampAt(place) is { } stamp)
            {
                yield return new TreeEntry(name, stamp, place.Rights);
            }
        }

        if (!folder.Rights.HasFlag(Rights.List) || folder.Store?.Stat(folder.Inner) is not { IsFolder: true })
        {
            yield break;
        }

        foreach (var (name, stamp) in folder.Store.List(folder.Inner).Where(entry => !ways.Contains(entry.Name)))
        {
            var path = folder.Path.Child(name);
            var rights = RightsAt(path, stamp.IsFolder);
            if (rights != Rights.None || (stamp.IsFolder && Ways(path, mountsOnly: false).Any()))
            {
                yield return new TreeEntry(name, stamp, rights);
            }
        }
    }

    private IEnumerable<VirtualPath> BlockPaths(bool mountsOnly) => account.Tree.Blocks
        .Where(block => !mountsOnly || block.Root is not null)
        .SelectMany(block => block.Match.Select(pattern => pattern.Prefix))
        .OfType<VirtualPath>();

    private bool HoldsMount(VirtualPath path) => BlockPaths(mountsOnly: true).Any(mount => mount.IsWithin(path));

    /// <summary>The names in a folder that lead to a block's path where the account has some right.</summary>
    private IEnumerable<string> Ways(VirtualPath folder, bool mountsOnly) => BlockPaths(mountsOnly)
        .Where(path => path.IsWithin(folder) && !path.Below(folder).IsRoot && RightsAt(path, isFolder: true) != Rights.None)
        .Select(path => path.Below(folder).Text.Split('/')[1]);

    private readonly record struct Place(VirtualPath Path, Rights Rights, IFileStore? Store, VirtualPath Inner)
    {
        public IFileStore StoreFor(Rights needed, out VirtualPath inner)
        {
            Require(Rights.HasFlag(needed));
            inner = Inner;
            return Store ?? throw new FileException(needed == Rights.Download ? FileFault.NotFound : FileFault.Denied);
        }
    }
}
