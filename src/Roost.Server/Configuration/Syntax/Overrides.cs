using System.Globalization;

namespace Roost.Configuration.Syntax;

/// <summary>Applies <c>-o key=value</c>. The value is TOML if it starts like a string, list or table, and else plain text.</summary>
internal static class Overrides
{
    public static void Apply(string assignment, TableNode root, Diagnostics diagnostics)
    {
        var location = new Location(new SourceFile("-o", assignment) { Order = int.MaxValue }, 0);
        if (assignment.Split('=', 2, StringSplitOptions.TrimEntries) is not [var key, var text] || !TomlParser.Parses($"{key}=0"))
        {
            diagnostics.Error(location, "An override is a key, an equals sign and a value.", "Write it like -o web.main.listen=:8080.");
            return;
        }

        var isToml = text is ['"' or '\'' or '[' or '{', ..] && TomlParser.Parses($"{key}={text}");
        var parsed = TomlParser.Parse(isToml ? location.File : location.File.WithText($"{key}=0"), diagnostics);
        var names = Tomlyn.Parsing.SyntaxParser.Parse($"{key}=0", "", validate: false).KeyValues.FirstOrDefault()?.Key?.Names() ?? [];
        if (names is [] or [ConfigurationReader.IncludeKey, ..])
        {
            diagnostics.Error(location, $"`{key}` cannot be overridden.", "Write it in the configuration file.");
            return;
        }

        var value = isToml
            ? parsed?.Find(names)
            : new ScalarNode(location with { Offset = assignment.Length - text.Length }, text) { IsUntyped = true };
        if (value is not null && !Set(root, names, new Entry(location, value)))
        {
            diagnostics.Error(location, $"`{key}` names no entry of the list.", "Entries are counted from 0, as in web.main.paths.0.root.");
        }
    }

    private static bool Set(Node node, ReadOnlySpan<string> names, Entry entry)
    {
        if (node is ListNode list)
        {
            return names.Length > 1 && int.TryParse(names[0], NumberStyles.None, CultureInfo.InvariantCulture, out var index)
                && index < list.Items.Count && Set(list.Items[index], names[1..], entry);
        }

        if (node is not TableNode table)
        {
            return false;
        }

        if (names.Length == 1)
        {
            table.Entries[names[0]] = entry;
            return true;
        }

        if (table.Find(names[0]) is not (TableNode or ListNode))
        {
            table.Entries[names[0]] = entry with { Value = new TableNode(entry.KeyLocation) { ShortForm = table.Find(names[0]) } };
        }

        return Set(table.Entries[names[0]].Value, names[1..], entry);
    }
}
