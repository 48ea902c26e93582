using System.IO.Enumeration;

namespace Roost.Configuration.Syntax;

/// <summary>Reads the main file, its includes and the overrides into one tree.</summary>
internal sealed class ConfigurationReader(ConfigurationSource source, Diagnostics diagnostics)
{
    public const string IncludeKey = "include";
    private const int MaxIncludeDepth = 8;

    private readonly List<SourceFile> _files = [];
    private readonly HashSet<string> _seen = [];
    private readonly List<string> _patterns = [];
    private bool _unreadable;

    /// <summary>The files that were read, the main one first.</summary>
    public IReadOnlyList<SourceFile> Files => _files;

    /// <summary>Full paths of all files that the configuration names, found or not. The last part may hold <c>*</c> and <c>?</c>.</summary>
    public IReadOnlyList<string> Patterns => _patterns;

    /// <summary>The files that a pattern names, in name order. Hidden files, such as editors' locks, never match a wildcard.</summary>
    /// <param name="unsaved">Files that are taken to exist.</param>
    public static IReadOnlyList<string> Expand(string pattern, IEnumerable<string>? unsaved = null)
    {
        var (folder, name) = (Path.GetDirectoryName(pattern)!, Path.GetFileName(pattern));
        if (!HasWildcard(name))
        {
            return [pattern];
        }

        return
        [
            .. (Directory.Exists(folder) ? Directory.EnumerateFiles(folder) : [])
                .Union(unsaved?.Where(path => Path.GetDirectoryName(path) == folder) ?? [])
                .Where(path => Path.GetFileName(path) is [not '.', ..] found
                    && FileSystemName.MatchesSimpleExpression(name, found, ignoreCase: false))
                .Order(StringComparer.Ordinal),
        ];
    }

    /// <summary>The merged tree; null if a file could not be read or parsed, as its settings would be missed everywhere.</summary>
    public TableNode? Read()
    {
        var root = source.File is null
            ? TomlParser.Parse(new SourceFile("command line", source.Text) { Options = source.Options }, diagnostics)
            : ReadMain(source.File);
        if (root is null || _unreadable)
        {
            return null;
        }

        foreach (var assignment in source.Overrides)
        {
            Overrides.Apply(assignment, root, diagnostics);
        }

        return root;
    }

    private static bool HasWildcard(string text) => text.AsSpan().ContainsAny('*', '?');

    private TableNode? ReadMain(string path)
    {
        _patterns.Add(path);
        return ReadFile(path, namedAt: null, depth: 0);
    }

    private TableNode? ReadFile(string path, Location? namedAt, int depth)
    {
        if (!_seen.Add(path))
        {
            return null;
        }

        var tree = Load(path, namedAt) is { } file ? TomlParser.Parse(file, diagnostics) : null;
        _unreadable |= tree is null || tree.Find(IncludeKey) is BrokenNode;
        if (tree?.Find(IncludeKey) is { } include and not BrokenNode)
        {
            foreach (var item in include is ListNode list ? list.Items.ToArray() : [include])
            {
                Include(item, tree, depth + 1);
            }
        }

        return tree;
    }

    private SourceFile? Load(string path, Location? namedAt)
    {
        try
        {
            var (text, encoding) = source.Drafts.ContainsKey(path) && !File.Exists(path) ? ("", TextFile.Utf8) : TextFile.Read(path);
            var file = new SourceFile(Path.GetRelativePath(source.Folder, path), source.Drafts.GetValueOrDefault(path) ?? text)
            {
                Path = path,
                Encoding = encoding,
                Order = _files.Count,
            };
            _files.Add(file);
            return file;
        }
        catch (SettingException error)
        {
            diagnostics.Error(namedAt, error.Message, namedAt is not null || Path.Exists(path) ? error.Remedy
                : error.Remedy == TextFile.RemedyIfMissing ? "Name yours with -c, or have `roost run` write a starter one."
                : "Run the command as the server's user, or name another file with -c.");
            return null;
        }
    }

    private void Include(Node item, TableNode into, int depth)
    {
        try
        {
            if (item is not ScalarNode { Value: string text })
            {
                throw new SettingException($"`include` takes file names, not {item.Kind}.", "Write include = [\"conf.d/*.toml\"].");
            }

            var written = DiskPath.Parse(EnvironmentReferences.Expand(text, source.Environment));
            if (HasWildcard(Path.GetDirectoryName(written.Text) ?? ""))
            {
                throw new SettingException("Only the file name of an include may hold * or ?.", "Name each folder in an entry of its own.");
            }

            if (depth > MaxIncludeDepth)
            {
                throw new SettingException($"Includes are nested more than {MaxIncludeDepth} deep.", "Include this file from the main one.");
            }

            _patterns.Add(written.From(source.Folder));
            var paths = Expand(_patterns[^1], source.Drafts.Keys);
            foreach (var included in paths.Select(path => ReadFile(path, item.Location, depth)).OfType<TableNode>())
            {
                included.Entries.Remove(IncludeKey);
                Merge(included, into);
            }
        }
        catch (Exception error) when (error is SettingException or IOException or UnauthorizedAccessException)
        {
            _unreadable = true;
            diagnostics.Error(item.Location, error.Message, (error as SettingException)?.Remedy ?? "Let Roost's user read the folder.");
        }
    }

    private void Merge(TableNode from, TableNode into)
    {
        foreach (var (key, entry) in from.Entries)
        {
            switch (into.Find(key), entry.Value)
            {
                case (null, _):
                    into.Entries.Add(key, entry);
                    break;
                case (TableNode earlier, TableNode later):
                    Merge(later, earlier);
                    break;
                case (ListNode { IsOpen: true } earlier, ListNode { IsOpen: true } later):
                    earlier.Items.AddRange(later.Items);
                    break;

                // Each file may state the format's version.
                case (ScalarNode earlier, ScalarNode later) when key == "version" && earlier.Value.Equals(later.Value):
                    break;
                default:
                    TreeBuilder.ReportDuplicate(diagnostics, key, entry.KeyLocation, into.Entries[key].KeyLocation);
                    break;
            }
        }
    }
}
