using System.Collections.Immutable;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Files;
using Roost.Setup;

namespace Roost.Admin;

/// <summary>Changes the configuration files: one edit at a time, checked before it is saved, and live before it returns.</summary>
internal sealed class ConfigurationEditor(ConfigurationSource source)
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    /// <exception cref="OperationException">The configuration has errors.</exception>
    public async Task<Snapshot> ReadValidAsync()
    {
        var reading = await ConfigurationLoader.InspectAsync(source);
        return reading.Snapshot ?? throw Refuse(ErrorsOf(reading), "Mend the configuration first.");
    }

    /// <param name="edit">Gives the new texts of files. Errors that the configuration has already do not keep it from being saved.</param>
    public async Task EditAsync(Func<Reading, IReadOnlyList<SourceFile>> edit)
    {
        await ReadParsedAsync();
        await using (await DataFolder.Of(source).LockAsync(DataFolder.EditLock, Patience)
            ?? throw new OperationException("Another command is changing the configuration. Try again."))
        {
            var before = await ReadParsedAsync();
            var changed = edit(before).Where(file => before.Files.All(old => old.Path != file.Path || old.Text != file.Text)).ToList();
            var after = await ConfigurationLoader.InspectAsync(
                source with { Drafts = changed.ToImmutableDictionary(file => file.Path!, file => file.Text) });
            if (ErrorsOf(after).ExceptBy(ErrorsOf(before).Select(error => error.Problem), error => error.Problem).ToList() is [_, ..] caused)
            {
                throw Refuse(caused, "Nothing was changed.");
            }

            changed.ForEach(file => OwnFiles.Replace(file.Path!, file.ToBytes()));
        }

        await MakeLiveAsync();
    }

    private static IEnumerable<Diagnostic> ErrorsOf(Reading reading) =>
        reading.Diagnostics.InFileOrder().Where(found => found.Severity == Severity.Error);

    private static OperationException Refuse(IEnumerable<object> problems, string outcome) =>
        new(string.Join('\n', [.. problems, outcome]), isBadInput: true);

    private async Task<Reading> ReadParsedAsync() =>
        await ConfigurationLoader.InspectAsync(source) is var reading && reading.Settings is not null
            ? reading
            : throw Refuse(ErrorsOf(reading), "Nothing was changed.");

    private async Task MakeLiveAsync()
    {
        try
        {
            if (await new Management(source).RunAsync(new Reload()) is { IsLive: false } report)
            {
                throw Refuse(report.Problems, "The change is saved, but the server cannot take it up until this is mended.");
            }
        }
        catch (NotRunningException)
        {
            // It will read the files when it starts.
        }
    }
}
