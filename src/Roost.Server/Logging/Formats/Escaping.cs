using System.Buffers;

namespace Roost.Logging.Formats;

/// <summary>Which characters of a client's text may stand as they are, and how the others are written.</summary>
internal sealed class Escaping
{
    private Escaping(string special) =>
        Plain = SearchValues.Create([.. Enumerable.Range(' ', '~' - ' ' + 1).Select(code => (char)code).Except(special)]);

    /// <summary>Between double quotes. A quote becomes <c>\x22</c>, since many readers of logs end a field even at <c>\"</c>.</summary>
    public static Escaping Quoted { get; } = new("\"\\");

    /// <summary>Between spaces.</summary>
    public static Escaping Word { get; } = new("\"\\ ");

    /// <summary>Within a JSON string.</summary>
    public static Escaping Json { get; } = new("\"\\");

    /// <summary>The rest of a line that people read: what is printable stays, in any script.</summary>
    public static Escaping Prose { get; } = new("");

    public SearchValues<char> Plain { get; }

    /// <summary>Between spaces or these other separators.</summary>
    public static Escaping Between(string separators) => separators == "" ? Word : new Escaping($"\"\\ {separators}");
}
