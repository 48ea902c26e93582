using Roost.Access;
using Roost.Web.Replies;

namespace Roost.Web.Resolving;

/// <summary>What a request asks for.</summary>
/// <param name="HasSlash">The path was written as a folder's.</param>
/// <param name="Query">As it was sent, without the question mark.</param>
internal readonly record struct Target(VirtualPath Path, bool HasSlash, string Query)
{
    /// <summary>The decoded path, with its slash.</summary>
    public string Text => HasSlash && !Path.IsRoot ? Path.Text + "/" : Path.Text;

    /// <summary>The one place where a URL is decoded. Null if its path is too long or holds NUL.</summary>
    /// <param name="folder">Where a relative path starts.</param>
    public static Target? Parse(string url, VirtualPath folder = default)
    {
        var mark = url.IndexOf('?', StringComparison.Ordinal);
        var path = Uri.UnescapeDataString(mark < 0 ? url : url[..mark]);
        return folder.Resolve(path) is { } resolved
            ? new Target(resolved, resolved.IsRoot || path.AsSpan(path.LastIndexOf('/') + 1) is "" or "." or "..", mark < 0 ? "" : url[(mark + 1)..])
            : null;
    }

    /// <summary>Takes the scheme and host off a target in absolute form (RFC 9112, section 3.2.2).</summary>
    public static string InOriginForm(string raw) =>
        raw is ['/', ..] || raw.IndexOf("://", StringComparison.Ordinal) is not (>= 0 and var scheme) ? raw
        : raw.IndexOfAny(['/', '?'], scheme + 3) is >= 0 and var start ? (raw[start] == '/' ? "" : "/") + raw[start..]
        : "/";

    /// <summary>Spelled for a Location header. It never starts with two slashes, so it cannot lead to another site.</summary>
    public string ToUrl() => HttpText.EscapePath(Text) + (Query == "" ? "" : "?" + HttpText.EscapeIllegal(Query));

    public override string ToString() => Query == "" ? Text : $"{Text}?{Query}";
}
