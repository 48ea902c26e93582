using Roost.Configuration.Syntax;

namespace Roost.Configuration;

/// <summary>A place in a configuration file, as an offset into its text.</summary>
internal sealed record Location(SourceFile File, int Offset)
{
    public int Line => File.LineOf(Offset);

    public int Column => Offset - File.StartOfLine(Line) + 1;

    public string FileAndLine => $"{File.Name}:{Line}";

    public override string ToString() => $"{FileAndLine}:{Column}";
}
