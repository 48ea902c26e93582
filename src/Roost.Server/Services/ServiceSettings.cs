using Roost.Access;
using Roost.Configuration;
using Roost.Logging;
using Roost.Network;
using Roost.Tls;

namespace Roost.Services;

/// <summary>The keys that every kind of service has.</summary>
internal abstract record ServiceSettings : Section
{
    [Setting("Whether the service runs.")]
    public bool Enabled { get; init; } = true;

    [Setting("Where to listen: \":80\" for all addresses, IPv4 and IPv6; or \"localhost:80\", \"192.0.2.7:80\", \"[::1]:80\".")]
    public IReadOnlyList<ListenAddress> Listen { get; init; } = [];

    [Setting("Where to listen for clients that begin with TLS.")]
    public IReadOnlyList<ListenAddress> ListenTls { get; init; } = [];

    [Setting("The certificate.", Default = "none")]
    public TlsSettings? Tls { get; init; }

    [Inline]
    public Restrictions Restrictions { get; init; } = new();

    [Setting("The log of requests and transfers.")]
    public LogSettings Log { get; init; } = new();
}
