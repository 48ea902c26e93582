using Microsoft.AspNetCore.Http;
using Roost.Logging.Formats;
using Roost.Logging.Output;

namespace Roost.Logging;

/// <summary>A service's log of requests.</summary>
internal sealed class AccessLog
{
    private readonly LogChannel _channel;
    private readonly LogFormat _format;
    private readonly LogExclusions? _exclusions;
    private readonly HostNames? _names;
    private readonly TimeZoneInfo _zone;
    private readonly string _service;

    private AccessLog(LogChannel channel, LogSettings settings, string service, LogPlan plan)
    {
        (_channel, _format, _exclusions, _service) = (channel, settings.Format, settings.Exclude, service);
        _names = settings.Resolve && _format.ShowsClientName ? plan.HostNames : null;
        _zone = settings.Zone(plan.Time);
    }

    /// <summary>Whether a record needs its <see cref="LogRecord.File"/>, which costs something to spell.</summary>
    public bool ShowsFile => _format.ShowsFile;

    /// <summary>Null when the log is off, or an error has been reported.</summary>
    /// <param name="service">Such as "web.main".</param>
    public static AccessLog? Compile(LogSettings settings, string service, LogPlan plan)
    {
        if (settings.Resolve && !settings.Format.ShowsClientName)
        {
            plan.Diagnostics.Warning(settings.Where(nameof(settings.Resolve)), "`resolve` has no effect, as the format has no $client.",
                "Add $client to the format, or remove `resolve`.");
        }

        return plan.Open(settings, DefaultFileName(service)) is { } channel ? new AccessLog(channel, settings, service, plan) : null;
    }

    /// <summary>Never waits, and allocates only for a client whose name has yet to be looked up.</summary>
    public void Write(in LogRecord record)
    {
        if (_exclusions?.Covers(record) == true)
        {
            return;
        }

        string? name = null;
        if (_names is not null && record.Client is { } client)
        {
            var lookup = _names.Find(client);
            if (lookup.IsCompletedSuccessfully)
            {
                name = lookup.Result;
            }
            else if (_names.TryHoldLine())
            {
                // The server reuses its header collections for the connection's next request.
                var held = record with { RequestHeaders = Copy(record.RequestHeaders), ResponseHeaders = Copy(record.ResponseHeaders) };
                _ = WriteWhenNamedAsync(held, lookup, _names);
                return;
            }
        }

        Write(record, name);
    }

    private static string DefaultFileName(string service) =>
        string.Concat(string.Join('-', service.Split('.', 2)).Select(c => char.IsLetterOrDigit(c) || c is '.' or '-' ? c : '_')) + ".log";

    private HeaderDictionary? Copy(IHeaderDictionary? headers) =>
        headers is null ? null : new(_format.HeaderNames.ToDictionary(name => name, name => headers[name], StringComparer.OrdinalIgnoreCase));

    private async Task WriteWhenNamedAsync(LogRecord record, Task<string?> lookup, HostNames names)
    {
        try
        {
            Write(record, await lookup);
        }
        finally
        {
            names.ReleaseLine();
        }
    }

    private void Write(in LogRecord record, string? clientName)
    {
        var line = new LineBuilder();
        _format.Write(ref line, record, new LineContext(_service, clientName, TimeZoneInfo.ConvertTime(record.Time, _zone)));
        _channel.Write(line.Finish());
        line.Dispose();
    }
}
