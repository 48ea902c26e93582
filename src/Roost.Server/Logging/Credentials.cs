namespace Roost.Logging;

internal static class Credentials
{
    /// <summary>Takes <c>name:password@</c> out of the first URL in a text (RFC 3986, section 3.2.1). Allocates only if it is there.</summary>
    public static ReadOnlySpan<char> RemoveFromUrl(ReadOnlySpan<char> text)
    {
        if (!text.Contains('@') || text.IndexOf("://") is not (>= 0 and var schemeEnd))
        {
            return text;
        }

        var rest = text[(schemeEnd + "://".Length)..];
        var authority = rest.IndexOfAny("/?# ") is >= 0 and var end ? rest[..end] : rest;
        return authority.LastIndexOf('@') is >= 0 and var at ? string.Concat(text[..^rest.Length], rest[(at + 1)..]) : text;
    }
}
