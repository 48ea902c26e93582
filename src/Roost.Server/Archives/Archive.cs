using System.Collections.Frozen;
using System.IO.Compression;
using ICSharpCode.SharpZipLib.BZip2;
using Roost.Access;
using Roost.Accounts;
using Roost.Extensibility;
using Roost.Files;
using Roost.Network;
using Roost.Processes;

namespace Roost.Archives;

/// <param name="Name">Its path within the archive.</param>
/// <param name="Open">Null for a folder.</param>
internal readonly record struct ArchiveEntry(string Name, FileStamp Stamp, Func<IStoredFile>? Open);

/// <summary>A file that is made while it is sent: a folder packed, or a file or pack put through filters, as its name's suffixes say.</summary>
/// <param name="Pack">".tar", ".zip", ".list" or the suffix of <see cref="Format"/>; null for the one file among the entries.</param>
/// <param name="Programs">Filters by suffix, besides the built-in ones.</param>
internal sealed record Archive(
    string Name, IAsyncEnumerable<ArchiveEntry> Entries, string? Pack, IReadOnlyList<string> Filters, IReadOnlyDictionary<string,
        ProgramCall> Programs)
{
    private const int MaxFilters = 3;

    // Compressing takes memory and a processor.
    private static readonly Turnstile Turns = new();

    private static readonly FrozenDictionary<string, Func<Stream, string, Stream>> Encoders = new Dictionary<string, Func<Stream, string, Stream>>
    {
        [".gz"] = (output, _) => new GZipStream(output, CompressionLevel.Optimal, leaveOpen: true),
        [".bz2"] = (output, _) => new BZip2OutputStream(output) { IsStreamOwner = false },
        [".zst"] = (output, _) => new ZstdSharp.CompressionStream(output, leaveOpen: true),
        [".uue"] = (output, name) => new UuEncoder(output, name),
    }.ToFrozenDictionary();

    /// <summary>The file or folder of an account's tree that it is made of.</summary>
    public VirtualPath? Source { get; init; }

    /// <summary>Set if a plug-in packs it.</summary>
    public IArchiveFormat? Format { get; init; }

    /// <summary>The archive that a path stands for; null if something has that very name, or nothing the name without its suffixes.</summary>
    /// <remarks>Blocks. It holds only what the account can list and download.</remarks>
    public static Archive? Find(
        UserTree tree, VirtualPath path, IReadOnlyDictionary<string, ProgramCall> programs,
        IReadOnlyDictionary<string, IArchiveFormat>? formats = null)
    {
        // Most names cannot be an archive's, and need no look at the disk.
        if (Path.GetExtension(path.Name) is var last && !IsPack(last) && !IsFilter(last))
        {
            return null;
        }

        var suffixes = new List<string>();
        for (var name = path.Name; suffixes.Count <= MaxFilters + 1; name = name[..^suffixes[0].Length])
        {
            var source = name is "" or "." or ".." ? path.Parent : path.Parent.Child(name);
            if (TryStat(tree, source) is { } entry)
            {
                var pack = entry.Stamp.IsFolder && suffixes is [_, ..] && IsPack(suffixes[0]) ? suffixes[0] : null;
                List<string> filters = [.. suffixes.Skip(pack is null ? 0 : 1)];
                return suffixes.Count > 0 && entry.Stamp.IsFolder == (pack is not null) && filters.Count <= MaxFilters && filters.TrueForAll(IsFilter)
                    ? new Archive(path.Name, EntriesOf(tree, source, entry, pack).ToAsyncEnumerable(), pack, filters, programs)
                    { Source = source, Format = pack is null ? null : formats?.GetValueOrDefault(pack) }
                    : null;
            }

            if (Path.GetExtension(name) is not [_, ..] suffix)
            {
                break;
            }

            suffixes.Insert(0, suffix);
        }

        return null;

        bool IsPack(string suffix) => suffix is ".tar" or ".zip" or ".list" || formats?.ContainsKey(suffix) == true;
        bool IsFilter(string suffix) => Encoders.ContainsKey(suffix) || programs.ContainsKey(suffix);
    }

    /// <summary>What the account can download from a folder, for an archive of it.</summary>
    /// <param name="admits">Takes a path and whether it is a folder's.</param>
    public static IEnumerable<ArchiveEntry> Contents(UserTree tree, VirtualPath folder, Func<VirtualPath, bool, bool> admits) =>
        EntriesOf(tree, folder, tree.Stat(folder), ".zip").Where(entry => admits(folder.Parent.Resolve(entry.Name)!.Value, entry.Open is null));

    /// <param name="spoolFolder">Where a large zip keeps its index.</param>
    /// <param name="write">Gets the archive piece by piece.</param>
    /// <exception cref="FileException">A file could not be read whole, or an index not be kept.</exception>
    /// <exception cref="ProgramException">Too many archives are being made, or a filter failed.</exception>
    public async Task WriteAsync(string spoolFolder, Func<ReadOnlyMemory<byte>, ValueTask> write)
    {
        using var turn = await Turns.EnterAsync(max: 16, new QueueSettings { Queue = 100 });
        await WriteAsync(Filters.Count, spoolFolder, write);
    }

    private static TreeEntry? TryStat(UserTree tree, VirtualPath path)
    {
        try
        {
            return tree.Stat(path);
        }
        catch (FileException error) when (error.Fault is FileFault.NotFound or FileFault.Denied or FileFault.NotFolder)
        {
            return null;
        }
    }

    private static IEnumerable<ArchiveEntry> EntriesOf(UserTree tree, VirtualPath source, TreeEntry top, string? pack)
    {
        if (!top.Rights.HasFlag(pack is null ? Rights.Download : Rights.List))
        {
            throw new FileException(FileFault.Denied);
        }

        var all = (pack is null ? [] : tree.Walk(source)).Prepend((Path: source, Entry: top));
        return all.Where(each => !each.Path.IsRoot && (each.Entry.Stamp.IsFolder || pack == ".list" || each.Entry.Rights.HasFlag(Rights.Download)))
            .Select(each => new ArchiveEntry(
                each.Path.Below(source.Parent).Text[1..], each.Entry.Stamp, each.Entry.Stamp.IsFolder ? null : () => tree.OpenRead(each.Path)));
    }

    /// <summary>What comes out of the first so many filters.</summary>
    private async Task WriteAsync(int filters, string spoolFolder, Func<ReadOnlyMemory<byte>, ValueTask> write)
    {
        await IoThread.Leave();
        if (filters > 0 && Programs.TryGetValue(Filters[filters - 1], out var call))
        {
            await ProgramFilter.RunAsync(call, input => WriteAsync(filters - 1, spoolFolder, input), write);
            return;
        }

        var inner = Name[..^Filters.Skip(Math.Max(0, filters - 1)).Sum(suffix => suffix.Length)];
        await using var stage = new Stage(filters == 0 ? null : output => Encoders[Filters[filters - 1]](output, inner), write);
        await (filters > 0 ? WriteAsync(filters - 1, spoolFolder, bytes => stage.WriteAsync(bytes))
            : Format is not null ? PluggedPacker.PackAsync(Format, Entries, stage)
            : Packer.PackAsync(Entries, Pack, stage, spoolFolder));
        await stage.CompleteAsync();
    }
}
