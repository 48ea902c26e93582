namespace Roost.Activity;

/// <summary>The figures of the server or of one service, at one moment.</summary>
/// <param name="Scope">"server", or a service such as "web.main".</param>
/// <param name="Since">When counting began, or was last reset.</param>
/// <param name="CurrentUptimeSeconds">Since the latest start; zero for what is not running.</param>
internal sealed record StatisticsReport(string Scope, DateTimeOffset Since, long CurrentUptimeSeconds)
{
    public long UptimeSeconds { get; init; }

    public long Requests { get; init; }

    public long Errors { get; init; }

    public long NotModified { get; init; }

    public long Html { get; init; }

    public long Images { get; init; }

    public long BytesSent { get; init; }

    public long BytesReceived { get; init; }

    public long Compressed { get; init; }

    public long BytesBeforeCompression { get; init; }

    public long BytesAfterCompression { get; init; }

    public long BytesSavedByCompression => BytesBeforeCompression - BytesAfterCompression;

    public long Logins { get; init; }

    public long FailedLogins { get; init; }

    public long Uploads { get; init; }

    public long Downloads { get; init; }

    public static StatisticsReport Of(string scope, DateTimeOffset since, TimeSpan currentUptime, in Tally tally) =>
        new(scope, since, (long)currentUptime.TotalSeconds)
        {
            UptimeSeconds = tally[(int)Counter.UptimeMilliseconds] / 1000,
            Requests = tally[(int)Counter.Requests],
            Errors = tally[(int)Counter.Errors],
            NotModified = tally[(int)Counter.NotModified],
            Html = tally[(int)Counter.Html],
            Images = tally[(int)Counter.Images],
            BytesSent = tally[(int)Counter.BytesSent],
            BytesReceived = tally[(int)Counter.BytesReceived],
            Compressed = tally[(int)Counter.Compressed],
            BytesBeforeCompression = tally[(int)Counter.BytesBeforeCompression],
            BytesAfterCompression = tally[(int)Counter.BytesAfterCompression],
            Logins = tally[(int)Counter.Logins],
            FailedLogins = tally[(int)Counter.FailedLogins],
            Uploads = tally[(int)Counter.Uploads],
            Downloads = tally[(int)Counter.Downloads],
        };
}
