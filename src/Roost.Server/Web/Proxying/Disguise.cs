using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Primitives;
using Roost.Access;
using Roost.Web.Resolving;

namespace Roost.Web.Proxying;

/// <summary>Makes the links and cookies in a back end's headers those of the site.</summary>
/// <param name="keepsHost">The back end goes by the site's name.</param>
internal sealed class Disguise(RelaySettings settings, PathMap map, Uri backend, Visitor visitor, bool keepsHost)
{
    public void Apply(IHeaderDictionary headers)
    {
        if (settings.FixLocation)
        {
            headers.Location = Each(headers.Location, FixLink);
            headers.ContentLocation = Each(headers.ContentLocation, FixLink);
        }

        if (settings.FixCookies)
        {
            headers.SetCookie = Each(headers.SetCookie, FixCookie);
        }
    }

    private static StringValues Each(StringValues values, Func<string, string> fix) =>
        values.Count == 0 ? values : values.Select(value => fix(value!)).ToArray();

    private string FixLink(string link)
    {
        var site = $"{visitor.Scheme}://{visitor.Authority}";
        if (link is ['/'] or ['/', not '/', ..])
        {
            // Two slashes at the start would name another host.
            var local = FixPath(link);
            return local is ['/', '/' or '\\', ..] ? site + local : local;
        }

        var authority = link.IndexOf("//", StringComparison.Ordinal) + 2;
        var end = authority < 2 ? -1 : link.IndexOfAny(['/', '?', '#'], authority);
        var (origin, rest) = end < 0 ? (link, "") : (link[..end], link[end..]);
        if (!Urls.TryParse(origin.StartsWith('/') ? $"{backend.Scheme}:{origin}" : origin, out var url))
        {
            return link;
        }

        return keepsHost && origin.EndsWith($"//{visitor.Authority}", StringComparison.OrdinalIgnoreCase) ? origin + FixPath(rest)
            : url.Authority == backend.Authority ? site + FixPath(rest)
            : link;
    }

    private string FixPath(string reference)
    {
        var end = reference.IndexOfAny(['?', '#']) is >= 0 and var mark ? mark : reference.Length;
        return map.Outward(reference[..end]) is { } path ? path + reference[end..] : reference;
    }

    // RFC 6265, section 5.2: the first part is the cookie itself, whatever its name.
    private string FixCookie(string cookie) =>
        string.Join(';', cookie.Split(';').Select((part, index) => index == 0 ? part : FixAttribute(part)).OfType<string>());

    private string? FixAttribute(string attribute) =>
        attribute.Split('=', 2, StringSplitOptions.TrimEntries) is not [var name, var value] ? attribute : name.ToLowerInvariant() switch
        {
            "domain" when !keepsHost && value.TrimStart('.').Equals(backend.IdnHost, StringComparison.OrdinalIgnoreCase) => null,

            // A cookie for all of the back end must also be sent to the block's own path, which has no slash.
            "path" when map != PathMap.None && value.StartsWith('/') && map.Outward(value == "/" ? "" : value) is { } path => $" {name}={path}",
            _ => attribute,
        };
}
