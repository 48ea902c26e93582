using Roost.Configuration;
using Roost.Limiting;

namespace Roost.Web.Options;

internal sealed record WebLimits : Section
{
    [Inline]
    public Bandwidth Bandwidth { get; init; } = new();

    [Inline]
    public ConnectionLimits Connections { get; init; } = new();

    [Setting("Requests that are being answered at one time. One more gets 503.", Min = "1", Default = "unlimited")]
    public int? Requests { get; init; }

    [Setting("The same for each client. One more gets 429.", Min = "1", Default = "unlimited")]
    public int? RequestsPerClient { get; init; }

    [Setting("How often each client may ask, such as \"10/s\" or \"100/5m\". More gets 429.", Default = "unlimited")]
    public Frequency? RequestRate { get; init; }

    [Setting("The largest body of a request. More gets 413.", Default = "1 GiB; 1 TiB for WebDAV")]
    public ByteSize? Body { get; init; }

    [Setting("The longest request line. More gets 414.", Min = "64 B", Max = "256 KiB", Default = "16 KiB")]
    public ByteSize? RequestLine { get; init; }

    [Setting("The size of all headers of a request. More gets 431.", Min = "256 B", Max = "256 KiB", Default = "64 KiB")]
    public ByteSize? Headers { get; init; }

    [Setting("How long a client may keep the server waiting: for its first request, or by not reading a reply.", Min = "1s", Max = "1d",
        Default = "75s")]
    public TimeSpan? Idle { get; init; }

    [Setting("How long a connection is kept for a further request; \"0\" closes it after each.", Min = "0", Max = "1d", Default = "`idle`")]
    public TimeSpan? KeepAlive { get; init; }

    [Setting("How many requests one connection may carry.", Min = "1", Default = "unlimited")]
    public int? KeepAliveRequests { get; init; }

    public bool Counts =>
        (Connections.Connections ?? Connections.ConnectionsPerClient ?? Requests ?? RequestsPerClient ?? RequestRate?.Count) is not null;
}

/// <summary>The sizes and times that hold at a path: for each, the least that the site or any matching block gives.</summary>
internal sealed class Bounds(IReadOnlyList<WebLimits> limits, bool isForUploads = false)
{
    public static Bounds Default { get; } = new([]);

    public long Body { get; } = limits.Min(limit => limit.Body?.Bytes) ?? (isForUploads ? 1L << 40 : 1L << 30);

    public int RequestLine { get; } = (int)(limits.Min(limit => limit.RequestLine?.Bytes) ?? 16 * 1024);

    public int Headers { get; } = (int)(limits.Min(limit => limit.Headers?.Bytes) ?? 64 * 1024);

    public TimeSpan Idle { get; } = IdleOf(limits);

    public TimeSpan KeepAlive { get; } = limits.Min(limit => limit.KeepAlive) ?? IdleOf(limits);

    public int KeepAliveRequests { get; } = limits.Min(limit => limit.KeepAliveRequests) ?? int.MaxValue;

    private static TimeSpan IdleOf(IReadOnlyList<WebLimits> limits) => limits.Min(limit => limit.Idle) ?? TimeSpan.FromSeconds(75);
}
