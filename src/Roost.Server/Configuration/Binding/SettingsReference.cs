using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace Roost.Configuration.Binding;

/// <summary>Writes the reference page and the JSON Schema from the declarations.</summary>
internal sealed class SettingsReference
{
    private static readonly JsonSerializerOptions Compact = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };
    private static readonly JsonSerializerOptions Indented = new(Compact) { WriteIndented = true, NewLine = "\n" };

    private readonly StringBuilder _page = new();
    private readonly Dictionary<SectionType, string> _headings = [];

    public static string JsonSchema(Type root)
    {
        var schema = SettingType.For(root).Schema();
        schema.Insert(0, "$schema", "http://json-schema.org/draft-07/schema#");
        schema.Insert(1, "title", ConfigurationSource.DefaultFileName);
        return schema.ToJsonString(Indented) + "\n";
    }

    public static string Markdown(Type root)
    {
        var reference = new SettingsReference();
        reference._page.Append("""
            # Settings

            Every key of `roost.toml`, generated from the declarations in the source. [Configuration](configuration.md) explains the
            format and the kinds of value. A key that is not listed here is an error. Where a setting is "…, or table", the bare
            value sets the key marked *short form*.

            """);
        reference.AddSection((SectionType)SettingType.For(root), path: "", "Top level");
        return reference._page.ToString();
    }

    private static string Link(string text, string heading) =>
        $"[{text}](#{string.Concat(heading.ToLowerInvariant().Replace(' ', '-').Where(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '_'))})";

    private static string Cell(string text) => text.Replace("|", "\\|", StringComparison.Ordinal);

    private static string DefaultOf(Declaration setting) =>
        setting.IsRequired ? "required"
        : setting.Setting.Default
            ?? (setting.DefaultValue is { } value ? $"`{value.ToJsonString(Compact).Replace("\",\"", "\", \"", StringComparison.Ordinal)}`" : "");

    private void AddSection(SectionType section, string path, string heading)
    {
        _page.Append("\n## ").Append(heading).Append("\n\n");
        var shared = section.Inlined.Where(inline => !_headings.TryAdd(inline, heading)).ToList();
        foreach (var inline in shared)
        {
            var keys = string.Join(", ", inline.All.Select(setting => $"`{setting.Key}`"));
            _page.Append("Also takes these keys of ").Append(Link(_headings[inline], _headings[inline])).Append(": ").Append(keys).Append(".\n\n");
        }

        _page.Append("| Key | Value | Default | Meaning |\n|---|---|---|---|\n");
        var children = new List<(SectionType Section, string Path)>();
        foreach (var setting in section.All.Except(shared.SelectMany(inline => inline.All)))
        {
            var kind = setting.Type.Name + (setting.Range is { } range ? $", {range}" : "");
            if (((setting.Type as CollectionType)?.Item ?? setting.Type) is SectionType child)
            {
                var childPath = $"{path}.{setting.Key}{(setting.Type is CollectionType { IsKeyed: true } ? ".NAME" : "")}".TrimStart('.');
                if (_headings.TryAdd(child, setting.Type is CollectionType { IsKeyed: false } ? $"`[[{childPath}]]`" : $"`[{childPath}]`"))
                {
                    children.Add((child, childPath));
                }

                kind = Link(kind, _headings[child]);
            }

            var key = $"`{setting.Key}`{(setting.Setting.Shorthand ? " *short form*" : "")}";
            _page.Append("| ").AppendJoin(" | ", key, kind, Cell(DefaultOf(setting)), Cell(setting.Setting.Help)).Append(" |\n");
        }

        foreach (var child in children)
        {
            AddSection(child.Section, child.Path, _headings[child.Section]);
        }
    }
}
