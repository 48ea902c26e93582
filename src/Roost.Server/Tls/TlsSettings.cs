using Roost.Configuration;

namespace Roost.Tls;

internal enum Issuer
{
    SelfSigned,
}

/// <summary>A service's <c>tls</c>.</summary>
internal sealed record TlsSettings : Section
{
    [Setting("Has Roost make the certificate, in place of `cert`.", Shorthand = true)]
    public Issuer? Issuer { get; init; }

    [Setting("A PEM file with the certificate and then its chain, or a PFX file. A changed file is read again.")]
    public DiskPath? Cert { get; init; }

    [Setting("The PEM file with the private key.", Default = "the `cert` file")]
    public DiskPath? Key { get; init; }

    [Setting("The password of the key or of the PFX file.")]
    public string? Password { get; init; }
}
