using System.Collections.Frozen;
using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;

namespace Roost.Tls;

/// <summary>A certificate with its key and chain, ready for handshakes. Sessions resume only among handshakes that use the same one.</summary>
internal sealed class ServerCertificate
{
    private readonly SslStreamCertificateContext _context;

    public ServerCertificate(X509Certificate2 leaf, X509Certificate2Collection chain)
    {
        // Windows cannot shake hands with a key that was never in a PFX.
        Leaf = OperatingSystem.IsWindows() ? X509CertificateLoader.LoadPkcs12(leaf.Export(X509ContentType.Pkcs12), password: null) : leaf;
        _context = SslStreamCertificateContext.Create(Leaf, chain, offline: true);
        Options = OptionsFor(null);
        Http1Options = OptionsFor([SslApplicationProtocol.Http11]);
        Http2Options = OptionsFor([SslApplicationProtocol.Http2, SslApplicationProtocol.Http11]);
        Http3Options = OptionsFor([SslApplicationProtocol.Http3]);
    }

    public X509Certificate2 Leaf { get; }

    /// <summary>The certificate as scripts see it.</summary>
    public FrozenDictionary<string, string> Variables => field ??= CertificateVariables.Of(Leaf);

    /// <summary>For protocols that negotiate nothing in the handshake.</summary>
    public SslServerAuthenticationOptions Options { get; }

    public SslServerAuthenticationOptions Http1Options { get; }

    public SslServerAuthenticationOptions Http2Options { get; }

    public SslServerAuthenticationOptions Http3Options { get; }

    private SslServerAuthenticationOptions OptionsFor(List<SslApplicationProtocol>? protocols) => new()
    {
        ServerCertificateContext = _context,
        ApplicationProtocols = protocols,
        EnabledSslProtocols = SslProtocols.Tls12 | SslProtocols.Tls13,
        AllowRenegotiation = false,
    };
}
