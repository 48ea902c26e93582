using System.Buffers;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Proxying;

/// <summary>How a request's target is spelled for a back end: as the client sent it, wherever that is safe.</summary>
internal static class OutgoingTarget
{
    // A blank or a control character would end the request line, and back ends drop what follows a #, which Roost has judged.
    private static readonly SearchValues<char> Harmless = SearchValues.Create([.. Enumerable.Range('!', '~' - '!' + 1).Select(c => (char)c)
        .Where(c => c != '#')]);

    /// <returns>The path, which is still the site's, and the query with its question mark.</returns>
    public static (string Path, string Query) For(WebRequest request, PathMap map)
    {
        var (target, sent) = (request.Target, request.Caller.RawTarget);
        if (request.Parent is not null || target != request.Asked)
        {
            return (HttpText.EscapePath(target.Text), target.Query == "" ? "" : "?" + Clean(target.Query));
        }

        // Roost has resolved dot segments, and a back end might not.
        var mark = sent.IndexOf('?', StringComparison.Ordinal) is >= 0 and var index ? index : sent.Length;
        var path = Clean(sent[..mark]);
        return (map.Fits(path) && !HasDotSegment(Uri.UnescapeDataString(path)) ? path : HttpText.EscapePath(target.Text), Clean(sent[mark..]));
    }

    public static string Clean(string text) => HttpText.Escape(text, Harmless);

    public static bool HasDotSegment(string path) =>
        path.Contains("/.", StringComparison.Ordinal) && path.Split('/').Any(part => part is "." or "..");
}
