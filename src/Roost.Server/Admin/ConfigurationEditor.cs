using System.Collections.Immutable;
using Roost.Configuration;
using Roost.Configuration.Editing;
using Roost.Configuration.Syntax;
using Roost.Files;
using Roost.Setup;

namespace Roost.Admin;

/// <summary>
/// Changes the configuration files: one edit at a time, checked before it is saved, and live before it returns. Errors that the
/// configuration has already do not keep an edit from being saved.
/// </summary>
internal sealed class ConfigurationEditor(ConfigurationSource source)
{
    public ConfigurationSource Source => source;

    public Actor By { get; init; } = Actor.CommandLine;

    public Terms Terms { get; init; } = new();

    /// <summary>Set where the edit is made inside of the server.</summary>
    public IManagedServer? Server { get; init; }

    /// <exception cref="OperationException">The configuration has errors.</exception>
    public async Task<Snapshot> ReadValidAsync()
    {
        var reading = await ConfigurationLoader.InspectAsync(source);
        return reading.Snapshot ?? throw Refuse(reading, ErrorsOf(reading), "Mend the configuration first.");
    }

    /// <summary>The files as they are on disk, sound or not.</summary>
    public IReadOnlyList<SourceFile> ReadFiles()
    {
        var reader = new ConfigurationReader(source, new Diagnostics());
        reader.Read();
        return source.File is null ? throw NoFile() : reader.Files;
    }

    /// <summary>Changes settings by their paths. The draft has stand-ins for the secrets.</summary>
    public Task<ChangeReport> ChangeAsync(Action<Draft> change) => RewriteHiddenAsync(files =>
    {
        var draft = new Draft(source, RoostSettings.Declared, files);
        change(draft);
        return draft.Files;
    });

    /// <param name="edit">Is given the files with stand-ins for their secrets, and gives new texts in the same form.</param>
    public Task<ChangeReport> RewriteHiddenAsync(Func<IReadOnlyList<SourceFile>, IEnumerable<SourceFile>> edit) => RewriteAsync(reading =>
    {
        var secrets = new HiddenSecrets(RoostSettings.Declared);
        return [.. edit([.. reading.Files.Select(secrets.Hide)]).Select(secrets.Restore)];
    });

    /// <param name="edit">Is given a reading that has settings, and gives the new texts of files.</param>
    public Task<ChangeReport> EditAsync(Func<Reading, IReadOnlyList<SourceFile>> edit) =>
        RewriteAsync(reading => reading.Settings is null ? throw Refuse(reading, ErrorsOf(reading), "Nothing was changed.") : edit(reading));

    /// <param name="edit">Gives the new texts of files. The old ones may not even parse.</param>
    public async Task<ChangeReport> RewriteAsync(Func<Reading, IReadOnlyList<SourceFile>> edit)
    {
        if (!File.Exists(source.File ?? throw NoFile()))
        {
            var missing = await InspectAsync(source);
            throw Refuse(missing, ErrorsOf(missing), "Nothing was changed.");
        }

        await using var held = await DataFolder.Of(source).LockEditsAsync();
        using var turn = !Terms.DryRun && Server?.Running is { } running ? await running.BeginEditAsync() : null;
        var before = await InspectAsync(source);
        var version = Comparison.VersionOf(before.Files);
        if (Terms.Version is { } expected && expected != version)
        {
            throw new OperationException("The configuration was changed meanwhile, and nothing is saved. Read it again, and repeat your change.");
        }

        var changed = edit(before).Where(file => before.Files.All(old => old.Path != file.Path || old.Text != file.Text)).ToList();
        var after = await InspectAsync(source with { Drafts = changed.ToImmutableDictionary(file => file.Path!, file => file.Text) });
        var caused = ErrorsOf(after).ExceptBy(ErrorsOf(before).Select(error => error.Problem), error => error.Problem).ToList();
        var old = before.Files.Where(file => changed.Exists(fresh => fresh.Path == file.Path)).ToList();
        var report = new ChangeReport(Saved: false, Acceptable: caused is [], version, Comparison.Diff(old, changed), ProblemReport.Of(after, before),
            after.Snapshot is { } snapshot ? By.Lockout?.Invoke(snapshot) : null);
        if (Terms.DryRun)
        {
            return report;
        }

        if (caused is not [])
        {
            throw Refuse(after, caused, "Nothing was changed.");
        }

        if (report.Lockout is { } lockout && !Terms.Confirm)
        {
            throw new LockoutException(lockout);
        }

        changed.ForEach(Save);
        await MakeLiveAsync(after);
        return report with { Saved = true, Version = Comparison.VersionOf(after.Files) };
    }

    private static IEnumerable<Diagnostic> ErrorsOf(Reading reading) =>
        reading.Diagnostics.InFileOrder().Where(found => found.Severity == Severity.Error);

    private static OperationException Refuse(Reading reading, IEnumerable<object> problems, string outcome) =>
        new(string.Join('\n', [.. problems, outcome]), isBadInput: true) { Problems = ProblemReport.Of(reading) };

    private static OperationException NoFile() => new("This server was started without a configuration file, so there is none to show or change.");

    private void Save(SourceFile file)
    {
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(file.Path)!);
            OwnFiles.Replace(file.Path!, file.ToBytes(), model: source.File);
        }
        catch (UnauthorizedAccessException)
        {
            throw new OperationException($"The user {Environment.UserName} may not replace {file.Path}. Let that user write to its folder.");
        }
        catch (IOException error)
        {
            throw new OperationException($"{file.Path} cannot be saved: {error.Message.TrimEnd('.')}. Check its disk, and repeat the change.");
        }
    }

    private async Task<Reading> InspectAsync(ConfigurationSource files)
    {
        var reading = await ConfigurationLoader.InspectAsync(files);
        Server?.Running?.Vet(reading);
        return reading;
    }

    private async Task MakeLiveAsync(Reading saved)
    {
        try
        {
            if (await (Server?.ReloadAsync(By) ?? new Management(source).RunAsync(new Reload { By = By })) is { IsLive: false } report)
            {
                throw Refuse(saved, report.Problems, "The change is saved, but the server cannot take it up until this is mended.");
            }
        }
        catch (NotRunningException)
        {
            // It will read the files when it starts.
        }
    }
}
