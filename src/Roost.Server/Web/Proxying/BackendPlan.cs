using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Roost.Configuration;
using Roost.Services;

namespace Roost.Web.Proxying;

internal sealed record HealthPlan(Probe Probe, TimeSpan Interval, TimeSpan Timeout, int Failures);

/// <summary>How a back end is reached and watched. While it stays equal, connections and health survive a reload.</summary>
internal sealed record BackendPlan(BackendAddress Address, TimeSpan ConnectTimeout)
{
    public string Name { get; init; } = Address.Text;

    public string Origin { get; } = $"{Address.Origin.Scheme}://{Address.Origin.Authority}";

    /// <summary>Its host's name means nothing to it, so it is better served by the client's.</summary>
    public bool IsNameless { get; init; }

    public UnixDomainSocketEndPoint? Socket { get; init; }

    public string? TlsName { get; init; }

    /// <summary>As PEM; null for the system's.</summary>
    public string? Trusted { get; init; }

    public bool Verifies { get; init; } = true;

    public HealthPlan? Health { get; init; }

    public static BackendPlan Compile(BackendAddress address, ProxySettings proxy, Compilation compilation)
    {
        var settings = proxy.Cluster;
        return new BackendPlan(address, settings.ConnectTimeout)
        {
            IsNameless = address.Socket is not null,
            Socket = address.Socket is { } socket ? SocketAt(socket, proxy.Where(nameof(proxy.To)), compilation) : null,
            TlsName = settings.TlsName,
            Trusted = settings.Trust is { } file ? ReadTrusted(file, settings.Where(nameof(settings.Trust)), compilation) : null,
            Verifies = settings.Verify,
            Health = settings.Health is not { } health ? null
                : new HealthPlan(Probe.For(health.Path, proxy.Relay), health.Interval, health.Timeout, health.Failures),
        };
    }

    public static BackendPlan OfApp(EndPoint address, string name) =>
        new(BackendAddress.Parse($"http://{address}"), new ClusterSettings().ConnectTimeout) { Name = name, IsNameless = true };

    /// <summary>The name comes from the configuration. Left to itself, the HTTP client would take it from a client's <c>Host</c>.</summary>
    public SslClientAuthenticationOptions TlsOptions(bool http2) => new()
    {
        TargetHost = TlsName ?? Address.Origin.IdnHost,

        // Offered alone, HTTP/2 could fail the handshake, and any client's gRPC call would have a sound back end taken for down.
        ApplicationProtocols = http2 ? [SslApplicationProtocol.Http2, SslApplicationProtocol.Http11] : [SslApplicationProtocol.Http11],
        CertificateChainPolicy = Trusted is null ? null : PolicyFor(Trusted),
        RemoteCertificateValidationCallback = Verifies ? null : (_, certificate, _, _) => certificate is not null,
    };

    private static X509ChainPolicy PolicyFor(string pem)
    {
        var policy = new X509ChainPolicy { TrustMode = X509ChainTrustMode.CustomRootTrust, RevocationMode = X509RevocationMode.NoCheck };
        policy.CustomTrustStore.ImportFromPem(pem);
        return policy;
    }

    private static UnixDomainSocketEndPoint? SocketAt(DiskPath path, Location? origin, Compilation compilation)
    {
        try
        {
            return new UnixDomainSocketEndPoint(path.From(compilation.Folder));
        }
        catch (ArgumentOutOfRangeException)
        {
            compilation.Diagnostics.Error(origin, $"{path.From(compilation.Folder)} is too long for a socket.", "Keep it under 100 bytes.");
            return null;
        }
    }

    private static string? ReadTrusted(DiskPath file, Location? origin, Compilation compilation)
    {
        try
        {
            var pem = File.ReadAllText(compilation.Use(file));
            return PolicyFor(pem).CustomTrustStore.Count > 0 ? pem : throw new CryptographicException("It holds no certificate.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or CryptographicException)
        {
            compilation.Diagnostics.Error(origin, $"{file} cannot be used. {error.Message}", "Name a PEM file with the authority's certificate.");
            return null;
        }
    }
}
