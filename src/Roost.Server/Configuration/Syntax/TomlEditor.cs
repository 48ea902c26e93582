using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace Roost.Configuration.Syntax;

/// <summary>Changes a valid TOML file by splicing its text, so that comments, layout and line ends stay as they were.</summary>
internal static class TomlEditor
{
    /// <summary>Adds a table at the end of the file. Values are given in TOML's spelling.</summary>
    public static SourceFile AddTable(SourceFile file, string[] path, IReadOnlyList<(string Key, string Value)> settings)
    {
        var lines = settings.Select(setting => $"{setting.Key} = {setting.Value}").ToList();

        // TOML closes an inline table for good, so a child of one has to go inside its braces.
        if (Pairs(Parse(file)).Any(pair => StartsWith(path, pair.Path)))
        {
            return Set(file, path, $"{{ {string.Join(", ", lines)} }}");
        }

        var blank = file.Text.Length == 0 || file.Text.EndsWith(file.NewLine + file.NewLine, StringComparison.Ordinal) ? "" : file.NewLine;
        return InsertLine(file, file.Text.Length, blank + string.Join(file.NewLine, [$"[{TomlSyntax.Key(path)}]", .. lines]));
    }

    /// <summary>Replaces a key's value, or adds the key beside its siblings.</summary>
    public static SourceFile Set(SourceFile file, string[] path, string value)
    {
        var document = Parse(file);
        var pairs = Pairs(document).ToList();
        var parent = path[..^1];
        if (pairs.Find(pair => pair.Path.SequenceEqual(path)) is { } existing)
        {
            return Splice(file, Start(existing.Value), End(existing.Value), value);
        }

        if (pairs.FindLast(pair => pair.Value is InlineTableSyntax && StartsWith(parent, pair.Path)) is { Value: InlineTableSyntax inline } holder)
        {
            var assignment = $"{TomlSyntax.Key(path[holder.Path.Length..])} = {value}";
            return inline.Items.LastOrDefault()?.KeyValue?.Value is { } last
                ? Splice(file, End(last), End(last), $", {assignment}")
                : Splice(file, Start(inline), End(inline), $"{{ {assignment} }}");
        }

        if (pairs.FindLast(pair => pair.Item is null && StartsWith(pair.Path, parent) && pair.TableDepth <= parent.Length) is { } sibling)
        {
            return InsertLine(file, EndOfLine(file, sibling.Value), $"{TomlSyntax.Key(path[sibling.TableDepth..])} = {value}");
        }

        if (parent is [])
        {
            return InsertLine(file, 0, $"{TomlSyntax.Key(path)} = {value}");
        }

        return document.Tables.FirstOrDefault(table => table.Name!.Names().SequenceEqual(parent)) is { } header
            ? InsertLine(file, EndOfLine(file, header.CloseBracket!), $"{TomlSyntax.Key(path[^1..])} = {value}")
            : AddTable(file, parent, [(TomlSyntax.Key(path[^1..]), value)]);
    }

    /// <summary>Removes a key or table with all that is below it. Comments on lines of their own stay.</summary>
    public static SourceFile Remove(SourceFile file, string[] path)
    {
        while (FirstRemovable(file, path) is var (start, end))
        {
            file = Splice(file, start, end, "");
        }

        return file;
    }

    private static (int Start, int End)? FirstRemovable(SourceFile file, string[] path)
    {
        var document = Parse(file);
        switch (Pairs(document).FirstOrDefault(pair => StartsWith(pair.Path, path)))
        {
            case { Item: { } item } pair:
                return WithSeparator(file.Text, Start(pair.Key), item.Comma is { } comma ? End(comma) : End(pair.Value));
            case { } pair:
                return (StartOfLine(file, pair.Key), EndOfLine(file, pair.Value));
        }

        if (document.Tables.FirstOrDefault(table => StartsWith(table.Name!.Names(), path)) is not { } header)
        {
            return null;
        }

        // The blank line above goes too, unless the next thing needs it.
        var line = file.LineOf(Start(header));
        var end = file.EndOfLine(line);
        var takesBlank = line > 1 && file.TextOfLine(line - 1).Length == 0 && (end == file.Text.Length || file.TextOfLine(line + 1).Length == 0);
        return (file.StartOfLine(takesBlank ? line - 1 : line), end);
    }

    // An entry of an inline table takes one comma with it: a last comma is an error to readers of TOML 1.0.
    private static (int Start, int End) WithSeparator(string text, int start, int end)
    {
        var before = text.AsSpan(0, start).TrimEnd(" \t");
        return text[end - 1] != ',' && before is [.., ',']
            ? (before.Length - 1, end)
            : (start, text.Length - text.AsSpan(end).TrimStart(" \t").Length);
    }

    private static DocumentSyntax Parse(SourceFile file) => SyntaxParser.Parse(file.Text, file.Name, validate: false);

    private static IEnumerable<Pair> Pairs(DocumentSyntax document) =>
    [
        .. document.KeyValues.SelectMany(syntax => Pairs([], syntax, item: null)),
        .. document.Tables.SelectMany(table => table.Items.SelectMany(syntax => Pairs(table.Name!.Names(), syntax, item: null))),
    ];

    private static IEnumerable<Pair> Pairs(string[] table, KeyValueSyntax syntax, InlineTableItemSyntax? item)
    {
        var pair = new Pair([.. table, .. syntax.Key!.Names()], table.Length, syntax.Key!, syntax.Value!, item);
        return syntax.Value is InlineTableSyntax inline
            ? [pair, .. inline.Items.SelectMany(inner => Pairs(pair.Path, inner.KeyValue!, inner))]
            : [pair];
    }

    private static bool StartsWith(string[] path, string[] prefix) => path.AsSpan().StartsWith(prefix);

    private static int Start(SyntaxNode syntax) => syntax.Span.Start.Offset;

    private static int End(SyntaxNode syntax) => syntax.Span.End.Offset + 1;

    private static int StartOfLine(SourceFile file, SyntaxNode syntax) => file.StartOfLine(file.LineOf(Start(syntax)));

    private static int EndOfLine(SourceFile file, SyntaxNode syntax) => file.EndOfLine(file.LineOf(End(syntax) - 1));

    private static SourceFile InsertLine(SourceFile file, int at, string line) =>
        Splice(file, at, at, (at == 0 || file.Text[at - 1] == '\n' ? "" : file.NewLine) + line + file.NewLine);

    private static SourceFile Splice(SourceFile file, int start, int end, string text) =>
        file.WithText(string.Concat(file.Text.AsSpan(0, start), text, file.Text.AsSpan(end)));

    /// <summary>A key with its full path, of which the enclosing table gives the first <paramref name="TableDepth"/> names.</summary>
    private sealed record Pair(string[] Path, int TableDepth, KeySyntax Key, ValueSyntax Value, InlineTableItemSyntax? Item);
}
