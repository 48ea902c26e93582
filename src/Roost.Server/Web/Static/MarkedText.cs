using System.Text;

namespace Roost.Web.Static;

/// <summary>Pages that begin with a byte-order mark, as Windows editors save them. Without a mark, bytes stay as they are.</summary>
internal static class MarkedText
{
    /// <summary>Turns UTF-16 into UTF-8. The mark stays, and tells a browser so whatever the headers say.</summary>
    public static ReadOnlyMemory<byte> AsUtf8(ReadOnlyMemory<byte> text) => text.Span switch
    {
        [0xFF, 0xFE, ..] => Encoding.UTF8.GetBytes(Encoding.Unicode.GetString(text.Span)),
        [0xFE, 0xFF, ..] => Encoding.UTF8.GetBytes(Encoding.BigEndianUnicode.GetString(text.Span)),
        _ => text,
    };

    /// <summary>The same without the mark, which in the middle of a page would show as an empty line.</summary>
    public static ReadOnlyMemory<byte> Unmarked(ReadOnlyMemory<byte> text) =>
        AsUtf8(text) is var utf8 && utf8.Span.StartsWith(Encoding.UTF8.Preamble) ? utf8[Encoding.UTF8.Preamble.Length..] : utf8;
}
