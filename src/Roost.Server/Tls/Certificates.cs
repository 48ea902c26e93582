using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Text;
using Roost.Access;
using Roost.Configuration;
using Roost.Files;

namespace Roost.Tls;

/// <summary>The server's certificates. One that has not changed stays the same object over a reload, so that its sessions still resume.</summary>
internal sealed class Certificates(TimeProvider time)
{
    private static readonly TimeSpan RenewAhead = TimeSpan.FromDays(30);

    private readonly ConcurrentDictionary<string, Entry> _known = new();

    /// <summary>Null once an error is reported. Nothing is written before <see cref="Keep"/>.</summary>
    /// <param name="dataFolder">Where self-signed certificates are kept; null to keep them in memory.</param>
    public ServerCertificate? Load(TlsSettings settings, IReadOnlyList<HostPattern> hosts, string folder, string? dataFolder, Diagnostics diagnostics)
    {
        try
        {
            switch (settings)
            {
                case { Issuer: Issuer.SelfSigned, Cert: null, Key: null, Password: null }:
                    return LoadSelfSigned([.. hosts.Where(SelfSigned.CanName).Select(host => host.Ascii)], dataFolder);
                case { Issuer: null, Cert: { } cert }:
                    var certificate = LoadFiles(cert.From(folder), settings.Key?.From(folder), settings.Password);
                    CheckDates(certificate, settings, diagnostics);
                    return certificate;
                case { Issuer: null } when settings.Gives(nameof(settings.Issuer)) || settings.Gives(nameof(settings.Cert)):
                    return null;
                default:
                    throw new SettingException("`tls` needs either a certificate file or an issuer.",
                        "Write tls = { cert = \"site.pem\", key = \"site.key\" } or tls = \"self-signed\".");
            }
        }
        catch (SettingException error)
        {
            diagnostics.Error(settings.Origin.Table, error.Message, error.Remedy);
            return null;
        }
    }

    /// <summary>Stores the new self-signed certificates among those in use, and forgets all that are not in use.</summary>
    /// <exception cref="IOException">One could not be stored. It works all the same, until the server stops.</exception>
    public void Keep(IReadOnlySet<ServerCertificate> inUse)
    {
        foreach (var (key, entry) in _known)
        {
            if (!inUse.Contains(entry.Certificate))
            {
                _known.TryRemove(key, out _);
            }
            else if (entry.Unsaved is var (path, pem))
            {
                OwnFiles.CreateFolder(Path.GetDirectoryName(path)!);
                OwnFiles.Replace(path, pem);
                _known[key] = entry with { Unsaved = null };
            }
        }
    }

    private static string Digest(ReadOnlySpan<byte> bytes) => Convert.ToHexStringLower(SHA256.HashData(bytes), 0, 16);

    private static ServerCertificate? ReadStored(string? path)
    {
        try
        {
            return path is null ? null : CertificateFiles.Parse(CertificateFiles.Read(path), key: null, password: null);
        }
        catch (SettingException)
        {
            // Missing or damaged; another is as good.
            return null;
        }
    }

    private ServerCertificate LoadFiles(string certPath, string? keyPath, string? password)
    {
        var (cert, key) = (CertificateFiles.Read(certPath), keyPath is null ? null : CertificateFiles.Read(keyPath));
        var identity = Digest([.. cert, 0, .. key ?? [], 0, .. Encoding.UTF8.GetBytes(password ?? "")]);
        return _known.GetOrAdd(identity, _ => new Entry(CertificateFiles.Parse(cert, key, password))).Certificate;
    }

    private ServerCertificate LoadSelfSigned(string[] names, string? dataFolder)
    {
        var name = $"self-signed-{Digest(Encoding.UTF8.GetBytes(string.Join(' ', names.Order(StringComparer.Ordinal))))}.pem";
        var path = dataFolder is null ? null : Path.Join(dataFolder, "tls", name);
        var entry = _known.GetValueOrDefault(name) ?? (ReadStored(path) is { } stored ? new Entry(stored) : null);
        if (entry is null || entry.Certificate.Leaf.NotAfter < time.GetUtcNow() + RenewAhead)
        {
            var pem = Encoding.ASCII.GetBytes(SelfSigned.Create(names, time.GetUtcNow()));
            entry = new Entry(CertificateFiles.Parse(pem, key: null, password: null), path is null ? null : (path, pem));
        }

        return (_known[name] = entry).Certificate;
    }

    private void CheckDates(ServerCertificate certificate, TlsSettings settings, Diagnostics diagnostics)
    {
        if (certificate.Leaf.NotAfter < time.GetUtcNow())
        {
            diagnostics.Warning(settings.Where(nameof(settings.Cert)),
                $"The certificate for {certificate.Leaf.Subject} expired on {certificate.Leaf.NotAfter:yyyy-MM-dd}.",
                    "Renew it; clients will refuse it.");
        }
    }

    private sealed record Entry(ServerCertificate Certificate, (string Path, byte[] Pem)? Unsaved = null);
}
