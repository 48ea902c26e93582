using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Roost.Access;
using Roost.Configuration;
using Roost.Mail.Addressing;
using Roost.Network;
using Roost.Services;

namespace Roost.Mail.Outgoing;

internal enum RelayTls
{
    /// <summary>STARTTLS if it is offered, with any certificate.</summary>
    Opportunistic,
    Starttls,
    Implicit,
    None,
}

internal sealed record RelaySettings : Section
{
    [Setting("Its name or address, and its port if that is not 25: \"smtp.example.net:587\".", Shorthand = true)]
    public required RelayAddress Address { get; init; }

    [Setting("The name to sign in with.", Default = "no login")]
    public string? User { get; init; }

    [Setting("The password for `user`.", Default = "none")]
    public string? Password { get; init; }

    [Setting("\"starttls\" and \"implicit\" insist on TLS and a valid certificate; \"opportunistic\" uses TLS if it can.",
        Default = "\"implicit\" at port 465, \"starttls\" with a `user`, else \"opportunistic\"")]
    public RelayTls? Tls { get; init; }

    [Setting("A PEM file of the certificates to trust for it, such as its own self-signed one.", Default = "the system's")]
    public DiskPath? Trust { get; init; }
}

internal sealed record RelayAddress(string Host, int Port) : ISettingValue<RelayAddress>
{
    public static string Kind => "address";

    public static RelayAddress Parse(string text)
    {
        var colon = text.EndsWith(']') || Addresses.Parse(text) is not null ? -1 : text.LastIndexOf(':');
        var (name, digits) = colon < 0 ? (text.Trim('[', ']'), "25") : (text[..colon].Trim('[', ']'), text[(colon + 1)..]);
        return (Addresses.Parse(name)?.ToString() ?? MailDomain.Normalize(name)) is { } host && PortNumber.In(digits) is { } port
            ? new RelayAddress(host, port)
            : throw new SettingException("That is not the address of a mail server.", "Write it like \"smtp.example.net:587\" or \"192.0.2.7:25\".");
    }

    public override string ToString() => Host.Contains(':') ? $"[{Host}]:{Port}" : $"{Host}:{Port}";
}

/// <summary>The server that takes all outgoing mail, with its settings checked.</summary>
internal sealed class Relay
{
    private const int ImplicitTlsPort = 465;

    public Relay(RelaySettings settings, Compilation compilation)
    {
        var diagnostics = compilation.Diagnostics;
        var isHere = settings.Address.Host == "localhost" || (Addresses.Parse(settings.Address.Host) is { } ip && ClientRule.Local.Matches(ip));
        Settings = settings;
        Tls = settings.Tls ?? (settings.Address.Port == ImplicitTlsPort ? RelayTls.Implicit
            : (settings.User is not null && !isHere) || settings.Trust is not null ? RelayTls.Starttls
            : RelayTls.Opportunistic);
        if (settings.Gives(nameof(settings.User)) != settings.Gives(nameof(settings.Password)))
        {
            diagnostics.Error(settings.Origin.Table, "A login at the relay needs both `user` and `password`.", "Give both, or neither.");
        }

        if (!ChecksCertificate && settings.User is not null && !isHere)
        {
            diagnostics.Warning(settings.Where(nameof(settings.Tls)), "The relay's password can be read on the way.", "Set tls = \"starttls\".");
        }

        if (!ChecksCertificate && settings.Trust is not null)
        {
            diagnostics.Error(settings.Where(nameof(settings.Trust)), "`trust` has no effect with this `tls`.", "Set tls = \"starttls\".");
        }

        Trusted = settings.Trust is { } file ? Load(compilation.Use(file), settings.Where(nameof(settings.Trust)), diagnostics) : null;
    }

    public RelaySettings Settings { get; }

    public RelayTls Tls { get; }

    public bool ChecksCertificate => Tls is RelayTls.Starttls or RelayTls.Implicit;

    /// <summary>Null for the system's.</summary>
    public X509Certificate2Collection? Trusted { get; }

    private static X509Certificate2Collection Load(string path, Location? where, Diagnostics diagnostics)
    {
        var (certificates, cause) = (new X509Certificate2Collection(), "It holds none.");
        try
        {
            certificates.ImportFromPemFile(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or CryptographicException)
        {
            cause = error.Message;
        }

        if (certificates.Count == 0)
        {
            diagnostics.Error(where, $"No certificate can be read from {path}. {cause}",
                "Name a PEM file with the relay's certificate or its issuer's.");
        }

        return certificates;
    }
}
