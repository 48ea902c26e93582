using System.Text;
using System.Text.Unicode;

namespace Roost.Ftp.Control;

/// <summary>
/// Follows which encoding one client speaks. Without a fallback it is UTF-8 (RFC 2640). With one, a client is taken for an old one
/// until it asks for UTF-8, or its first text beyond ASCII is UTF-8.
/// </summary>
internal sealed class Charset
{
    private bool? _speaksUtf8;

    public Encoding? Fallback { get; set; }

    /// <summary>The client has said what it speaks; null forgets it.</summary>
    public void Choose(bool? utf8) => _speaksUtf8 = utf8;

    /// <summary>Null if the bytes are no text in any encoding on offer.</summary>
    public string? Decode(ReadOnlySpan<byte> bytes)
    {
        if (Fallback is null || Ascii.IsValid(bytes))
        {
            return Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : null;
        }

        _speaksUtf8 = _speaksUtf8 != false && Utf8.IsValid(bytes);
        return (_speaksUtf8.Value ? Encoding.UTF8 : Fallback).GetString(bytes);
    }

    /// <summary>The encoding in which to send the text.</summary>
    public Encoding For(ReadOnlySpan<char> text)
    {
        if (Fallback is not { } fallback || _speaksUtf8 == true || Ascii.IsValid(text))
        {
            return Encoding.UTF8;
        }

        // The name will come back in these bytes, and some of GBK's happen to be valid UTF-8.
        _speaksUtf8 = false;
        return fallback;
    }
}
