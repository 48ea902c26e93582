using Roost.Admin;
using Roost.Configuration;
using Roost.Logging;
using Roost.Setup;

namespace Roost.Hosting;

/// <summary>What a server is made from: a sound configuration, read by the user that it runs as.</summary>
/// <param name="Inputs">The state of the files that were read.</param>
/// <param name="Data">Null for a server without a configuration file.</param>
internal sealed record Startup(ConfigurationLoader Loader, LogFiles Logs, Reading Reading, InputStamps Inputs, DataFolder? Data)
{
    public Snapshot Snapshot => Reading.Snapshot!;

    /// <summary>Gives up root on the way. Unless the server is for one client, it also takes the pid file and the data folder's lock.</summary>
    /// <exception cref="OperationException">The configuration has errors, or another server runs.</exception>
    public static Startup Prepare(Parts parts, ConfigurationSource source, Surroundings surroundings)
    {
        var isWhole = surroundings.OnlyClient is null;
        var logs = parts.Own(new LogFiles(surroundings.Output, surroundings.Errors, surroundings.Time));
        var loader = new ConfigurationLoader(logs, surroundings.Time);
        var before = InputStamps.Take(source.File is null ? [] : [source.File]);
        var (pidFile, wasRoot) = (default(PidFile), false);
        var reading = loader.Load(source, (settings, diagnostics) =>
        {
            var willListen = isWhole && !diagnostics.HasErrors;
            if (willListen && settings.Server.PidFile is { } file)
            {
                parts.OwnToTheEnd(pidFile = new PidFile(file.From(source.Folder)));
            }

            if (Privileges.Successor(settings.Server) is { } user)
            {
                Privileges.Prepare(user, settings, source, willListen ? surroundings.Sockets : null);
                Privileges.Drop(user);
                wasRoot = true;
            }

            return wasRoot;
        });
        if (source.File is not null && reading.Settings?.Server is { Database: not null } node && Server.CatchUp(source, node, surroundings))
        {
            (loader, before) = (new ConfigurationLoader(logs, surroundings.Time), InputStamps.Take([source.File]));
            reading = loader.Load(source);
        }

        Privileges.Check(reading, wasRoot);
        if (reading is not { Snapshot: { } snapshot, Diagnostics.HasErrors: false })
        {
            throw new OperationException(string.Join('\n', reading.Diagnostics.InFileOrder()), isBadInput: true);
        }

        var data = snapshot.DataFolder is { } path ? new DataFolder(path) : null;
        if (isWhole && data is not null)
        {
            parts.OwnToTheEnd(data.TryLock(DataFolder.ServerLock) ?? throw new OperationException(
                $"Roost is already running with the data folder {data.Path}. `roost status` shows it, and `roost stop` stops it."));
        }

        data?.CheckWhole();
        pidFile?.Write();
        return new Startup(loader, logs, reading, InputStamps.Take(reading.Inputs).Preferring(before), data);
    }
}
