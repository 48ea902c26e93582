using Roost.Configuration.Syntax;
using Roost.Files;
using Roost.Files.Disks;

namespace Roost.Hosting;

/// <summary>The state of the files that a configuration was read from, at one moment.</summary>
internal sealed record InputStamps(IReadOnlyList<string> Patterns, IReadOnlyDictionary<string, FileStamp?> Stamps)
{
    public static InputStamps Take(IReadOnlyList<string> patterns) =>
        new(patterns, patterns.SelectMany(Expand).Distinct().ToDictionary(path => path, path => Disk.Best.Stat(path, followLink: true)));

    public InputStamps Again() => Take(Patterns);

    /// <summary>Takes the stamps from before the files were read where there are any, so that a change during the reading is noticed.</summary>
    public InputStamps Preferring(InputStamps earlier) =>
        this with { Stamps = Stamps.ToDictionary(file => file.Key, file => earlier.Stamps.GetValueOrDefault(file.Key, file.Value)) };

    public bool Equals(InputStamps? other) => other?.Stamps.Count == Stamps.Count && !Stamps.Except(other.Stamps).Any();

    public override int GetHashCode() => Stamps.Count;

    private static IReadOnlyList<string> Expand(string pattern)
    {
        try
        {
            return ConfigurationReader.Expand(pattern);
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            return [];
        }
    }
}
