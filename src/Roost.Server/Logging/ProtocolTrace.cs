using System.Text.RegularExpressions;

namespace Roost.Logging;

/// <summary>What clients and a service say to each other, for finding faults.</summary>
internal sealed partial class ProtocolTrace
{
    private const string Mask = "****";

    private readonly TextLog _log;
    private readonly string _service;

    private ProtocolTrace(TextLog log, string service) => (_log, _service) = (log, service);

    /// <summary>Null when there is no trace, or an error has been reported.</summary>
    public static ProtocolTrace? Compile(LogSettings settings, string service, LogPlan plan) =>
        settings.Trace is { } target && plan.OpenText(target, settings.Where(nameof(settings.Trace)), settings.Utc) is { } log
            ? new ProtocolTrace(log, service)
            : null;

    /// <param name="text">One or more whole lines. A secret is recognised by how its line begins.</param>
    public void Received(string connectionId, ReadOnlySpan<char> text) => Write(connectionId, '>', text);

    /// <inheritdoc cref="Received"/>
    public void Sent(string connectionId, ReadOnlySpan<char> text) => Write(connectionId, '<', text);

    /// <summary>What the service decided.</summary>
    public void Noted(string connectionId, ReadOnlySpan<char> text) => Write(connectionId, '*', text);

    // Stray bytes may come first, such as Telnet's control sequences. A client may also end its lines with a carriage return alone.
    // The blank before a password may be forgotten; but a reply's text may begin with such a word as "Passive".
    [GeneratedRegex(
        @"(?:^|\r)[^a-z\r]*(?:(?:(?:SITE\s+)?(?:PSWD|PASSWD)|PASS|ACCT)(?:\b|(?<!\d{3}[ -]\w+))|(?:(?:Proxy-)?Authorization|(?:Set-)?Cookie)\s*:)",
        RegexOptions.IgnoreCase)]
    private static partial Regex SecretFollows();

    private static int StartOfSecret(ReadOnlySpan<char> line)
    {
        var matches = SecretFollows().EnumerateMatches(line);
        return matches.MoveNext() ? matches.Current.Index + matches.Current.Length : -1;
    }

    private void Write(string connectionId, char direction, ReadOnlySpan<char> text)
    {
        var inSecret = false;
        text = text.TrimEnd("\r\n");
        foreach (var range in text.Split('\n'))
        {
            var line = text[range].TrimEnd('\r');

            // A header's value may go on in indented lines (RFC 9112, section 5.2).
            var secret = inSecret && line is [' ' or '\t', ..] ? 0 : StartOfSecret(line);
            inSecret = secret >= 0;
            _log.Write($"{_service} {connectionId} {direction} {(inSecret ? $"{line[..secret]} {Mask}" : Credentials.RemoveFromUrl(line))}");
        }
    }
}
