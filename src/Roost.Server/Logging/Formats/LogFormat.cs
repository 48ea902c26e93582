using Roost.Configuration;

namespace Roost.Logging.Formats;

/// <summary>The layout of a line of an access log.</summary>
internal sealed class LogFormat : ISettingValue<LogFormat>
{
    private const string CommonLayout = "$client - $user [$time] \"$request\" $status $sent";
    private const string CombinedLayout = CommonLayout + " \"$referer\" \"$agent\"";

    private static readonly string[] JsonMembers =
    [
        "service", "client", "client_port", "user", "method", "scheme", "host", "target", "path", "protocol",
        "status", "sent", "received", "duration", "type", "referer", "agent",
    ];

    private readonly string _text;
    private readonly Field[] _fields;
    private readonly byte[] _ending;

    private LogFormat(string text, (Field[] Fields, byte[] Ending) layout)
    {
        (_text, _fields, _ending) = (text, layout.Fields, layout.Ending);
        ShowsClientName = Array.Exists(_fields, field => field.Variable == Variable.Client);
        ShowsFile = Array.Exists(_fields, field => field.Variable == Variable.File);
        HeaderNames = [.. _fields.Select(field => field.Header).OfType<string>().Distinct(StringComparer.OrdinalIgnoreCase)];
    }

    public static string Kind => "log format";

    public static LogFormat Combined { get; } = Parse("combined");

    public bool ShowsClientName { get; }

    public bool ShowsFile { get; }

    /// <summary>The headers that the format shows, of the request or of the reply.</summary>
    public IReadOnlyList<string> HeaderNames { get; }

    public static LogFormat Parse(string text) => new(text, text switch
    {
        "common" => LayoutParser.Parse(CommonLayout),
        "combined" => LayoutParser.Parse(CombinedLayout),
        "json" => LayoutParser.Parse($"{{\"time\":$time_iso{string.Concat(JsonMembers.Select(name => $",\"{name}\":${name}"))}}}", isJson: true),
        _ when text.Contains('$', StringComparison.Ordinal) => LayoutParser.Parse(text),
        _ => throw new SettingException($"`{text}` is not a log format.", Spelling.Suggest(text, ["combined", "common", "json"],
            "Write \"combined\", \"common\", \"json\", or a text with variables such as \"$time $client $status $path\".")),
    });

    public void Write(ref LineBuilder line, in LogRecord record, in LineContext context)
    {
        foreach (var field in _fields)
        {
            field.Write(ref line, record, context);
        }

        line.Append(_ending);
    }

    public override string ToString() => _text;
}

/// <summary>What a line may show besides its record.</summary>
/// <param name="Time">The record's time, in the log's zone.</param>
internal readonly record struct LineContext(string Service, string? ClientName, DateTimeOffset Time);
