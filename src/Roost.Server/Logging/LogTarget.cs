using System.Net;
using System.Net.Sockets;
using Roost.Access;
using Roost.Configuration;

namespace Roost.Logging;

/// <summary>Where a log goes, as the configuration spells it.</summary>
internal abstract record LogTarget : ISettingValue<LogTarget>
{
    private const int SyslogPort = 514;

    public static string Kind => "log destination";

    protected abstract string Text { get; }

    public static LogTarget Parse(string text) => text switch
    {
        "stdout" or "-" or "/dev/stdout" => new StandardOutput(),
        "syslog" => new Syslog(new UnixDomainSocketEndPoint("/dev/log")),
        _ when text.StartsWith("syslog:", StringComparison.Ordinal) => new Syslog(ReadEndPoint(text["syslog:".Length..])
            ?? throw new SettingException($"`{text}` is not the address of a syslog server.",
                "Write \"syslog\" for this machine's, \"syslog://192.0.2.7:514\" for UDP, or \"syslog:/run/log.sock\" for a socket.")),

        // Rotation would rename the device.
        _ when text == "stderr" || text.StartsWith("/dev/", StringComparison.Ordinal) || text.StartsWith("/proc/", StringComparison.Ordinal) =>
            throw new SettingException($"A log cannot go to `{text}`.", "Name an ordinary file, \"stdout\" or \"syslog\"; or write `log = false`."),
        _ => new File(DiskPath.Parse(text)),
    };

    public sealed override string ToString() => Text;

    private static EndPoint? ReadEndPoint(string text)
    {
        const int LongestSocketPath = 100;
        if (text is not ['/', '/', .. var authority])
        {
            return text.StartsWith('/') && System.Text.Encoding.UTF8.GetByteCount(text) <= LongestSocketPath
                ? new UnixDomainSocketEndPoint(text)
                : null;
        }

        return IPEndPoint.TryParse(authority, out var server) && (authority.StartsWith('[') || Addresses.Parse(authority.Split(':')[0]) is not null)
            ? new IPEndPoint(server.Address, server.Port == 0 ? SyslogPort : server.Port)
            : null;
    }

    internal sealed record File(DiskPath Path) : LogTarget
    {
        protected override string Text => Path.Text;
    }

    internal sealed record StandardOutput : LogTarget
    {
        protected override string Text => "stdout";
    }

    internal sealed record Syslog(EndPoint Server) : LogTarget
    {
        protected override string Text => Server is IPEndPoint ? $"syslog://{Server}" : $"syslog:{Server}";
    }
}
