using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Roost.Network;

namespace Roost.Processes;

/// <summary>One process of a pool, and where it listens.</summary>
internal sealed class Worker : IDisposable
{
    private readonly RunningProgram _program;
    private Link? _kept;

    private Worker(RunningProgram program, EndPoint address) => (_program, Address) = (program, address);

    public EndPoint Address { get; }

    public int Id => _program.Id;

    public Task<int> Exited => _program.Exited;

    /// <summary>Blocks for a moment.</summary>
    /// <exception cref="ProgramException">It could not be started.</exception>
    public static Worker Start(WorkerPlan plan, Action<string> output)
    {
        EndPoint? address = null;
        try
        {
            using var socket = Listen(onPort: plan.ListensOnPort);
            address = socket.LocalEndPoint!;
            var call = plan.Call;
            if (address is IPEndPoint { Port: var port })
            {
                socket.Dispose();
                call = WithPort(call, port.ToString(CultureInfo.InvariantCulture));
            }
            else
            {
                // The runtime removes the file of a socket that it closes, so the socket moves to another name.
                var path = $"{address}.sock";
                File.Move($"{address}", path);
                address = new UnixDomainSocketEndPoint(path);
            }

            var program = Programs.Start(call, output, plan.ListensOnPort ? null : socket);
            _ = ProgramText.ReadLinesAsync(program.Output, output);
            return new Worker(program, address);
        }
        catch (ProgramException)
        {
            Remove(address);
            throw;
        }
        catch (Exception error) when (error is SocketException or IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
        {
            throw new ProgramException($"no socket can be made for it: {error.Message}");
        }
    }

    /// <summary>The connection that was kept, if it is still open.</summary>
    public Link? TakeKept()
    {
        var kept = Interlocked.Exchange(ref _kept, null);
        if (kept is { IsQuiet: true })
        {
            return kept;
        }

        kept?.Dispose();
        return null;
    }

    /// <summary>Keeps a connection on which nothing is under way for the next request.</summary>
    public void Keep(Link connection) => Interlocked.Exchange(ref _kept, connection)?.Dispose();

    public Task StopAsync(TimeSpan grace)
    {
        Interlocked.Exchange(ref _kept, null)?.Dispose();
        return _program.StopAsync(grace);
    }

    public void Dispose()
    {
        _kept?.Dispose();
        _program.Input.Dispose();
        Remove(Address);
    }

    private static void Remove(EndPoint? address)
    {
        if (address is UnixDomainSocketEndPoint && File.Exists($"{address}"))
        {
            File.Delete($"{address}");
        }
    }

    private static Socket Listen(bool onPort)
    {
        EndPoint address = onPort || OperatingSystem.IsWindows()
            ? new IPEndPoint(IPAddress.Loopback, 0)
            : new UnixDomainSocketEndPoint(Watchdog.Shared.NewSocketPath());
        var socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Unspecified);
        socket.Bind(address);
        socket.Listen();
        return socket;
    }

    private static ProgramCall WithPort(ProgramCall call, string port) => call with
    {
        Arguments = [.. call.Arguments.Select(argument => argument.Replace(WorkerPlan.PortMark, port, StringComparison.Ordinal))],
        Environment = new Dictionary<string, string>(call.Environment) { ["PORT"] = port, ["ASPNETCORE_URLS"] = $"http://127.0.0.1:{port}" },
    };
}
