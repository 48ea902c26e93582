using System.Net;

namespace Roost.Testing;

internal static class TrustingClient
{
    /// <summary>It takes any certificate.</summary>
    public static HttpClient Create(DecompressionMethods accepted = default) => new(new SocketsHttpHandler
    {
        UseProxy = false,
        AutomaticDecompression = accepted,
        SslOptions = { RemoteCertificateValidationCallback = (_, certificate, _, _) => certificate is not null },
    });
}
