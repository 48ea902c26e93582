using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Microsoft.Extensions.Logging;

namespace Roost.Logging.Output;

/// <summary>Sends each line as one datagram.</summary>
internal sealed class SyslogSink(LogTarget.Syslog target, TimeProvider time) : ILogSink
{
    // What rsyslog takes by default, less room for the header.
    private const int LongestMessage = 7680;
    private const int SendTimeoutMilliseconds = 100;

    // RFC 5424, section 6.2.1.
    private const int DaemonFacility = 3;
    private const byte Informational = 6;
    private const byte LeastSevere = 7;

    private Socket? _socket;

    public string Name { get; } = target.ToString();

    /// <summary>A first byte that gives a line its severity. It is a control character, so no escaped text can pass for it.</summary>
    public static ReadOnlySpan<byte> MarkOf(LogLevel level) => level switch
    {
        LogLevel.Critical => [2],
        LogLevel.Error => [3],
        LogLevel.Warning => [4],
        LogLevel.Information => [Informational],
        _ => [LeastSevere],
    };

    public int Write(ReadOnlySpan<byte> lines)
    {
        var line = lines[..lines.IndexOf((byte)'\n')];
        var isMarked = line is [<= LeastSevere, ..];
        var message = isMarked ? line[1..] : line;
        byte[] datagram = [.. Header(isMarked ? line[0] : Informational), .. message[..Math.Min(message.Length, LongestMessage)]];
        _socket ??= new Socket(target.Server.AddressFamily, SocketType.Dgram, ProtocolType.Unspecified) { SendTimeout = SendTimeoutMilliseconds };
        _socket.SendTo(datagram, target.Server);
        return line.Length + 1;
    }

    public void EndBatch()
    {
        _socket?.Dispose();
        _socket = null;
    }

    // RFC 5424 for the network. The local socket gets the form that syslog(3) writes, as journald reads no other.
    private byte[] Header(int severity)
    {
        var (priority, now, process) = ((DaemonFacility * 8) + severity, time.GetLocalNow(), Environment.ProcessId);
        return Encoding.ASCII.GetBytes(target.Server is IPEndPoint
            ? string.Create(CultureInfo.InvariantCulture,
                $"<{priority}>1 {now:yyyy-MM-ddTHH:mm:ss.fffzzz} {Environment.MachineName} roost {process} - - ")
            : string.Create(CultureInfo.InvariantCulture, $"<{priority}>{now:MMM} {now.Day,2} {now:HH:mm:ss} roost[{process}]: "));
    }
}
