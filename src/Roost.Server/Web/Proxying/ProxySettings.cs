using System.Collections.Frozen;
using Roost.Access;
using Roost.Configuration;
using Roost.Web.Options;

namespace Roost.Web.Proxying;

internal sealed record ProxySettings : Section
{
    [Setting("Whether requests are passed on.", Shorthand = true, Default = "true")]
    public bool Enabled { get; init; }

    [Setting("The back ends: \"http://127.0.0.1:3000\", \"https://name\" or \"unix:app.sock\". A block that names them starts afresh.",
        Shorthand = true, Default = "those of an earlier block")]
    public IReadOnlyList<BackendAddress> To { get; init; } = [];

    [Inline]
    public ClusterSettings Cluster { get; init; } = new();

    [Inline]
    public RelaySettings Relay { get; init; } = new();
}

internal enum Balance
{
    RoundRobin,
    LeastBusy,
    ByClient,
}

/// <summary>The keys that go with <c>to</c>: how the back ends are reached and chosen.</summary>
internal sealed record ClusterSettings : Section
{
    [Setting("How one of several back ends is chosen. \"by-client\" keeps each client's address with one.")]
    public Balance Balance { get; init; }

    [Setting("A path that each back end is asked for regularly, to see whether it should get requests.", Default = "no checks")]
    public HealthSettings? Health { get; init; }

    [Setting("How long a connection may take, with its TLS handshake.", Min = "100ms", Max = "5m")]
    public TimeSpan ConnectTimeout { get; init; } = TimeSpan.FromSeconds(10);

    [Setting("A PEM file with the certificates to trust for \"https://\" back ends.", Default = "the system's")]
    public DiskPath? Trust { get; init; }

    [Setting("The name that the back ends' certificates must have, and that is sent in the handshake.", Default = "the one in `to`")]
    public string? TlsName { get; init; }

    [Setting("Whether the back ends' certificates are checked. Without it, anyone on the way can read and change the traffic.")]
    public bool Verify { get; init; } = true;
}

internal sealed record HealthSettings : Section
{
    [Setting("The back end's own path. A status below 400 passes.", Shorthand = true)]
    public required SitePath Path { get; init; }

    [Setting("The pause between checks.", Min = "100ms", Max = "1h")]
    public TimeSpan Interval { get; init; } = TimeSpan.FromSeconds(10);

    [Setting("How long a check may take.", Min = "100ms", Max = "5m")]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(5);

    [Setting("How many checks in a row must fail. One that passes brings the back end back.", Min = "1", Max = "100")]
    public int Failures { get; init; } = 2;
}

/// <summary>The keys that a later block can change for a part of what is passed on.</summary>
internal sealed record RelaySettings : Section
{
    [Setting("What the block's path becomes at the back end.", Default = "it stays")]
    public SitePath? Path { get; init; }

    [Setting("Whether the back end gets the client's `Host`, and not its own name.", Default = "only if it has no name: a Unix socket or an app")]
    public bool? PreserveHost { get; init; }

    [Setting("Headers for each request to the back end. An empty value removes one.")]
    public IReadOnlyDictionary<HeaderName, HeaderText> RequestHeaders { get; init; } = FrozenDictionary<HeaderName, HeaderText>.Empty;

    [Setting("Whether the back end also gets a name and password that Roost has accepted.")]
    public bool PassPassword { get; init; }

    [Setting("Whether the back end's name and `path` in `Location` and `Content-Location` are replaced with the site's.")]
    public bool FixLocation { get; init; } = true;

    [Setting("The same for the `Domain` and `Path` of cookies.")]
    public bool FixCookies { get; init; } = true;

    [Setting("Whether the back end is spoken to in HTTP/2, also without TLS. gRPC always is, and WebSockets never.")]
    public bool Http2 { get; init; }

    [Setting("How long the back end may be silent before its reply, or within one that has a length. Then the client gets 504.",
        Min = "100ms", Max = "1d")]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(60);

    [Setting("How long a WebSocket, a gRPC call or a reply without a length may be silent.", Min = "100ms", Max = "30d", Default = "for ever")]
    public TimeSpan? StreamTimeout { get; init; }
}

/// <summary>A server's scheme, host and port, or a Unix socket.</summary>
internal sealed record BackendAddress(string Text, Uri Origin, DiskPath? Socket = null) : ISettingValue<BackendAddress>
{
    private const string UnixPrefix = "unix:";

    public static string Kind => "URL";

    public bool IsTls => Origin.Scheme == Uri.UriSchemeHttps;

    public static BackendAddress Parse(string text)
    {
        if (text.StartsWith(UnixPrefix, StringComparison.Ordinal))
        {
            return new BackendAddress(text, new Uri("http://localhost"), DiskPath.Parse(text[UnixPrefix.Length..]));
        }

        if (!Urls.TryParse(text, out var url) || url is not { Scheme: "http" or "https", Port: > 0 })
        {
            throw new SettingException($"`{text}` is not the address of a back end.",
                "Write it like \"http://127.0.0.1:3000\", \"https://app.example.org\" or \"unix:app.sock\". WebSockets and gRPC go by these too.");
        }

        var origin = $"{url.Scheme}://{url.Authority}";
        return url.UserInfo != "" ? throw new SettingException("The address holds a name or a password.", "Send them with `request_headers`.")
            : url is not { PathAndQuery: "/", Fragment: "" } ? throw new SettingException($"`{text}` is more than the address of a server.",
                $"Write proxy = {{ to = \"{origin}\", path = \"{url.AbsolutePath}\" }}.")
            : new BackendAddress(origin, url);
    }

    public override string ToString() => Text;
}
