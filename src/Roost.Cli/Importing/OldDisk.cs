using System.Text;
using System.Text.RegularExpressions;
using Roost.Admin;
using Roost.Configuration;
using Roost.Configuration.Syntax;

namespace Roost.Cli.Importing;

/// <summary>The old server's files and paths, as they are on this machine. It only reads.</summary>
internal sealed partial class OldDisk
{
    private const char EndOfFile = '\x1a';

    private readonly Encoding _codePage;

    /// <param name="folder">The one that the command was given.</param>
    public OldDisk(string folder, IEnumerable<string> maps, Encoding codePage)
    {
        (Folder, _codePage) = (folder, codePage);
        Maps =
        [
            .. maps.Select(map => map.Split('=', 2) is [[_, ..] old, [_, ..] now] ? (Old: Tidy(old), New: Path.GetFullPath(now))
                : throw new OperationException($@"`{map}` is no mapping. Write it like --map 'C:\web=/srv/web'.", isBadInput: true))
                .OrderByDescending(map => map.Old.Length),
        ];
    }

    public string Folder { get; }

    /// <summary>The longest old path first.</summary>
    public IReadOnlyList<(string Old, string New)> Maps { get; }

    public static bool HasDrive(string path) => Drive().IsMatch(path);

    /// <summary>One spelling of an old path: slashes, none at the end, and no "." or "..".</summary>
    public static string Tidy(string path, string? from = null)
    {
        path = path.Trim().Replace('\\', '/');
        path = HasDrive(path) ? path.Insert(2, "/") : path is ['/', ..] || from is null ? path : $"{from}/{path}";
        var (parts, floor) = (new List<string>(), HasDrive(path) ? 1 : 0);
        foreach (var part in path.Split('/').Where(part => part is not ("" or ".")))
        {
            if (part != "..")
            {
                parts.Add(part);
            }
            else if (parts.Count > floor)
            {
                parts.RemoveAt(parts.Count - 1);
            }
        }

        return (path is ['/', ..] ? "/" : "") + string.Join('/', parts);
    }

    /// <summary>What follows a folder in a path, with its slash; null if the path is elsewhere. Case does not matter.</summary>
    public static string? Below(string path, string folder) => folder.TrimEnd('/') is var start
        && path.StartsWith(start, StringComparison.OrdinalIgnoreCase) && path[start.Length..] is "" or ['/', ..] ? path[start.Length..] : null;

    /// <summary>A path in a folder of this machine, with each further name spelled as the disk has it, as far as it exists.</summary>
    public static string InAnyCase(string folder, string inside) => Respelled(Path.Join(folder, inside), folder);

    public static List<string> Namesakes(string folder, string name) =>
        [.. Entries(folder).Where(entry => Path.GetFileName(entry).Equals(name, StringComparison.OrdinalIgnoreCase))];

    /// <summary>In name order; none if the folder is missing.</summary>
    public static IEnumerable<string> Entries(string? folder) => !Directory.Exists(folder) ? []
        : Directory.EnumerateFileSystemEntries(folder, "*", new EnumerationOptions { AttributesToSkip = 0 }).Order(StringComparer.Ordinal);

    /// <summary>Where an old path leads on this machine; null for a drive that nothing maps.</summary>
    /// <param name="from">What a relative path starts at; by default <see cref="Folder"/>.</param>
    public string? Find(string old, string? from = null)
    {
        var path = Tidy(old, from ?? Folder);
        var (mapped, top) = Maps.Select(map => (Path: Below(path, map.Old) is { } rest ? map.New + rest : null, map.New))
            .FirstOrDefault(found => found.Path is not null);
        return (mapped is null && HasDrive(path) && !OperatingSystem.IsWindows()) || path.Contains('\0')
            ? null
            : Respelled(Path.GetFullPath(mapped ?? path), top ?? Folder);
    }

    /// <exception cref="SettingException">It cannot be read.</exception>
    public string Read(string path)
    {
        var bytes = TextFile.ReadBytes(path);
        using var reader = new StreamReader(new MemoryStream(bytes), System.Text.Unicode.Utf8.IsValid(bytes) ? Encoding.UTF8 : _codePage);
        var text = reader.ReadToEnd().Split(EndOfFile)[0].Replace("\r\n", "\n").Replace('\r', '\n');
        return text.TrimEnd('\0') is var whole && !whole.Contains('\0') ? whole
            : throw new SettingException($"{path} is not a text file.", "Check that the format is the right one.");
    }

    /// <param name="top">A folder that the user has named, and so is spelled right.</param>
    private static string Respelled(string path, string top) => Path.Exists(path) || Above(path, top) is not { } above ? path
        : Spellings(path, top).FirstOrDefault() ?? Path.Join(Respelled(above, top), Path.GetFileName(path));

    private static string? Above(string path, string top) => path == Path.TrimEndingDirectorySeparator(top) ? null : Path.GetDirectoryName(path);

    /// <summary>Copies of one old folder can stand side by side here, as "sec" and "SEC", so each is looked in.</summary>
    private static IEnumerable<string> Spellings(string path, string top) => Above(path, top) is not { } above ? [path]
        : Spellings(above, top).Append(above).Distinct().SelectMany(folder => Namesakes(folder, Path.GetFileName(path)));

    [GeneratedRegex("^[A-Za-z]:")]
    private static partial Regex Drive();
}
