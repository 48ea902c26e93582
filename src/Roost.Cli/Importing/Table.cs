using System.Collections;
using Roost.Configuration.Syntax;

namespace Roost.Cli.Importing;

/// <summary>A key of the new file.</summary>
/// <param name="Value">In TOML's spelling.</param>
internal sealed record Assignment(string Key, string Value, Place? From, string? Comment)
{
    /// <summary>Roost refuses it, so it is written as a comment.</summary>
    public bool IsStruck { get; set; }
}

/// <summary>A table of the new file, with its blocks and the tables in it.</summary>
/// <param name="owner">The service, user or group that it is part of; null if it is that itself.</param>
internal sealed class Table(string[] path, bool isItem, Table? owner)
{
    // In these, `${` does not name the environment.
    private static readonly string[] Verbatim = ["when", "log.format", "from", "to"];

    public string Name => path[^1];

    public string FullName => string.Join('.', path);

    public string Header => isItem ? $"[[{TomlSyntax.Key(path)}]]" : $"[{TomlSyntax.Key(path)}]";

    public Table Owner => owner ?? this;

    public string? Comment { get; set; }

    public bool IsStruck { get; set; }

    public List<Assignment> Assignments { get; } = [];

    public List<Table> Children { get; } = [];

    public bool Has(string key) => Assignments.Exists(assignment => assignment.Key == key);

    /// <param name="key">In TOML's spelling, so it may be dotted.</param>
    /// <param name="value">Text, a number, a flag or a list of them. Null sets nothing.</param>
    public Table Set(string key, object? value, OldSetting? from = null, string? comment = null)
    {
        if (value is not null)
        {
            var place = Assignments.FindIndex(assignment => assignment.Key == key);
            Assignments.RemoveAll(assignment => assignment.Key == key);
            var fresh = new Assignment(key, Spell(value, Verbatim.Contains(key)), from?.Place, comment);
            Assignments.Insert(place < 0 ? Assignments.Count : place, fresh);
        }

        return this;
    }

    /// <summary>Sets a key if the old server has the setting.</summary>
    public Table Carry(string key, OldSetting? from, Func<OldSetting, object?> convert) => Set(key, from is null ? null : convert(from), from);

    /// <summary>Sets a key that the user chooses, such as an extension in `types`.</summary>
    public Table SetIn(string table, string name, object? value, OldSetting? from) => Set($"{table}.{TomlSyntax.Key([name])}", value, from);

    public Table Close(string why) => Owner.Set("enabled", false, comment: why);

    /// <summary>Adds an item to a list of tables.</summary>
    public Table Add(string list, string? comment = null)
    {
        Children.Add(new Table([.. path, list], isItem: true, Owner) { Comment = comment });
        return Children[^1];
    }

    public Table Block(object match, string? comment = null) => Add("paths", comment).Set("match", match);

    // What has backslashes or double quotes reads better in single ones.
    private static string Spell(object value, bool isVerbatim) => value switch
    {
        bool flag => flag ? "true" : "false",
        string text when (isVerbatim ? text : text.Replace("${", "$${")) is var meant =>
            meant.AsSpan().ContainsAny('\\', '"') && !meant.Contains('\'') && !meant.Any(char.IsControl) ? $"'{meant}'" : TomlSyntax.Value(meant),
        IEnumerable items => items.Cast<object>().Select(item => Spell(item, isVerbatim)).ToList() is var all && all is [var only]
            ? only
            : $"[{string.Join(", ", all)}]",
        _ => $"{value}",
    };
}
