using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json;
using Roost.Access;
using Roost.Configuration;
using Roost.Tls;

namespace Roost.Admin;

internal enum ExportFormat
{
    Pem,
    Der,
    Pfx,
}

/// <param name="Source">"auto", "imported", "self-signed", "authority", "request" or "file".</param>
/// <param name="Chain">The subjects of the certificates that are sent after it.</param>
/// <param name="Request">For a key that waits for its certificate, the signing request.</param>
internal sealed record CertificateReport(
    string Name, string Source, IReadOnlyList<string> Hosts, string? Subject, string? Issuer, DateTimeOffset? NotBefore, DateTimeOffset? NotAfter,
    string? Key, string? Serial, string? Sha256, IReadOnlyList<string> Chain, IReadOnlyList<string> UsedBy, IReadOnlyList<string> Warnings,
    string? Request);

/// <summary>All that an administrator does with certificates. Bad input is a <see cref="SettingException"/>.</summary>
/// <param name="uses">What the configuration asks for.</param>
/// <param name="changed">Has a running server take up the store.</param>
/// <param name="order">Has a running server order an automatic certificate now.</param>
internal sealed class CertificateDesk(
    CertificateStore store, IReadOnlyList<CertificateUse> uses, TimeProvider time, Action changed, Func<CertificateSlot, Task> order)
{
    private const string RequestPrefix = "request/";
    private const string RequestLabel = "CERTIFICATE REQUEST";
    private const int LongestName = 253;

    // Less than a command waits for its answer.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(100);
    private static readonly PbeParameters Encryption = new(PbeEncryptionAlgorithm.Aes256Cbc, HashAlgorithmName.SHA256, 100_000);

    public CertificateReport[] List()
    {
        var notes = store.ReadNotes();
        return [.. Entries().Select(entry => Describe(entry, notes))];
    }

    public CertificateReport Show(string name) => Describe(Find(name), store.ReadNotes());

    /// <param name="name">By default the certificate's first host.</param>
    public CertificateReport Import(IEnumerable<byte[]> files, string? name, string? password, bool replace, string[]? fileNames = null)
    {
        // The key may be in the store already: from `csr`, or from the certificate that this one renews.
        var (given, records) = (new CertificateFiles(files, password, fileNames), store.ReadAll());
        var holders = records.Values.Where(record => record.Source is CertificateSource.Request or CertificateSource.Imported)
            .Select(record => (record.Name, Key: KeyOf(record))).Where(holder => holder.Key is not null).ToList();
        var certificate = given.ToServerCertificate(holders.Select(holder => holder.Key!));
        var owner = holders.Find(holder =>
            PrivateKeys.Attach(holder.Key!, X509CertificateLoader.LoadCertificate(certificate.Leaf.RawData)) is not null).Name;
        var request = owner?.StartsWith(RequestPrefix, StringComparison.Ordinal) == true ? owner : null;
        name ??= request?[RequestPrefix.Length..] ?? owner ?? certificate.Hosts.ElementAtOrDefault(0) ?? "";
        CheckName(name, replace || owner == name || request == RequestPrefix + name);
        var report = Save(new StoredCertificate(name, CertificateSource.Imported, certificate.WholePem), request);
        return report with { Warnings = [.. report.Warnings.Union(FlawsOf(certificate))] };
    }

    public CertificateReport SelfSign(IReadOnlyList<string> hosts, string? name, KeyType keyType, TimeSpan? lifetime, bool isForClient, bool replace)
    {
        var names = isForClient && hosts is [{ Length: > 0 and <= 64 }] ? hosts
            : isForClient ? throw new SettingException("A client's certificate has one name, of at most 64 characters.", "Give the user's name.")
            : Parse(hosts);
        CheckName(name ??= names[0], replace);
        return Save(Sign(name, names, PrivateKeys.Create(keyType), lifetime ?? CertificateMaker.Lifetime, isForClient));
    }

    /// <param name="subject">Such as "O=Example, C=GB". The first host is added as the common name, unless it has one.</param>
    public CertificateReport Request(IReadOnlyList<string> hosts, string? name, KeyType keyType, string? subject, bool replace)
    {
        var (names, key) = (Parse(hosts), PrivateKeys.Create(keyType));
        CheckName(name ??= names[0], mayExist: true);
        if (!replace && store.ReadAll().ContainsKey(RequestPrefix + name))
        {
            throw new SettingException($"There is a request for `{name}` already, whose key would be lost.",
                $"`roost cert show {RequestPrefix}{name}` prints it, and --replace makes a new one.");
        }

        var request = PemEncoding.WriteString(RequestLabel, CertificateMaker.Request(names, key, SubjectOf(subject, names)));
        return Save(new StoredCertificate(RequestPrefix + name, CertificateSource.Request, $"{key.ExportPkcs8PrivateKeyPem()}\n{request}\n"));
    }

    public byte[] Export(string name, ExportFormat format, bool withKey, string? password)
    {
        var entry = name == CertificateStore.AuthorityName ? new Entry(name, CertificateSource.Authority, store.Authority(), null) : Find(name);
        var certificate = entry.Certificate ?? throw new OperationException($"`{entry.Name}` has no certificate to export.");
        return (format, withKey) switch
        {
            (ExportFormat.Pfx, _) or (_, true) when entry.Source == CertificateSource.Authority => throw new SettingException(
                "The authority's key stays in the store: with it, anyone could pose as any site to those who trust it.", "Export it as PEM or DER."),
            (ExportFormat.Pfx, _) => new X509Certificate2Collection((X509Certificate2[])[certificate.Leaf, .. certificate.Issuers])
                .ExportPkcs12(Encryption, password ?? ""),
            (ExportFormat.Der, true) => throw new SettingException("A DER file holds one certificate, and no key.", "Export it as PEM or PFX."),
            (_, false) when password is not null => throw new SettingException("Only a key can have a password.", "Add --with-key."),
            (ExportFormat.Der, _) => certificate.Leaf.RawData,
            _ => Encoding.ASCII.GetBytes(!withKey ? certificate.ChainPem : password is null ? certificate.WholePem
                : $"{PrivateKeys.Of(certificate.Leaf).ExportEncryptedPkcs8PrivateKeyPem(password, Encryption)}\n{certificate.ChainPem}"),
        };
    }

    public async Task<CertificateReport> RenewAsync(string name)
    {
        var entry = Find(name);
        var slot = UsesOf(entry).FirstOrDefault()?.Slot;
        switch (entry)
        {
            case { Source: CertificateSource.SelfSigned, Certificate: { } old }:
                var lifetime = slot?.Source == CertificateSource.SelfSigned ? CertificateMaker.Lifetime : old.Lifetime - TimeSpan.FromDays(1);
                return Save(Sign(entry.Name, old.Hosts, PrivateKeys.Of(old.Leaf), lifetime, CertificateMaker.IsForClient(old)));
            case { Source: CertificateSource.Auto } when slot?.Source == CertificateSource.Auto:
                var ordering = order(slot);
                await ordering.WaitAsync(Patience).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
                return !ordering.IsCompleted ? throw new OperationException("The order is still under way. `roost status` will show how it ends.")
                    : ordering.IsCanceled ? throw new OperationException("The order was given up, as Roost stops or no longer needs it.")
                    : slot.Problem is { } problem ? throw new OperationException(problem)
                    : Show(entry.Name);
            default:
                throw new OperationException(entry.Source == CertificateSource.Auto
                    ? $"No service has tls = \"auto\" for `{entry.Name}`, so Roost cannot prove the name."
                    : $"Roost cannot renew `{entry.Name}`. For one from an authority, `roost cert csr` makes a request.");
        }
    }

    public string Remove(string name)
    {
        var entry = Find(name, byHost: false);
        if (UsesOf(entry).FirstOrDefault() is { } use)
        {
            throw new OperationException($"{use.Service} uses `{entry.Name}`. Change its `tls` first.");
        }

        store.Remove(entry.Name);
        return entry.Name;
    }

    private static string[] Parse(IReadOnlyList<string> hosts) => hosts is [] ? throw new SettingException("No host is named.", "Give one.") :
    [
        .. hosts.Select(host => HostPattern.Parse(host).Ascii).Distinct().Select(host => CertificateMaker.CanName(host) ? host
            : throw new SettingException($"No certificate can name `{host}`.", "Give a name, an address, or a wildcard such as \"*.example.org\".")),
    ];

    private static X500DistinguishedName SubjectOf(string? given, string[] hosts)
    {
        try
        {
            var own = CertificateMaker.NameFor(hosts);
            return given is null ? own : new(given.Contains("CN=", StringComparison.OrdinalIgnoreCase) ? given : $"{own.Name}, {given}");
        }
        catch (CryptographicException)
        {
            throw new SettingException($"`{given}` is not a subject.", "Write it as \"O=Example Ltd, L=Leeds, C=GB\".");
        }
    }

    private static AsymmetricAlgorithm? KeyOf(StoredCertificate record)
    {
        try
        {
            return CertificateFiles.FromPem(record.Pem).Keys.ElementAtOrDefault(0);
        }
        catch (SettingException)
        {
            return null;
        }
    }

    private void CheckName(string name, bool mayExist)
    {
        if (name is "" or CertificateStore.AuthorityName or { Length: > LongestName } || name.Any(c => c is '/' or '\\' || char.IsControl(c)))
        {
            throw new SettingException($"A certificate cannot be called `{name}`.", "Give it another name, without slashes, with --name.");
        }

        if (!mayExist && store.ReadAll().ContainsKey(name))
        {
            throw new SettingException($"There is a certificate `{name}` already, whose key would be lost.",
                "Add --replace, or give another --name.");
        }
    }

    private StoredCertificate Sign(string name, IReadOnlyList<string> hosts, AsymmetricAlgorithm key, TimeSpan lifetime, bool isForClient)
    {
        var (authority, now) = (store.Authority(), time.GetUtcNow());
        if (lifetime <= TimeSpan.Zero || lifetime > authority.NotAfter - now)
        {
            throw new SettingException("A certificate must be valid for some time, and not outlast its authority.", "Give a time such as 365d.");
        }

        return new StoredCertificate(name, CertificateSource.SelfSigned, (isForClient
            ? CertificateMaker.ForClient(hosts[0], key, authority, now, lifetime)
            : CertificateMaker.ForServer(hosts, key, authority, now, lifetime)).WholePem);
    }

    private CertificateReport Save(StoredCertificate record, string? superseding = null)
    {
        store.Save(record, superseding);
        changed();
        return Show(record.Name);
    }

    // Besides the store: files, and what is yet to be ordered.
    private List<Entry> Entries() =>
    [
        .. store.ReadAll().Values.Select(record => new Entry(record.Name, record.Source, record.Certificate, record))
            .Concat(uses.Select(use => use.Slot).Where(slot => slot.Source is CertificateSource.File or CertificateSource.Auto)
                .Select(slot => new Entry(slot.Name, slot.Source, slot.Source == CertificateSource.File ? slot.Current : null, null)))
            .DistinctBy(entry => entry.Name).OrderBy(entry => entry.Name, StringComparer.Ordinal),
    ];

    private Entry Find(string name, bool byHost = true)
    {
        var entries = Entries();
        var forHost = entries.FindAll(entry => byHost && HostsOf(entry).Contains(name, StringComparer.OrdinalIgnoreCase));
        return entries.Find(entry => entry.Name == name) ?? entries.Find(entry => entry.Name == CertificateSlots.AutoPrefix + name)
            ?? (forHost is [var only] ? only : throw (forHost is []
                ? new NotFoundException(
                    $"There is no certificate `{name}`. {Spelling.Suggest(name, entries.Select(each => each.Name), "`roost cert list` shows them.")}")
                : new OperationException(
                    $"Several certificates are for {name}. Name one of: {string.Join(", ", forHost.Select(entry => entry.Name))}.")));
    }

    private IEnumerable<CertificateUse> UsesOf(Entry entry) => uses.Where(use => use.Slot.Name == entry.Name);

    private IReadOnlyList<string> HostsOf(Entry entry) => entry.Certificate?.Hosts ?? UsesOf(entry).FirstOrDefault()?.Slot.Hosts ?? [];

    private IEnumerable<string> FlawsOf(ServerCertificate certificate) =>
        Chains.FlawsOf(certificate, time.GetUtcNow()).Select(flaw => $"{flaw.Problem} {flaw.Remedy}");

    private CertificateReport Describe(Entry entry, Dictionary<string, OrderNote> notes)
    {
        var (certificate, leaf) = (entry.Certificate, entry.Certificate?.Leaf);
        var start = entry.Source == CertificateSource.Request
            ? entry.Record!.Pem.IndexOf($"-----BEGIN {RequestLabel}", StringComparison.Ordinal) : -1;
        string?[] warnings =
        [
            UsesOf(entry).FirstOrDefault()?.Slot.Problem ?? notes.GetValueOrDefault(entry.Name)?.Problem,
            entry is { Record: not null, Certificate: null } && start < 0 ? "Its record is damaged." : null,
            certificate is null
                ? null : CertificateChecks.ExpiryOf(entry.Name, certificate, entry.Source == CertificateSource.Auto, time.GetUtcNow())?.Problem,
            .. certificate is not null && entry.Source is CertificateSource.Imported or CertificateSource.File ? FlawsOf(certificate!) : [],
        ];
        return new CertificateReport(
            entry.Name, JsonNamingPolicy.KebabCaseLower.ConvertName($"{entry.Source}"),
            entry.Source == CertificateSource.Authority ? [] : HostsOf(entry), leaf?.Subject, leaf?.Issuer,
            certificate?.NotBefore, certificate?.NotAfter, leaf is null ? null : PrivateKeys.Describe(PrivateKeys.Of(leaf)),
            leaf?.SerialNumber, leaf?.GetCertHashString(HashAlgorithmName.SHA256), [.. certificate?.Issuers.Select(each => each.Subject) ?? []],
            [.. UsesOf(entry).Select(use => use.Service).Distinct()], [.. warnings.OfType<string>()], start < 0 ? null : entry.Record!.Pem[start..]);
    }

    private sealed record Entry(string Name, CertificateSource Source, ServerCertificate? Certificate, StoredCertificate? Record);
}
