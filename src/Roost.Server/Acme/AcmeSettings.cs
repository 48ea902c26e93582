using Roost.Access;
using Roost.Configuration;
using Roost.Network;
using Roost.Services;

namespace Roost.Acme;

internal enum ChallengeType
{
    Http,
    TlsAlpn,
    Dns,
}

internal enum TsigAlgorithm
{
    HmacSha256,
    HmacSha384,
    HmacSha512,
}

/// <summary><c>[acme]</c>.</summary>
internal sealed record AcmeSettings : Section
{
    [Setting("Where the authority can reach you.", Default = "none")]
    public string? Email { get; init; }

    [Setting("The authority's directory. To use an authority is to accept its terms.")]
    public string Directory { get; init; } = "https://acme-v02.api.letsencrypt.org/directory";

    [Setting("A file with the root of the directory's own certificate.", Default = "the system's authorities")]
    public DiskPath? Trust { get; init; }

    [Setting("The account that you have with an authority that asks for one (external account binding).", Default = "none")]
    public ExternalAccountSettings? ExternalAccount { get; init; }

    [Setting("The ways to prove that a name is yours, in the order in which they are tried. A wildcard is always proved by DNS.",
        Default = "\"http\", \"tls-alpn\", and \"dns\" if `dns` has a server or a program")]
    public IReadOnlyList<ChallengeType>? Challenges { get; init; }

    [Setting("Where the authority's requests to port 80 arrive. Roost listens there for the moment if no site does.")]
    public ListenAddress HttpListen { get; init; } = ListenAddress.Parse(":80");

    [Setting("The same for port 443.")]
    public ListenAddress TlsListen { get; init; } = ListenAddress.Parse(":443");

    [Setting("How the records for a proof by DNS are made.", Default = "by hand")]
    public DnsProofSettings Dns { get; init; } = new();

    public bool IsLetsEncrypt =>
        Urls.TryParse(Directory, out var url) && url.Host.EndsWith(".letsencrypt.org", StringComparison.Ordinal);
}

internal sealed record ExternalAccountSettings : Section
{
    [Setting("The key's identifier, as the authority gave it.")]
    public required string KeyId { get; init; }

    [Setting("The HMAC key, in Base64.")]
    public required Secret Secret { get; init; }
}

internal sealed record DnsProofSettings : Section
{
    [Setting("The zone's primary server, which is sent signed updates (RFC 2136).", Default = "none")]
    public NameServer? Server { get; init; }

    [Setting("The name of the TSIG key that `server` takes updates with.")]
    public string? KeyName { get; init; }

    [Setting("That key, in Base64.")]
    public Secret? Secret { get; init; }

    [Setting("That key's algorithm.")]
    public TsigAlgorithm Algorithm { get; init; }

    [Setting("A program, in place of `server`. It is also given `present` or `cleanup`, the record's name and its text.", Default = "none")]
    public IReadOnlyList<string>? Command { get; init; }

    [Setting("How long a record is given to reach all of the zone's servers before the authority is asked.", Min = "0", Max = "1h")]
    public TimeSpan Wait { get; init; } = TimeSpan.FromSeconds(30);

    [Inline]
    public ProgramSettings Program { get; init; } = new();
}
