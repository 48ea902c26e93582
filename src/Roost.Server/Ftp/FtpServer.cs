using Roost.Network;
using Roost.Network.Lines;
using Roost.Services;

namespace Roost.Ftp;

/// <summary>Speaks FTP on the connections that it is given.</summary>
/// <param name="commons">The newest accounts, which sessions follow even when the last FTP service has been removed.</param>
internal sealed class FtpServer(Func<ServiceTable<FtpService>> current, Func<Commons> commons, Facilities facilities) : IProtocol
{
    private readonly Roster _roster = new();

    public ReadOnlyMemory<byte> BusyReply { get; } = "421 The server is full; try again later.\r\n"u8.ToArray();

    public bool HasSessions => true;

    public bool ClientSpeaksFirst => false;

    public async Task ServeAsync(Connection connection)
    {
        if (current().At(connection) is not { } hosts)
        {
            return;
        }

        try
        {
            using var session = new FtpSession(connection, hosts, () => (current(), commons()), facilities, _roster);
            await session.RunAsync();
        }
        catch (Exception error) when (LineChannel.IsBreak(error))
        {
            // Nobody is left to tell.
        }
    }
}
