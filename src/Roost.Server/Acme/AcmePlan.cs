using System.Net.Mail;
using System.Security.Cryptography.X509Certificates;
using Roost.Access;
using Roost.Configuration;
using Roost.Network;
using Roost.Services;
using Roost.Tls;

namespace Roost.Acme;

/// <summary><c>[acme]</c>, checked and ready to run.</summary>
internal sealed class AcmePlan
{
    /// <summary>Comes after the services, which say what is to be ordered.</summary>
    public AcmePlan(AcmeSettings settings, Compilation compilation)
    {
        (Settings, Dns) = (settings, compilation.Commons.Dns);
        var diagnostics = compilation.Diagnostics;
        if (!Urls.TryParse(settings.Directory, out var directory) || !OutgoingHttp.IsSafe(directory))
        {
            diagnostics.Error(settings.Where(nameof(settings.Directory)), "`directory` is not an https URL.", "Copy it from the authority's manual.");
        }

        if (settings.Email is { } email && !(MailAddress.TryCreate(email, out var parsed) && parsed.Address == email))
        {
            diagnostics.Error(settings.Where(nameof(settings.Email)), $"`{email}` is not an e-mail address.", "Write one, or leave the key out.");
        }

        if (settings.Challenges is [])
        {
            diagnostics.Error(settings.Where(nameof(settings.Challenges)), "No way to prove a name is left.", "List one, such as \"http\".");
        }

        Trust = settings.Trust is { } file ? ReadTrust(compilation.Use(file), diagnostics) : null;
        ExternalKey = settings.ExternalAccount is { } account ? Decode(account.Secret, account, diagnostics) : null;
        Records = CompileRecords(settings.Dns, compilation);
        foreach (var (slot, _, origin, _) in compilation.Certificates.Where(use =>
            use.Slot is { Source: CertificateSource.Auto, Hosts: [['*', ..]] }))
        {
            if (Records is null && !settings.Gives(nameof(settings.Dns)))
            {
                diagnostics.Warning(origin, $"{slot.Hosts[0]} can be proved only by a DNS record, to be made by hand for every renewal.",
                    "Give [acme.dns] a `server` or a `command`; or write an empty [acme.dns] to agree to that.");
            }
        }
    }

    public AcmeSettings Settings { get; }

    public NameService Dns { get; }

    public X509Certificate2Collection? Trust { get; }

    public byte[]? ExternalKey { get; }

    /// <summary>Null if records are made by hand.</summary>
    public IDnsRecords? Records { get; }

    // RFC 8738, section 7: DNS says nothing about an address. Its proof by TLS is left out, as nothing needs it.
    public IReadOnlyList<ChallengeType> ChallengesFor(string host) =>
        host is ['*', ..] ? [ChallengeType.Dns]
        : Addresses.Parse(host) is not null ? [ChallengeType.Http]
        : Settings.Challenges ?? [ChallengeType.Http, ChallengeType.TlsAlpn, .. Records is null ? [] : new[] { ChallengeType.Dns }];

    // Authorities hand keys out in both of RFC 4648's alphabets, with and without padding.
    private static byte[]? Decode(Secret secret, Section holder, Diagnostics diagnostics)
    {
        var text = secret.Text.Trim().TrimEnd('=').Replace('-', '+').Replace('_', '/');
        var bytes = new byte[text.Length];
        if (Convert.TryFromBase64String(text.PadRight((text.Length + 3) / 4 * 4, '='), bytes, out var length))
        {
            return bytes[..length];
        }

        diagnostics.Error(holder.Where(nameof(Secret)), "The secret is not in Base64.", "Copy it again, whole.");
        return null;
    }

    private static IDnsRecords? CompileRecords(DnsProofSettings dns, Compilation compilation)
    {
        var hasProgramKeys = !dns.Program.Origin.Properties.IsEmpty;
        switch (dns)
        {
            case { Server: { } server, KeyName: { } name, Secret: { } secret, Command: null } when !hasProgramKeys:
                return Decode(secret, dns, compilation.Diagnostics) is { } key
                    ? new DnsUpdates(server, name, dns.Algorithm, key, compilation.Time)
                    : null;
            case { Server: null, KeyName: null, Secret: null, Command: { } command }:
                var log = dns.Program.Compile(compilation);
                return dns.Program.CallOf(command, dns.Where(nameof(dns.Command)), compilation) is { } call
                    ? new DnsProgram(call, log, compilation.Time)
                    : null;
            case { Server: null, KeyName: null, Secret: null } when !hasProgramKeys:
                return null;
            default:
                compilation.Diagnostics.Error(dns.Origin.Table, "[acme.dns] is incomplete, or has keys that do not go together.",
                    "Give `server`, `key_name` and `secret`; or a `command`; or none of them, to make the records by hand.");
                return null;
        }
    }

    private X509Certificate2Collection? ReadTrust(string path, Diagnostics diagnostics)
    {
        try
        {
            return CertificateFiles.ParseAuthorities(CertificateFiles.Read(path));
        }
        catch (SettingException error)
        {
            diagnostics.Error(Settings.Where(nameof(Settings.Trust)), error.Message, error.Remedy);
            return null;
        }
    }
}
