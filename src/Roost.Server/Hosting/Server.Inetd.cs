using System.Net.Sockets;
using Roost.Access;
using Roost.Admin;
using Roost.Network;
using Roost.Setup;

namespace Roost.Hosting;

// A server for one FTP connection. Many may run at once, beside an ordinary one, so it leaves alone all that there can be only one of:
// the lock, the control socket, ports, the mail queue, worker processes, certificate orders and the configuration's history.
internal sealed partial class Server
{
    private Role RoleFor(Socket client) => new(
        OpenAsync: startup => OpenForOneClientAsync(client, startup),
        Probe: (_, _) => { },
        TryActivate: (reading, snapshot, _) => ActivateForOneClient(reading, snapshot),
        TakeLeaveAsync: () => Task.CompletedTask);

    private bool ActivateForOneClient(Reading reading, Snapshot snapshot)
    {
        _logs.Activate(snapshot.Logs, mayBeServerStart: false);
        _keeper.Follow(snapshot.Certificates);
        (_snapshot, _files, _configured) = (snapshot, reading.Files, Time.GetUtcNow());
        Bans.Configure(snapshot.Settings.Bans);
        return true;
    }

    private Task OpenForOneClientAsync(Socket client, Startup startup)
    {
        // Only the port may differ from `listen`, so that a service for this machine is not opened to others.
        var local = Endpoint.Unmapped(client.LocalEndPoint);
        var endpoint = _snapshot.Ftp.All.SelectMany(service => service.Bindings).Select(binding => binding.Endpoint)
            .Where(each => each.Address.AddressFamily == local.AddressFamily && (each.IsWildcard || each.Address.Address.Equals(local.Address)))
            .OrderBy(each => each.Address.Port != local.Port).ThenBy(each => each.IsTls).FirstOrDefault()
            ?? throw new OperationException($"No FTP service is for {local}. Add the address to the `listen` of one.", isBadInput: true);
        ActivateForOneClient(startup.Reading, _snapshot);
        if (SystemUser.IsRoot)
        {
            LogWarning($"{Privileges.RootWarning} Have inetd start it as another user, or set `user` in [server].");
        }

        WatchFiles();
        _ = _connections.ServeAsync(client, endpoint).ContinueWith(_ => BeginStop(gradual: false), TaskScheduler.Default);
        return Task.CompletedTask;
    }
}
