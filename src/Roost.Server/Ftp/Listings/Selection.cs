using System.Text.RegularExpressions;
using Roost.Access;
using Roost.Configuration;
using Roost.Files;
using Roost.Ftp.Control;
using Roost.Ftp.Options;

namespace Roost.Ftp.Listings;

/// <summary>What the argument of LIST, NLST or STAT stands for: a folder, a file, or a pattern in its last part.</summary>
/// <param name="Prefix">What leads from the working folder to the entries, as the client spelled it.</param>
/// <param name="Entries">Read from the store as they are enumerated.</param>
internal sealed partial record Selection(string Prefix, IEnumerable<TreeEntry> Entries, bool IsOneFile = false)
{
    // Sorting more would hold a huge folder in memory, and keep its client waiting for the first line.
    private const int SortedAtOnce = 10_000;
    private const int MaxFlagWords = 4;

    public static Selection Of(Visit visit, Request request)
    {
        var text = WithoutFlags(visit, request.Argument);
        var path = visit.Resolve(request, text);
        var prefix = text[..(text.LastIndexOf('/') + 1)];

        // A name that exists is meant as it stands, even "a[1].txt".
        if (Glob.HasWildcard(text.AsSpan(prefix.Length)) && !Exists(visit, text) && PatternOf(path.Name) is { } pattern)
        {
            var matching = visit.Tree.List(path.Parent).Where(entry => pattern.IsMatch(entry.Name, VirtualPath.IgnoresCase));
            return new Selection(prefix, Arrange(visit, matching));
        }

        var found = visit.Tree.Stat(path);
        return found.Stamp.IsFolder
            ? new Selection(text == "." ? "" : text == prefix ? prefix : $"{text}/", Arrange(visit, visit.Tree.List(path)))
            : new Selection(prefix, Arrange(visit, [found]), IsOneFile: true);
    }

    /// <summary>Sorts, and leaves out names with a line break: no command could name them, and they would forge entries.</summary>
    public static IEnumerable<TreeEntry> Arrange(Visit visit, IEnumerable<TreeEntry> entries) => entries
        .Where(entry => !entry.Name.AsSpan().ContainsAny('\r', '\n'))
        .Chunk(SortedAtOnce)
        .SelectMany(batch => Sort(batch, visit.Session.Settings.Listing));

    private static IOrderedEnumerable<TreeEntry> Sort(TreeEntry[] entries, FtpListing listing) => entries
        .OrderByDescending(entry => listing.FoldersFirst && entry.Stamp.IsFolder)
        .ThenByDescending(entry => listing.Order switch
        {
            ListOrder.Newest => entry.Stamp.Modified.Ticks,
            ListOrder.Largest when !entry.Stamp.IsFolder => entry.Stamp.Length,
            _ => 0,
        })
        .ThenBy(entry => listing.Order == ListOrder.None ? "" : entry.Name, StringComparer.Ordinal);

    [GeneratedRegex("^-[a-zA-Z1]{1,16}( |$)")]
    private static partial Regex Flags();

    /// <summary>A name may look like flags too. The usual ones always win, or a file called "-la" would hide its folder from mirrors.</summary>
    private static string WithoutFlags(Visit visit, string text)
    {
        for (var words = 0; words < MaxFlagWords && Flags().Match(text) is { Success: true } flags; words++)
        {
            text = flags.ValueSpan.Trim("-alAL ").IsEmpty || !Exists(visit, text) ? text[flags.Length..] : text;
        }

        return text;
    }

    private static bool Exists(Visit visit, string name)
    {
        try
        {
            return visit.Folder.Resolve(name) is { } path && visit.Tree.Stat(path).Name != "";
        }
        catch (FileException)
        {
            return false;
        }
    }

    private static Glob? PatternOf(string name)
    {
        try
        {
            return Glob.Parse(name);
        }
        catch (SettingException)
        {
            return null;
        }
    }
}
