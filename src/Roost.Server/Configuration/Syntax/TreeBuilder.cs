using Tomlyn.Syntax;

namespace Roost.Configuration.Syntax;

/// <summary>Turns the syntax of one file, where a table may be spread over headers and dotted keys, into a plain tree.</summary>
internal sealed class TreeBuilder(SourceFile file, IReadOnlySet<int> brokenValues, Diagnostics diagnostics)
{
    private readonly Dictionary<TableNode, Location> _headers = [];

    public static void ReportDuplicate(Diagnostics diagnostics, string key, Location again, Location first) =>
        diagnostics.Error(again, $"`{key}` is already given at {first.FileAndLine}.", "Keep one of the two.");

    public TableNode Build(DocumentSyntax document)
    {
        var root = new TableNode(new Location(file, 0));
        AddAll(root, document.KeyValues);
        foreach (var header in document.Tables)
        {
            AddAll(Open(root, header), header.Items);
        }

        return root;
    }

    private TableNode Open(TableNode root, TableSyntaxBase header)
    {
        var parts = header.Name!.Parts().ToList();
        var parent = parts[..^1].Aggregate(root, Enter);
        var (key, location) = (parts[^1].Name(), At(parts[^1]));
        var existing = parent.Entries.GetValueOrDefault(key);
        if (header is TableArraySyntax)
        {
            var item = new TableNode(At(header));
            if (existing?.Value is ListNode { IsOpen: true } list)
            {
                list.Items.Add(item);
            }
            else
            {
                Add(parent, key, location, new ListNode(location) { IsOpen = true, Items = { item } });
            }

            return item;
        }

        var table = existing?.Value as TableNode;
        if (table is null || _headers.ContainsKey(table))
        {
            table = new TableNode(At(header));
            Add(parent, key, location, table);
        }

        _headers.Add(table, location);
        return table;
    }

    private TableNode Enter(TableNode parent, BareKeyOrStringValueSyntax part)
    {
        switch (parent.Find(part.Name()))
        {
            case TableNode table:
                return table;
            case ListNode { IsOpen: true, Items: [.., TableNode last] }:
                return last;
            default:
                var created = new TableNode(At(part));
                Add(parent, part.Name(), At(part), created);
                return created;
        }
    }

    private TableNode AddAll(TableNode table, IEnumerable<KeyValueSyntax> pairs)
    {
        foreach (var pair in pairs)
        {
            var parts = pair.Key!.Parts().ToList();
            Add(parts[..^1].Aggregate(table, Enter), parts[^1].Name(), At(parts[^1]), Convert(pair.Value!));
        }

        return table;
    }

    private void Add(TableNode table, string key, Location location, Node value)
    {
        if (!table.Entries.TryAdd(key, new Entry(location, value)))
        {
            ReportDuplicate(diagnostics, key, location, table.Entries[key].KeyLocation);
        }
    }

    private Node Convert(ValueSyntax value)
    {
        var location = At(value);
        switch (value)
        {
            case var _ when brokenValues.Contains(location.Offset):
                return new BrokenNode(location);
            case InlineTableSyntax inline:
                return AddAll(new TableNode(location), inline.Items.Select(item => item.KeyValue!));
            case ArraySyntax array:
                var list = new ListNode(location);
                list.Items.AddRange(array.Items.Select(item => Convert(item.Value!)));
                return list;
            default:
                return new ScalarNode(location, value switch
                {
                    StringValueSyntax text when IsMultiLine(text) && file.NewLine == "\r\n" =>
                        text.Value!.Replace("\r\n", "\n", StringComparison.Ordinal),
                    StringValueSyntax text => text.Value!,
                    IntegerValueSyntax integer => integer.Value,
                    BooleanValueSyntax flag => flag.Value,
                    FloatValueSyntax fraction => fraction.Value,
                    _ => ((DateTimeValueSyntax)value).Value,
                });
        }
    }

    // A file reads the same whichever line ends its editor gave it.
    private static bool IsMultiLine(StringValueSyntax text) => text.Span.End.Line > text.Span.Start.Line;

    private Location At(SyntaxNode syntax) => new(file, syntax.Span.Start.Offset);
}
