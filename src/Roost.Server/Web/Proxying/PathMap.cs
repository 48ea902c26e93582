using Roost.Access;
using Roost.Web.Replies;

namespace Roost.Web.Proxying;

/// <summary>A path of the site and what a back end calls it. It works on paths as they are spelled, and leaves the rest of each alone.</summary>
internal sealed class PathMap(VirtualPath outer, VirtualPath inner)
{
    public static PathMap None { get; } = new(VirtualPath.Root, VirtualPath.Root);

    /// <summary>Whether the site's prefix can be cut off this spelling, leaving nothing that could pass for a host's name.</summary>
    public bool Fits(string path) => this == None || After(outer, path) is not (null or ['/', '/' or '\\', ..]);

    /// <param name="path">It <see cref="Fits"/>.</param>
    public string Inward(string path) => this == None ? path : Join(inner, After(outer, path) ?? throw new ArgumentException(null, nameof(path)));

    /// <summary>Null if the site does not show this path of the back end.</summary>
    public string? Outward(string path) => After(inner, path) is { } rest ? Join(outer, rest) : null;

    private static string Join(VirtualPath prefix, string rest) => prefix.IsRoot && rest != "" ? rest : HttpText.EscapePath(prefix.Text) + rest;

    private static string? After(VirtualPath prefix, string path)
    {
        var end = 0;
        for (var parts = prefix.IsRoot ? 0 : prefix.Text.AsSpan().Count('/'); parts > 0 && end < path.Length; parts--)
        {
            end = path.IndexOf('/', end + 1) is >= 0 and var slash ? slash : path.Length;
        }

        return prefix.IsRoot || Uri.UnescapeDataString(path.AsSpan(0, end)).Equals(prefix.Text, VirtualPath.Comparison) ? path[end..] : null;
    }
}
