using System.Drawing;
using System.Globalization;
using System.Text.RegularExpressions;
using Roost.Web.Replies;
using Roost.Web.Resolving;
using Roost.Web.Static;

namespace Roost.Web.Pages;

/// <summary>NCSA image maps: a click on an image is sent as <c>?x,y</c>, and the first shape that holds it says where to go.</summary>
internal static partial class ImageMap
{
    private const int PointTolerance = 3;

    public static async ValueTask<Outcome?> FollowAsync(WebRequest request, CachedFile file)
    {
        var lines = HttpText.Decode(MarkedText.Unmarked(await file.ReadAllAsync(FileCache.LargestFile)).Span).ReplaceLineEndings("\n").Split('\n');
        var shapes = lines.Index().Where(line => line.Item.Trim() is [not '#', ..]).Select(line => Parse(line.Item, line.Index + 1)).ToList();
        var fallback = shapes.Find(shape => shape.Kind == "default");
        var hit = PointsIn(Uri.UnescapeDataString(request.Target.Query)) is not [var click] ? fallback
            : shapes.Find(shape => Holds(shape, click)) ?? fallback
                ?? shapes.Where(shape => shape.Kind == "point").MinBy(shape => Distance(shape.Points[0], click));

        // 204 has the browser stay where it is.
        var here = new Uri($"{request.Caller.Visitor.Scheme}://site{HttpText.EscapePath(request.Target.Text)}");
        return hit is null ? new Refusal(204)
            : !Uri.TryCreate(here, HttpText.EscapeIllegal(hit.Url), out var url) ? throw new PageException($"`{hit.Url}` is not a URL")
            : new Redirect(302, url.Host != here.Host ? HttpText.EscapeIllegal(hit.Url)
                : $"{url.Scheme}://{request.Caller.Visitor.Authority}{url.PathAndQuery}{url.Fragment}");
    }

    private static Shape Parse(string line, int number)
    {
        var words = line.Split((char[]?)null, 3, StringSplitOptions.RemoveEmptyEntries);
        var shape = new Shape(words[0].ToLowerInvariant(), words.ElementAtOrDefault(1) ?? "", PointsIn(words.ElementAtOrDefault(2) ?? ""));
        return (shape.Kind, shape.Points.Count) is ("default", _) or ("point", 1) or ("rect" or "circle", 2) or ("poly", >= 3) && shape.Url != ""
            ? shape
            : throw new PageException($"line {number} is not default, point, rect, circle or poly with a URL and the right number of x,y");
    }

    private static List<Point> PointsIn(string text) => [.. Coordinates().Matches(text).Select(pair => new Point(
        int.Parse(pair.Groups[1].ValueSpan, CultureInfo.InvariantCulture), int.Parse(pair.Groups[2].ValueSpan, CultureInfo.InvariantCulture)))];

    private static bool Holds(Shape shape, Point click) => (shape.Kind, shape.Points) switch
    {
        ("rect", [var a, var b]) => IsBetween(click.X, a.X, b.X) && IsBetween(click.Y, a.Y, b.Y),
        ("circle", [var centre, var rim]) => Distance(centre, click) <= Distance(centre, rim),
        ("point", [var point]) => Distance(point, click) <= PointTolerance,

        // A ray from a point inside crosses an odd number of edges.
        ("poly", var corners) => corners.Zip([.. corners.Skip(1), corners[0]]).Count(edge => Crosses(click, edge.First, edge.Second)) % 2 == 1,
        _ => false,
    };

    private static bool IsBetween(int value, int a, int b) => value >= Math.Min(a, b) && value <= Math.Max(a, b);

    private static double Distance(Point a, Point b) => double.Hypot(a.X - b.X, a.Y - b.Y);

    private static bool Crosses(Point click, Point a, Point b) =>
        (a.Y > click.Y) != (b.Y > click.Y) && click.X < a.X + ((double)(b.X - a.X) * (click.Y - a.Y) / (b.Y - a.Y));

    [GeneratedRegex(@"(?<![0-9])(-?[0-9]{1,8})\s*,\s*(-?[0-9]{1,8})(?![0-9])")]
    private static partial Regex Coordinates();

    private sealed record Shape(string Kind, string Url, List<Point> Points);
}
