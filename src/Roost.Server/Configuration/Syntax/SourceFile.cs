using System.Text;

namespace Roost.Configuration.Syntax;

/// <summary>The text of one configuration file, with what is needed to write it back the way its editor saved it.</summary>
internal sealed class SourceFile(string name, string text)
{
    private int[]? _lineStarts;

    /// <summary>What diagnostics call the file.</summary>
    public string Name { get; } = name;

    public string Text { get; } = text;

    /// <summary>The file's full path; null for text that came from the command line.</summary>
    public string? Path { get; init; }

    /// <summary>The encoding, whose preamble is the byte-order mark that the file had.</summary>
    public Encoding Encoding { get; init; } = TextFile.Utf8;

    /// <summary>The file's place in the order of reading.</summary>
    public int Order { get; init; }

    /// <summary>For generated text, which nobody has seen: what was typed to bring about each line.</summary>
    public IReadOnlyList<string> Options { get; init; } = [];

    public string NewLine => Text.Contains("\r\n", StringComparison.Ordinal) ? "\r\n" : "\n";

    private int[] LineStarts => _lineStarts ??= [0, .. Enumerable.Range(1, Text.Length).Where(offset => Text[offset - 1] == '\n')];

    public int LineOf(int offset)
    {
        var index = Array.BinarySearch(LineStarts, offset);
        return index >= 0 ? index + 1 : ~index;
    }

    public int StartOfLine(int line) => LineStarts[line - 1];

    /// <summary>The offset just past the line and its line break.</summary>
    public int EndOfLine(int line) => line < LineStarts.Length ? LineStarts[line] : Text.Length;

    public string TextOfLine(int line) => Text[StartOfLine(line)..EndOfLine(line)].TrimEnd('\r', '\n');

    public SourceFile WithText(string newText) => new(Name, newText) { Path = Path, Encoding = Encoding, Order = Order };

    public byte[] ToBytes() => [.. Encoding.Preamble, .. Encoding.GetBytes(Text)];
}
