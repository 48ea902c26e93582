using System.Runtime.Versioning;
using System.ServiceProcess;
using Roost.Configuration;
using Roost.Hosting;

namespace Roost.Cli.SystemService;

/// <summary>Runs the server for Windows' service control manager. Why it could not start goes to the event log.</summary>
[SupportedOSPlatform("windows")]
internal sealed class WindowsServiceHost(ConfigurationSource source) : ServiceBase
{
    private static readonly TimeSpan Step = TimeSpan.FromSeconds(5);

    private Server? _server;
    private volatile bool _isStopping;

    public static Task RunAsync(ConfigurationSource source) => Task.Run(() =>
    {
        using var host = new WindowsServiceHost(source) { ServiceName = "Roost", CanShutdown = true };
        Run(host);
    });

    protected override void OnStart(string[] args)
    {
        var starting = Server.StartAsync(source, new Surroundings(TextWriter.Null, TextWriter.Null, TimeProvider.System) { IsService = true });
        Await(starting);
        _server = starting.GetAwaiter().GetResult();

        // `roost stop` ends the service too.
        _server.Stopped.ContinueWith(_ =>
        {
            if (!_isStopping)
            {
                Stop();
            }
        }, TaskScheduler.Default);
    }

    protected override void OnStop()
    {
        _isStopping = true;
        _server!.BeginStop(gradual: false);
        Await(_server.Stopped);
    }

    // No more time can be asked for here.
    protected override void OnShutdown()
    {
        _isStopping = true;
        _server!.DisposeAsync().AsTask().Wait();
    }

    private void Await(Task work)
    {
        while (Task.WaitAny([work], Step) < 0)
        {
            RequestAdditionalTime(2 * Step);
        }
    }
}
