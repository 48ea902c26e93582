using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Primitives;
using Microsoft.Net.Http.Headers;

namespace Roost.Web.Static;

/// <summary>Conditional requests: RFC 9110, section 13.2.2.</summary>
internal static class Preconditions
{
    /// <summary>412 or 304; null if the file is to be sent.</summary>
    /// <param name="readsDate">If-Modified-Since means something only to GET and HEAD.</param>
    public static int? Evaluate(IHeaderDictionary request, string etag, DateTime modified, bool readsDate = true)
    {
        if (request.IfMatch.Count > 0 ? !Lists(request.IfMatch, etag, strongly: true) : ChangedSince(request.IfUnmodifiedSince, modified) == true)
        {
            return 412;
        }

        return (request.IfNoneMatch.Count > 0
            ? Lists(request.IfNoneMatch, etag, strongly: false)
            : readsDate && ChangedSince(request.IfModifiedSince, modified) == false)
            ? 304
            : null;
    }

    /// <summary>Whether the part that the client has is of this version (section 13.1.5).</summary>
    /// <param name="etag">Null if validators are off.</param>
    public static bool AllowRange(IHeaderDictionary request, string? etag, string lastModified) =>
        request.IfRange.Count == 0 || (etag is not null && (request.IfRange == etag || request.IfRange == lastModified));

    private static bool Lists(StringValues header, string etag, bool strongly) => header == etag
        || (EntityTagHeaderValue.TryParseList(header, out var tags)
            && tags.Any(tag => tag.Tag == "*" || (tag.Tag == etag && !(strongly && tag.IsWeak))));

    // HTTP's dates have whole seconds.
    private static bool? ChangedSince(StringValues header, DateTime modified) =>
        header is [{ } text] && HeaderUtilities.TryParseDate(text, out var date) ? modified - date.UtcDateTime >= TimeSpan.FromSeconds(1) : null;
}
