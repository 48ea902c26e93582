using Roost.Configuration;
using Roost.Logging.Formats;

namespace Roost.Logging;

/// <summary>A service's <c>log</c>.</summary>
internal sealed record LogSettings : LogFileSettings
{
    [Setting("\"combined\", \"common\", \"json\", or a text with variables such as \"$time $client $status $path\".", Verbatim = true)]
    public LogFormat Format { get; init; } = LogFormat.Combined;

    [Setting("Requests that are left out of the log.")]
    public LogExclusions? Exclude { get; init; }

    [Setting("Whether clients are logged by host name. No request waits for the lookup.")]
    public bool Resolve { get; init; }

    [Setting("A second log, of all that clients and the service say to each other apart from content and passwords.", Default = "none")]
    public LogTarget? Trace { get; init; }
}
