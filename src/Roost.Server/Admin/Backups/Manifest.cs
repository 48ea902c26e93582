namespace Roost.Admin.Backups;

/// <summary>The first entry of a backup. All others but the last lie in one of its areas.</summary>
/// <param name="Home">The folder that the configuration was in, without links.</param>
/// <param name="Main">The name of the main file there.</param>
/// <param name="Configuration">The text of each file, so that a restore knows where things go before it writes any.</param>
/// <param name="Sites">The folder that "sites/0" is, and so on. Here and in <paramref name="Configuration"/> a path may start at home.</param>
internal sealed record Manifest(
    int Format, string Release, DateTimeOffset Created, string Home, string Main, Dictionary<string, string> Configuration, List<string> Sites)
{
    public const int CurrentFormat = 1;
    public const string EntryName = "roost-backup.json";

    /// <summary>The last entry, with the digest of all before it.</summary>
    public const string SealName = "sha256";
}

/// <summary>The first part of an entry's name.</summary>
internal static class Area
{
    /// <summary>The configuration's folder, with only those files that the server reads.</summary>
    public const string Home = "config";

    /// <summary>Such files elsewhere, by their full paths.</summary>
    public const string Outside = "outside";

    public const string Data = "data";

    /// <summary>The dump, in numbered pages of whole lines.</summary>
    public const string Database = "database";

    public const string Mail = "mail";
    public const string Sites = "sites";

    public static string Of(string entry) => entry.Split('/', 2)[0];
}
