using CsCheck;
using Roost.Ftp.Data;
using Roost.Tests.Support;
using static System.Text.Encoding;

namespace Roost.Tests.Ftp;

public sealed class LineEndingsTests
{
    private static readonly Gen<string[]> Pieces = Gen.String[Gen.Char["a\r\n"], 1, 6].Array[0, 6];

    [Fact]
    public void Sending_does_not_depend_on_where_the_text_is_cut() => Pieces.ForAll(pieces =>
    {
        var (endings, buffer) = (default(LineEndings), new byte[12]);
        var sent = string.Concat(pieces.Select(piece => ASCII.GetString(buffer, 0, endings.ToWire(ASCII.GetBytes(piece), buffer))));
        Assert.Equal(Stored(string.Concat(pieces)).Replace("\n", "\r\n", StringComparison.Ordinal), sent);
    });

    [Fact]
    public void Nor_does_receiving() => Pieces.ForAll(pieces =>
    {
        var (endings, buffer) = (default(LineEndings), new byte[7]);
        var stored = pieces.Append("").Select(piece => ASCII.GetString(buffer, 0, endings.FromWire(ASCII.GetBytes(piece), buffer)));
        Assert.Equal(Stored(string.Concat(pieces)), string.Concat(stored));
    });

    private static string Stored(string text) => text.Replace("\r\n", "\n", StringComparison.Ordinal);
}
