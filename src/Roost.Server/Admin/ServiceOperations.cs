using System.Text.Json.Nodes;
using Roost.Access;
using Roost.Configuration;
using Roost.Configuration.Editing;
using Roost.Configuration.Syntax;
using Roost.Processes;
using Roost.Setup;

namespace Roost.Admin;

/// <param name="State">"running", "stopped", or "failed" for one that the files ask for and the server could not take up.</param>
/// <param name="Error">What is wrong with its settings on disk, or with its programs.</param>
internal sealed record ServiceReport(string Name, string State, string? Error, IReadOnlyList<string> Urls, IReadOnlyList<string> Hosts,
    int Connections);

internal sealed record ListServices : Operation<ServiceReport[]>
{
    protected override ValueTask<ServiceReport[]> RunAsync(IManagedServer server)
    {
        var live = Live(server);
        var urls = server.Status().Addresses.ToLookup(address => address.Service, address => address.Url);
        var running = live.Snapshot.Services.ToDictionary(service => service.Name);
        var errors = (live.Refused is { } refused ? ProblemReport.Of(refused) : []).Where(found => found is { Severity: "error", Key: not null })
            .Select(found => (Owner: string.Join('.', TomlSyntax.ParseKey(found.Key!)), Text: $"{found.Problem} {found.Remedy}"))
            .Concat(ListPools.Of(live).Where(pool => pool.Error is not null).Select(pool => (Owner: pool.Name, Text: $"{pool.Name}: {pool.Error}.")))
            .ToList();
        var connections = live.Connections.All.CountBy(connection => connection.Describe?.Invoke().Service ?? "").ToDictionary();
        var configured = (live.Refused?.Settings?.Services ?? []).UnionBy(live.Snapshot.Settings.Services, service => service.Name);
        return new(
        [
            .. configured.Select(each => new ServiceReport(
                each.Name, running.ContainsKey(each.Name) ? "running" : each.Settings.Enabled ? "failed" : "stopped",
                errors.Find(error =>
                    error.Owner.StartsWith(each.Name, StringComparison.Ordinal) && error.Owner[each.Name.Length..] is "" or ['.' or ' ', ..]).Text,
                [.. urls[each.Name]],
                [.. running.GetValueOrDefault(each.Name)?.Hosts.Select(host => host.Ascii) ?? []], connections.GetValueOrDefault(each.Name))),
        ]);
    }
}

/// <summary>Whether a service runs is a decision, so it is written to the file, and holds after a restart.</summary>
internal abstract record SwitchService(string Name) : EditOperation<ChangeReport>
{
    protected Task<ChangeReport> SwitchAsync(ConfigurationEditor editor, bool on) => editor.ChangeAsync(draft =>
    {
        var path = Name.Split('.', 2);
        if (draft.Tree.Find(path) is null || !RoostSettings.IsService(path))
        {
            throw new NotFoundException($"There is no service `{Name}`. Name it like web.main.");
        }

        draft.Set([.. path, "enabled"], on ? null : false);
    });
}

internal sealed record StartService(string Name) : SwitchService(Name)
{
    protected override Task<ChangeReport> RunAsync(ConfigurationEditor editor) => SwitchAsync(editor, on: true);
}

internal sealed record StopService(string Name) : SwitchService(Name)
{
    protected override Task<ChangeReport> RunAsync(ConfigurationEditor editor) => SwitchAsync(editor, on: false);
}

/// <summary>Adds a web site, and makes its folder if that is missing.</summary>
/// <param name="Settings">The keys of <c>[web.NAME]</c>. Null takes one out of a copy.</param>
/// <param name="CopyOf">The name of a site whose settings it begins with.</param>
internal sealed record AddSite(string Name, JsonObject Settings, string? CopyOf = null) : EditOperation<ChangeReport>
{
    protected override async Task<ChangeReport> RunAsync(ConfigurationEditor editor)
    {
        var (made, isSaved) = (new List<string>(), false);
        try
        {
            var report = await editor.ChangeAsync(draft =>
            {
                var site = SettingsIn(draft);
                made.AddRange(MissingFolders(site, editor.Source));
                made.Take(1).ToList().ForEach(folder => Directory.CreateDirectory(folder));
                draft.Set(["web", Name], site);
            });
            isSaved = report.Saved;
            return report;
        }
        finally
        {
            made.Where(folder => !isSaved && Directory.Exists(folder)).ToList().ForEach(Directory.Delete);
        }
    }

    // The deepest first.
    private static IEnumerable<string> MissingFolders(JsonObject site, ConfigurationSource source)
    {
        var root = site["root"] is JsonValue value && value.TryGetValue(out string? text) && !EnvironmentReferences.AppearIn(text)
            && Mount.NamesDisk(text) ? DiskPath.Parse(text).From(source.Folder) : null;
        for (; root is not null && !Path.Exists(root); root = Path.GetDirectoryName(root))
        {
            yield return root;
        }
    }

    private JsonObject SettingsIn(Draft draft)
    {
        if (Name.Length is 0 or > 100 || !Name.All(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '_') || draft.Tree.Find("web", Name) is not null)
        {
            throw new SettingException($"`{Name}` is taken, or is no name for a site.", "Choose one of letters, digits, - and _.");
        }

        var site = CopyOf is null ? [] : draft.Get(["web", CopyOf]) as JsonObject ?? throw new NotFoundException($"There is no site `{CopyOf}`.");
        foreach (var (key, value) in Settings)
        {
            site[key] = value?.DeepClone();
        }

        return site;
    }
}

internal sealed record ListPools : Operation<PoolReport[]>
{
    public static IEnumerable<PoolReport> Of(IRunningServer server) =>
        server.Supervisor.Pools.Select(pool => pool.Report()).OfType<PoolReport>().OrderBy(pool => pool.Name, StringComparer.Ordinal);

    protected override ValueTask<PoolReport[]> RunAsync(IManagedServer server) => new([.. Of(Live(server))]);
}

/// <summary>Running requests finish in the old processes.</summary>
internal sealed record RestartPool(string Name) : Operation<PoolReport[]>
{
    public override bool IsAudited() => true;

    protected override ValueTask<PoolReport[]> RunAsync(IManagedServer server)
    {
        var pools = Live(server).Supervisor.Pools.Where(pool => pool.Report()?.Name == Name).ToList();
        pools.ForEach(pool => pool.Recycle());
        return pools is []
            ? throw new NotFoundException($"There is no pool `{Name}`.")
            : new([.. pools.Select(pool => pool.Report()).OfType<PoolReport>()]);
    }
}

/// <inheritdoc cref="Question"/>
internal sealed record Explain(
    string Url, string? User = null, string? From = null, string Method = "GET", IReadOnlyList<string>? Headers = null, bool UsesTls = false)
    : Operation<ExplainReport>
{
    protected override ValueTask<ExplainReport> RunAsync(IManagedServer server) =>
        new(new Explainer(server.Source).ExplainAsync(new Question(Url, User, From, Method, Headers, UsesTls)));
}
