using System.Net.NetworkInformation;

namespace Roost.Testing;

/// <summary>
/// Ports for servers that have to be told theirs. A port that the system gave a probe may go to another socket before the server binds it.
/// So these are below the ones that the system hands out, and none is given twice.
/// </summary>
internal static class SparePorts
{
    private static readonly Lock Gate = new();
    private static readonly HashSet<int> OfOtherPrograms = Listening(IPGlobalProperties.GetIPGlobalProperties());

    // Each process has a stretch of its own, as two test runs may share a machine.
    private static int Next = 16_000 + (Environment.ProcessId % 8 * 2000);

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

    private static HashSet<int> Listening(IPGlobalProperties system) =>
        [.. system.GetActiveTcpListeners().Concat(system.GetActiveUdpListeners()).Select(listener => listener.Port)];
}
