using System.Text.RegularExpressions;

namespace Roost.Cli.Importing.Formats;

/// <summary>Xitami's sections for the logs of requests and transfers.</summary>
internal static partial class XitamiLog
{
    private static readonly string[] Cycles = ["startup", "hourly", "daily", "weekly", "monthly", "manual", "size", "lines"];

    private static readonly Dictionary<string, string> Layouts = new(StringComparer.OrdinalIgnoreCase)
    {
        ["MS"] = "$(client), $(user), $(mon)/$(day)/$(year), $(hh):$(mm):$(ss), $(service), Xitami, $(ipsrv), $(time_ms), $(recd), "
            + "$(sent), $(status), 0, $(method), $(file)",
        ["LML"] = $"<LOG {Lml} />",
        ["XLML"] = $"""<LOG {Lml} CLIENTIP="$(ipcli)" SERVERIP="$(ipsrv)" RECEIVED="$(recd)" DURATION="$(time_ms)" USERAGENT="$(agent)" """
            + """REFERER="$(referer)" VHOST="$(vhost)" />""",
    };

    private static readonly Dictionary<string, string> Renamed = new()
    {
        ["ipcli"] = "client_address",
        ["ipsrv"] = "server_address",
        ["recd"] = "received",
        ["time_ms"] = "duration_ms",
        ["time_s"] = "duration",
        ["vhost"] = "host",
        ["datetime"] = "time",
        ["yy"] = "short_year",
        ["mon"] = "month",
        ["hh"] = "hour",
        ["mm"] = "minute",
        ["ss"] = "second",
    };

    private static string Lml =>
        """DATE="$(datetime)" CLIENT="$(client)" REQUEST="$(request)" METHOD="$(method)" STATUS="$(status)" SENT="$(sent)" """
        + """FILENAME="$(file)" USERNAME="$(user)" SERVICE="$(service)" """.TrimEnd();

    public static void Import(Table service, OldSettings log)
    {
        var (format, custom, cycle) = (log["format"], log["custom"], log["cycle"]);
        var layout = Layouts.GetValueOrDefault(format?.Value ?? "") ?? (format?.Value.ToUpperInvariant() is "CLF" or "CLFX" ? null : custom?.Value);
        var period = cycle?.Number is >= 0 and < 8 ? Cycles[cycle.Number.Value] : cycle?.Value.ToLowerInvariant();
        service.Set("log.enabled", log.IsOn("enabled", byDefault: true) ? null : false).Carry("log.file", log["filename"], Translate.LogName)
            .Set("log.format", layout is not null ? Translated(layout) : format?.Value.ToUpperInvariant() is "CLF" ? "common" : null,
                custom ?? format)
            .Set("log.rotate", period is "manual" or "never" ? "never" : period is "size" ? $"{log["cycle-size"]?.Value} KiB" : period, cycle)
            .Set("log.exclude.clients", log.IsOn("local", byDefault: true) ? null : "local").Set("log.resolve", log.IsOn("translate") ? true : null);
    }

    private static string Translated(string layout) => Field().Replace(layout, field =>
        field.Groups[1].Success ? $"${{{Renamed.GetValueOrDefault(field.Groups[1].Value, field.Groups[1].Value)}}}" : "$$");

    [GeneratedRegex(@"\$(?:\((\w+)\))?")]
    private static partial Regex Field();
}
