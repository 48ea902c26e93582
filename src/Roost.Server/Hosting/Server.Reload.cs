using Microsoft.Extensions.Logging;
using Roost.Admin;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Setup;
using Roost.State;
using Roost.Tls;

namespace Roost.Hosting;

// A reload is all or nothing: whatever can fail is done first, and then one reference is swapped.
internal sealed partial class Server
{
    private readonly Lock _reloading = new();
    private IReadOnlyList<SourceFile> _files = [];
    private DateTimeOffset _configured;
    private volatile InputStamps _inputs;

    public Reading? Refused { get; private set; }

    public Task<ReloadReport> ReloadAsync(Actor? by = null) => Task.Run(() => Reload(by ?? new Actor(Environment.UserName, "signal")));

    public void Vet(Reading reading)
    {
        CheckFixed(reading);
        lock (_reloading)
        {
            if (reading.Snapshot is { } snapshot)
            {
                _role.Probe(snapshot, reading.Diagnostics);
            }
        }
    }

    private void Probe(Snapshot snapshot, Diagnostics diagnostics) =>
        _listeners.Probe(snapshot.Services.SelectMany(service => service.Bindings), diagnostics);

    private void WatchFiles()
    {
        if (_source.File is not null)
        {
            _parts.Own(new ChangeWatcher(() => _inputs, () => Reload(askedBy: null)));
        }
    }

    /// <param name="askedBy">Somebody who says that the files are ready, so that it is not for the server to doubt it.</param>
    private ReloadReport Reload(Actor? askedBy, bool isFromOtherNode = false)
    {
        var isAsked = askedBy is not null || isFromOtherNode;
        lock (_reloading)
        {
            var before = _inputs.Again();
            if (IsStopping || (!isAsked && before.Equals(_inputs)))
            {
                return new ReloadReport(IsLive: false, ["Roost is stopping."]);
            }

            _surroundings.Notices?.Reloading();
            var reading = _loader.Load(_source);
            _inputs = InputStamps.Take(reading.Inputs).Preferring(before);
            if (!isAsked)
            {
                CheckNothingIsCutOff(reading);
            }

            CheckFixed(reading);
            var isLive = reading is { Snapshot: { } snapshot, Diagnostics.HasErrors: false } && _role.TryActivate(reading, snapshot, askedBy);
            string[] problems = [.. reading.Diagnostics.InFileOrder().Select(problem => problem.ToString())];
            Refused = isLive ? null : reading;
            _surroundings.Notices?.Ready(isLive);
            if (isLive)
            {
                LogReloaded();
            }
            else
            {
                LogRefused(string.Join('\n', problems));
            }

            return isLive && _shared is { IsOutdated: true } ? new ReloadReport(IsLive: false, [Outdated]) : new ReloadReport(isLive, problems);
        }
    }

    private void CheckFixed(Reading reading)
    {
        if (reading.Snapshot is { } moved && moved.DataFolder != _snapshot.DataFolder)
        {
            reading.Diagnostics.Error(moved.Settings.Server.Where(nameof(ServerSettings.Data)), "The data folder cannot change while Roost runs.",
                "Change it back, stop Roost, move the folder, and then change it.");
        }

        if (reading.Settings?.Server is not { } server)
        {
            return;
        }

        var running = _snapshot.Settings.Server;
        Fixed(server.Database != running.Database, nameof(server.Database), "database");
        Fixed(server.User != running.User, nameof(server.User), "user");
        Fixed(server.PidFile?.Text != running.PidFile?.Text, nameof(server.PidFile), "pid file");

        void Fixed(bool hasChanged, string property, string what)
        {
            if (hasChanged)
            {
                reading.Diagnostics.Error(server.Where(property), $"The {what} cannot change while Roost runs.", "Restart Roost.");
            }
        }
    }

    // What is left of a file that was not saved to its end may be valid, and lack the very lines that keep people out.
    private void CheckNothingIsCutOff(Reading reading)
    {
        foreach (var file in reading.Files.Where(file => _files.Any(old => old.Path == file.Path && IsCutOff(file.Text, old.Text))))
        {
            reading.Diagnostics.Error(new Location(file, file.Text.Length), "The file is empty, or ends in the middle of a line that it had.",
                "If it is meant to be so, run `roost reload`.");
        }

        static bool IsCutOff(string text, string old) => old.Length > text.Length && old.StartsWith(text, StringComparison.Ordinal)
            && (text.Length == 0 || (text[^1] != '\n' && old[text.Length] is not ('\r' or '\n')));
    }

    private bool TryActivate(Reading reading, Snapshot snapshot, Actor? by)
    {
        CertificateChecks.Run(snapshot.Certificates, () => _keeper.Store, _facilities.Time.GetUtcNow(), reading.Diagnostics);
        _isapi.Load(snapshot.Web.All, reading.Diagnostics);
        if (reading.Diagnostics.HasErrors || !_listeners.TryApply(BindingsOf(snapshot), reading.Diagnostics, Swap))
        {
            return false;
        }

        foreach (var warning in reading.Diagnostics.InFileOrder())
        {
            LogWarning(warning.WithoutSeverity());
        }

        _loader.Slots.ForgetAllBut(snapshot.Certificates);
        _renewals.Follow(snapshot.Acme);
        _dynamicDns.Follow(snapshot.DynamicDns);
        Remember(reading.Files, by);
        return true;

        void Swap()
        {
            _logs.Activate(snapshot.Logs);
            _loader.Supervisor.Follow(snapshot.Workers);
            _keeper.Follow(snapshot.Certificates);
            _web.Prepare(snapshot.Web);
            (_snapshot, _files, _configured) = (snapshot, reading.Files, _facilities.Time.GetUtcNow());
            _post.Follow();
            Bans.Configure(snapshot.Settings.Bans);
            Statistics.SetRunning(snapshot.Services.Select(service => service.Name));
        }
    }

    private void Remember(IReadOnlyList<SourceFile> files, Actor? by)
    {
        try
        {
            if (files is not [] && Share(files, by) && History.Record(files, by) is { Number: > 1 } version)
            {
                _snapshot.Audit?.Write($"{version.Author}: applied version {version.Number}: {version.Summary}");
            }
        }
        catch (StateException error)
        {
            LogWarning($"This configuration is missing from the history. {error.Message}");
        }
    }

    [LoggerMessage(LogLevel.Information, "The configuration is reloaded.")]
    private partial void LogReloaded();

    [LoggerMessage(LogLevel.Error, "The new configuration is refused, and the old one stays in use.\n{Problems}")]
    private partial void LogRefused(string problems);

    [LoggerMessage(LogLevel.Warning, "{Warning}")]
    private partial void LogWarning(string warning);
}
