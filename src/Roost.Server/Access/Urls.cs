using System.Diagnostics.CodeAnalysis;

namespace Roost.Access;

internal static class Urls
{
    /// <summary>Reads an absolute URL. The runtime would also take a host such as "xn--é", and throw only when that is used.</summary>
    public static bool TryParse(string? text, [NotNullWhen(true)] out Uri? url)
    {
        try
        {
            return Uri.TryCreate(text, UriKind.Absolute, out url) && url.IdnHost is not null;
        }
        catch (UriFormatException)
        {
            url = null;
            return false;
        }
    }
}
