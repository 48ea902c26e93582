using Roost.Activity;
using Roost.Admin;
using Roost.Configuration;
using Roost.Network;
using Roost.Processes;
using Roost.Setup;
using Roost.State;

namespace Roost.Hosting;

// What the management operations see of a running server.
internal sealed partial class Server : IRunningServer
{
    private const long LowDisk = 1_000_000_000;
    private static readonly TimeSpan StuckAfter = TimeSpan.FromHours(1);

    public ConfigurationSource Source => _source;

    public ConfigurationHistory History { get; }

    public IRunningServer Running => this;

    public bool IsStopping => _stopAsked.Task.IsCompleted;

    public Snapshot Snapshot => _snapshot;

    public TimeProvider Time => _facilities.Time;

    public Connections Connections => _connections;

    public Timeline Timeline { get; }

    public Supervisor Supervisor => _loader.Supervisor;

    // A transfer reaches the counters only at its end, and a chart is to show it while it runs.
    private Traffic TrafficSoFar()
    {
        var (counted, clients) = (Statistics.SinceStart, _connections.All.Where(each => each.Endpoint.Protocol != ConsoleService.Protocol).ToList());
        var jobs = clients.Select(connection => connection.Describe?.Invoke().Job).OfType<Job>().ToList();
        return new Traffic(counted[(int)Counter.Requests], counted[(int)Counter.Errors], counted[(int)Counter.BytesSent] + jobs.Sum(job => job.Sent),
            counted[(int)Counter.BytesReceived] + jobs.Sum(job => job.Received), clients.Count);
    }

    private IEnumerable<string> QueueWarnings()
    {
        try
        {
            return _snapshot.Mail is not null && _post.Queue.List(limit: 1) is [var oldest] && Time.GetUtcNow() - oldest.Message.Received > StuckAfter
                ? [$"Mail has been waiting in the queue since {oldest.Message.Received:u}. `roost queue list` says why."]
                : [];
        }
        catch (StateException error)
        {
            return [$"The mail queue cannot be read. {error.Message}"];
        }
    }

    private IEnumerable<string> DiskWarnings()
    {
        var snapshot = _snapshot;
        var reserve = snapshot.Settings.Server.MinFreeSpace.Bytes;
        return snapshot.Folders.Where(Directory.Exists).Select(folder => (Folder: folder, Drive: new DriveInfo(folder)))
            .Select(each => (each.Folder, Size: each.Drive.TotalSize, Free: each.Drive.AvailableFreeSpace))
            .Where(disk => disk.Free - reserve < Math.Min(LowDisk, disk.Size / 10)).DistinctBy(disk => disk.Size)
            .Select(disk => $"The disk of {disk.Folder} has {disk.Free / 1_000_000} MB left. Make room, or uploads, mail and logs will fail.");
    }
}
