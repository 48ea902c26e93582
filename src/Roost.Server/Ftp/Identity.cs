using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.RegularExpressions;
using Roost.Ftp.Options;
using Roost.Logging;
using Roost.Network.Lines;

namespace Roost.Ftp;

/// <summary>What others say about a client. It goes into messages and logs, and never decides anything.</summary>
internal sealed partial class Identity(IPEndPoint local, IPEndPoint remote, TimeProvider time)
{
    // RFC 1413, section 6.
    private const int MaxAnswer = 1000;

    private Task<string?>? _name;
    private Task<string?>? _user;

    /// <summary>The host name, or else the address.</summary>
    public string Name => _name is { IsCompletedSuccessfully: true, Result: { } name } ? name : $"{remote.Address}";

    /// <summary>The user of the client's machine.</summary>
    public string? User => _user is { IsCompletedSuccessfully: true } ? _user.Result : null;

    /// <summary>Asks what the settings want and has not been asked yet, both at once. It never fails.</summary>
    public Task LookUpAsync(LookupSettings settings, HostNames names)
    {
        _name ??= settings.Name ? names.Find(remote.Address) : null;
        _user ??= settings.Ident ? AskIdentAsync(settings) : null;
        return Task.WhenAll(_name ?? Task.CompletedTask, _user ?? Task.CompletedTask);
    }

    [GeneratedRegex(@"\A\s*(?<theirs>[0-9]+)\s*,\s*(?<ours>[0-9]+)\s*:\s*USERID\s*:[^:]*: *(?<user>[!-~][ -~]{0,63})\r?\n")]
    private static partial Regex Answer();

    private async Task<string?> AskIdentAsync(LookupSettings settings)
    {
        using var deadline = new CancellationTokenSource(settings.IdentTimeout, time);
        try
        {
            // The question is about the connection between these two addresses, so it must come from the same one.
            using var socket = new Socket(local.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            socket.Bind(new IPEndPoint(local.Address, 0));
            await socket.ConnectAsync(remote.Address, settings.IdentPort, deadline.Token);
            await socket.SendAsync(Encoding.ASCII.GetBytes($"{remote.Port}, {local.Port}\r\n"), deadline.Token);
            var (buffer, length) = (new byte[MaxAnswer], 0);
            while (length < MaxAnswer && !buffer.Contains((byte)'\n')
                && await socket.ReceiveAsync(buffer.AsMemory(length), deadline.Token) is > 0 and var count)
            {
                length += count;
            }

            var answer = Answer().Match(Encoding.Latin1.GetString(buffer, 0, length)).Groups;
            return answer["theirs"].Value == $"{remote.Port}" && answer["ours"].Value == $"{local.Port}" ? answer["user"].Value : null;
        }
        catch (Exception error) when (LineChannel.IsBreak(error))
        {
            return null;
        }
    }
}
