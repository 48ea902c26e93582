namespace Roost.Configuration.Syntax;

/// <summary>A value in the configuration, after files are merged and before it is bound to a setting.</summary>
internal abstract class Node(Location location)
{
    public Location Location { get; } = location;

    /// <summary>What error messages call this kind of value.</summary>
    public abstract string Kind { get; }
}

/// <summary>A string, whole number or Boolean; or another TOML value, which no setting takes.</summary>
internal sealed class ScalarNode(Location location, object value) : Node(location)
{
    public object Value { get; } = value;

    /// <summary>The text came without TOML's types, from <c>-o</c> or the environment, and may stand for a number or Boolean.</summary>
    public bool IsUntyped { get; init; }

    public override string Kind => Value switch
    {
        string => "text",
        long => "a number",
        bool => "true or false",
        double => "a fraction",
        _ => "a date",
    };
}

/// <summary>Stands in for a value whose error is already reported, so that it causes no second one.</summary>
internal sealed class BrokenNode(Location location) : Node(location)
{
    public override string Kind => "nothing";
}

internal sealed class ListNode(Location location) : Node(location)
{
    public List<Node> Items { get; } = [];

    /// <summary>The list was written as <c>[[name]]</c> tables, so later ones may add to it.</summary>
    public bool IsOpen { get; init; }

    public override string Kind => "a list";
}

internal sealed class TableNode(Location location) : Node(location)
{
    public OrderedDictionary<string, Entry> Entries { get; } = new(StringComparer.Ordinal);

    /// <summary>The bare value that stood here until an override named one of the table's keys.</summary>
    public Node? ShortForm { get; init; }

    public override string Kind => "a table";

    public Node? Find(params ReadOnlySpan<string> path)
    {
        Node? node = this;
        foreach (var key in path)
        {
            node = (node as TableNode)?.Entries.GetValueOrDefault(key)?.Value;
        }

        return node;
    }
}

internal sealed record Entry(Location KeyLocation, Node Value);
