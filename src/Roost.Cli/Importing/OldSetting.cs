using System.Globalization;

namespace Roost.Cli.Importing;

/// <summary>A line of an old file.</summary>
internal sealed record Place(string File, int Line)
{
    public override string ToString() => Line > 0 ? $"{File}:{Line}" : File;
}

/// <summary>One setting of the old server. Unless an importer takes it, it ends up in the report.</summary>
/// <param name="section">Empty if its format has none.</param>
internal sealed class OldSetting(Place place, string section, string key, string value)
{
    public Place Place => place;

    public string Section => section;

    public string Key => key;

    public string Value => value;

    public bool IsTaken { get; private set; }

    public bool IsOn => Number > 0 || value.ToUpperInvariant() is "YES" or "Y" or "TRUE" or "ON";

    public long? Number => int.TryParse(value, CultureInfo.InvariantCulture, out var number) ? number : null;

    public string[] Words => value.Split([' ', ',', '\t', '\n'], StringSplitOptions.RemoveEmptyEntries);

    public static bool Same(string one, string other) => one.Replace('_', '-').Equals(other.Replace('_', '-'), StringComparison.OrdinalIgnoreCase);

    public OldSetting Take()
    {
        IsTaken = true;
        return this;
    }
}

/// <summary>Settings in rising priority. Looking one up takes it, with those that it overrides.</summary>
internal sealed class OldSettings(IEnumerable<OldSetting> settings)
{
    public List<OldSetting> Items { get; } = [.. settings];

    /// <summary>The one that holds; null if there is none, or it is empty.</summary>
    public OldSetting? this[params string[] keys] => All(keys).LastOrDefault() is { Value: not "" } found ? found : null;

    public List<OldSetting> All(params string[] keys) =>
        [.. Items.Where(setting => keys.Any(key => OldSetting.Same(setting.Key, key))).Select(setting => setting.Take())];

    /// <summary>For a section whose keys the user chooses: the last of each key.</summary>
    public List<OldSetting> Each() =>
        [.. Items.Select(setting => setting.Take()).GroupBy(setting => setting.Key, StringComparer.OrdinalIgnoreCase).Select(same => same.Last())];

    public bool IsOn(string key, bool byDefault = false) => this[key]?.IsOn ?? byDefault;

    public OldSettings In(string section) => new(Items.Where(setting => OldSetting.Same(setting.Section, section)));

    public OldSettings Under(OldSettings later) => new([.. Items, .. later.Items]);
}
