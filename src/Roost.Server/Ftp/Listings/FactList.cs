using System.Globalization;
using System.Text;
using Roost.Accounts;
using Roost.Files;

namespace Roost.Ftp.Listings;

[Flags]
internal enum Facts
{
    None = 0,
    Type = 1,
    Size = 2,
    Modify = 4,
    Perm = 8,
    Unique = 16,
    All = Type | Size | Modify | Perm | Unique,
}

/// <summary>The lines of MLST and MLSD (RFC 3659, section 7). No fact holds a name, so none can hold a blank.</summary>
internal static class FactList
{
    private static readonly (Facts Fact, string Name, Func<TreeEntry, string?> ValueOf)[] Known =
    [
        (Facts.Type, "type", entry => entry.Stamp.IsFolder ? "dir" : "file"),
        (Facts.Size, "size", entry => entry.Stamp.IsFolder ? null : entry.Stamp.Length.ToString(CultureInfo.InvariantCulture)),
        (Facts.Modify, "modify", entry => TimeValue.Format(entry.Stamp.Modified)),
        (Facts.Perm, "perm", Permissions),
        (Facts.Unique, "unique", entry => entry.Stamp.Identity == 0 ? null : entry.Stamp.Identity.ToString("x", CultureInfo.InvariantCulture)),
    ];

    // Section 7.5.5. A folder that is shown can be entered, and a rename needs no right to the folder.
    private static readonly (char Letter, Rights Needs)[] OnFiles =
        [('a', Rights.Overwrite), ('d', Rights.Delete), ('f', Rights.Rename), ('r', Rights.Download), ('w', Rights.Overwrite)];

    private static readonly (char Letter, Rights Needs)[] OnFolders =
    [
        ('c', Rights.Upload), ('d', Rights.Rmdir), ('e', Rights.None), ('f', Rights.Rename), ('l', Rights.List), ('m', Rights.Mkdir),
        ('p', Rights.Delete),
    ];

    /// <summary>Unknown names are passed over (section 7.9).</summary>
    public static Facts Parse(string names) => Known
        .Where(known => names.Split(';').Contains(known.Name, StringComparer.OrdinalIgnoreCase))
        .Aggregate(Facts.None, (all, known) => all | known.Fact);

    public static string Names(Facts chosen) => string.Concat(Known.Where(known => chosen.HasFlag(known.Fact)).Select(known => $"{known.Name};"));

    public static string Feature(Facts chosen) =>
        "MLST " + string.Concat(Known.Select(known => $"{known.Name}{(chosen.HasFlag(known.Fact) ? "*" : "")};"));

    public static string Line(TreeEntry entry, Facts chosen)
    {
        var line = new StringBuilder(128);
        foreach (var (fact, name, valueOf) in Known)
        {
            if (chosen.HasFlag(fact) && valueOf(entry) is { } value)
            {
                line.Append(name).Append('=').Append(value).Append(';');
            }
        }

        return line.Append(' ').Append(entry.Name).ToString();
    }

    private static string Permissions(TreeEntry entry) =>
        string.Concat((entry.Stamp.IsFolder ? OnFolders : OnFiles).Where(each => entry.Rights.HasFlag(each.Needs)).Select(each => each.Letter));
}
