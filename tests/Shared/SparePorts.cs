using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;

namespace Roost.Testing;

/// <summary>
/// Ports for servers that have to be told theirs. A port that the system gave a probe may go to another socket before the server binds it.
/// So these are below the ones that the system hands out, and none is given twice.
/// </summary>
internal static class SparePorts
{
    private static readonly Lock Gate = new();
    private static readonly HashSet<int> OfOtherPrograms = Listening(IPGlobalProperties.GetIPGlobalProperties());

    // Test runs may share a machine, so each claims a stretch by listening at its first port.
    private static readonly TcpListener Claim = Enumerable.Range(8, 8).Select(stretch => TryListen(stretch * 2000)).OfType<TcpListener>().First();
    private static int Next = ((IPEndPoint)Claim.LocalEndpoint).Port + 1;

    /// <summary>The first of so many in a row, each free for TCP and UDP on every address.</summary>
    public static int Take(int count = 1)
    {
        lock (Gate)
        {
            while (Enumerable.Range(Next, count).Any(OfOtherPrograms.Contains))
            {
                Next++;
            }

            Next += count;
            return Next - count;
        }
    }

    private static TcpListener? TryListen(int port)
    {
        var listener = new TcpListener(IPAddress.Loopback, port);
        try
        {
            listener.Start();
            return listener;
        }
        catch (SocketException error) when (error.SocketErrorCode == SocketError.AddressAlreadyInUse)
        {
            listener.Dispose();
            return null;
        }
    }

    private static HashSet<int> Listening(IPGlobalProperties system) =>
        [.. system.GetActiveTcpListeners().Concat(system.GetActiveUdpListeners()).Select(listener => listener.Port)];
}
