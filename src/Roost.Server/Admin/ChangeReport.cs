using System.Text.Json.Serialization;
using Roost.Configuration.Syntax;
using Roost.Setup;

namespace Roost.Admin;

/// <summary>The conditions under which a change to the configuration is saved.</summary>
/// <param name="Version">What the change was made from. If the files are at another one, it is refused.</param>
/// <param name="DryRun">Reports what would happen, and saves nothing.</param>
/// <param name="Confirm">Even if it locks out the one who asks.</param>
internal sealed record Terms(string? Version = null, bool DryRun = false, bool Confirm = false);

/// <param name="Version">Of the files as they are now.</param>
/// <param name="Diff">In unified form, without secrets.</param>
/// <param name="Acceptable">Whether the change causes no error. Only a dry run reports one that does.</param>
/// <param name="Lockout">Why the one who asks could not come back afterwards.</param>
internal sealed record ChangeReport(bool Saved, bool Acceptable, string Version, string Diff, IReadOnlyList<ProblemReport> Problems, string? Lockout);

/// <param name="Severity">"error" or "warning".</param>
/// <param name="Key">The setting that is at fault, such as "web.main.root".</param>
internal sealed record ProblemReport(string Severity, string? Key, string? File, int? Line, string Problem, string Remedy)
{
    /// <summary>In the report of a change: the configuration had it before.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Standing { get; init; }

    /// <summary>The problems after a change. Lines move with an edit, so a problem is known again by its key.</summary>
    public static ProblemReport[] Of(Reading after, Reading before)
    {
        var known = Of(before).Select(found => (found.Key, found.Problem)).ToHashSet();
        return [.. Of(after).Select(found => found with { Standing = known.Contains((found.Key, found.Problem)) })];
    }

    public static ProblemReport[] Of(Reading reading) =>
    [
        .. reading.Diagnostics.InFileOrder().Select(found => new ProblemReport(
            found.Severity == Configuration.Severity.Error ? "error" : "warning",
            found.Location is { } place && reading.Tree?.PathTo(place) is [_, ..] path ? TomlSyntax.Key(path) : null,
            found.Location?.File.Name, found.Location?.Line, found.Problem, found.Remedy)),
    ];
}
