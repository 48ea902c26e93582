using Roost.Access;
using Roost.Accounts;

namespace Roost.Files;

// Rights belong to paths, so a rename changes the rights of what it moves. It must not become a way around them.
internal sealed partial class UserTree
{
    private const int MaxJudgedEntries = 1_000_000;
    private const int CopyBuffer = 256 * 1024;

    /// <summary>Checks that there is something at the path that may be renamed.</summary>
    public FileStamp CheckRenameSource(VirtualPath from)
    {
        Require(!from.IsRoot && !HoldsMount(from));
        return Locate(from).StoreFor(Rights.Rename, out var inner).Stat(inner) ?? throw new FileException(FileFault.NotFound);
    }

    /// <summary>Moves a file or folder. A file replaces another only with the right to overwrite it.</summary>
    public void Rename(VirtualPath from, VirtualPath to)
    {
        var stamp = CheckRenameSource(from);
        var (source, target) = (Locate(from), Locate(to));
        Require(target.Store is not null && !to.IsRoot && !HoldsMount(to));
        var judged = 0;
        CheckMove(source, to, stamp.IsFolder, ref judged);
        if (from == to)
        {
            return;
        }

        var replaces = !stamp.IsFolder && target.Rights.HasFlag(Rights.Overwrite);
        MakeWayTo(target);
        try
        {
            source.Store!.Rename(source.Inner, target.Store!, target.Inner, replaces);
        }
        catch (FileException error) when (error.Fault == FileFault.OtherStore && !stamp.IsFolder)
        {
            MoveByCopying(source, target, replaces);
        }
    }

    private void CheckMove(Place source, VirtualPath to, bool isFolder, ref int judged)
    {
        var (before, after) = (RightsAt(source.Path, isFolder), RightsAt(to, isFolder));
        var changesMount = account.Tree.Resolve(source.Path, isFolder).Mount != account.Tree.Resolve(to, isFolder).Mount;
        var mayArrive = (after == before && !changesMount) || after.HasFlag(isFolder ? Rights.Mkdir : Rights.Upload);

        // What is moved to where it can be destroyed is as good as deleted.
        var becomesDestructible = (after & ~before & (isFolder ? Rights.Rmdir : Rights.Delete | Rights.Overwrite)) != 0;
        var mayLeave = !(becomesDestructible || changesMount) || before.HasFlag(isFolder ? Rights.Rmdir : Rights.Delete);
        var becomesReadable = (after & ~before & Rights.Read) != 0;
        Require(before.HasFlag(Rights.Rename) && mayLeave && mayArrive && !becomesReadable && ++judged <= MaxJudgedEntries);
        if (!isFolder || !(HasOwnRulesBelow(source.Path) || HasOwnRulesBelow(to) || before != after || changesMount))
        {
            return;
        }

        foreach (var (name, stamp) in source.Store!.List(source.Inner))
        {
            var entry = source with { Path = source.Path.Child(name), Inner = source.Inner.Child(name) };
            CheckMove(entry, to.Resolve(name) ?? throw new FileException(FileFault.BadName), stamp.IsFolder, ref judged);
        }
    }

    private bool HasOwnRulesBelow(VirtualPath folder) =>
        account.Tree.Blocks.SelectMany(block => block.Match).Any(pattern => pattern.Prefix is not { } prefix || prefix.IsWithin(folder));

    private void MoveByCopying(Place source, Place target, bool replaces)
    {
        using (var file = source.Store!.OpenRead(source.Inner))
        using (var upload = target.Store!.BeginUpload(target.Inner, new UploadRequest(_owner, Keep: 0, MayCreate: true, replaces)))
        {
            var buffer = new byte[CopyBuffer];
            for (long offset = 0; offset < file.Stamp.Length; offset += buffer.Length)
            {
                var chunk = buffer.AsSpan(0, (int)Math.Min(buffer.Length, file.Stamp.Length - offset));
                file.ReadExactly(chunk, offset);
                upload.Write(chunk);
            }

            if (source.Store.Stat(source.Inner) != file.Stamp)
            {
                throw new FileException(FileFault.Changed);
            }

            upload.Commit();
            target.Store.SetModified(target.Inner, file.Stamp.Modified);
        }

        source.Store.Delete(source.Inner);
    }
}
