using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Roost.Access;

namespace Roost.Tls;

internal static class SelfSigned
{
    // The longest that Apple's systems accept.
    private static readonly TimeSpan Lifetime = TimeSpan.FromDays(824);

    /// <summary>A new certificate and its key, as PEM. It is valid for the names, and for this machine as seen from itself.</summary>
    public static string Create(IReadOnlyList<string> names, DateTimeOffset now)
    {
        var alternatives = new SubjectAlternativeNameBuilder();
        foreach (var name in names.Union(["localhost", $"{IPAddress.Loopback}", $"{IPAddress.IPv6Loopback}"]))
        {
            if (Addresses.Parse(name) is { } address)
            {
                alternatives.AddIpAddress(address);
            }
            else
            {
                alternatives.AddDnsName(name);
            }
        }

        // RFC 5280 limits a common name to 64 characters.
        var subject = new X500DistinguishedNameBuilder();
        subject.AddCommonName(names.FirstOrDefault(name => name.Length <= 64) ?? "localhost");
        subject.AddOrganizationName("Roost, self-signed");
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest(subject.Build(), key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(alternatives.Build());
        request.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForEndEntity(critical: true));
        request.CertificateExtensions.Add(new X509SubjectKeyIdentifierExtension(request.PublicKey, critical: false));
        request.CertificateExtensions.Add(new X509EnhancedKeyUsageExtension([new Oid("1.3.6.1.5.5.7.3.1", "serverAuth")], critical: false));
        using var certificate = request.CreateSelfSigned(now.AddDays(-1), now + Lifetime);
        return $"{certificate.ExportCertificatePem()}\n{key.ExportPkcs8PrivateKeyPem()}\n";
    }

    /// <summary>Whether a certificate can name the host: only a whole first label may be a wildcard (RFC 9525, section 6.3).</summary>
    public static bool CanName(HostPattern host) =>
        (host.Ascii is ['*', '.', .. var rest] ? rest : host.Ascii) is var name && Uri.CheckHostName(name) != UriHostNameType.Unknown;
}
