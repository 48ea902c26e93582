using Roost.Configuration;
using Roost.State;

namespace Roost.Tls;

/// <summary>What is wrong with the certificates of a configuration, or soon will be.</summary>
internal static class CertificateChecks
{
    private static readonly TimeSpan Notice = TimeSpan.FromDays(30);

    /// <param name="store">Opened only if a certificate is to come from it.</param>
    public static void Run(IReadOnlyList<CertificateUse> uses, Func<CertificateStore> store, DateTimeOffset now, Diagnostics diagnostics)
    {
        foreach (var (slot, _, origin, _) in uses.Where(use => use.Slot.Source == CertificateSource.File))
        {
            Warn(ExpiryOf(slot.Name, slot.Current!, isAuto: false, now), origin);
        }

        // One that was made while the clock was ahead. It is not replaced unasked: the clock may be behind now, and clients may have pinned it.
        foreach (var (slot, _, origin, _) in uses.Where(use => use.Slot is { Source: CertificateSource.SelfSigned, Current: not null }))
        {
            var remedy = $"Set this machine's clock; if that is right, run `roost cert renew {slot.Name}`.";
            Warn(EarlinessOf(slot.Name, slot.Current!, now, remedy), origin);
        }

        var stored = uses.Where(use => use.Slot.Source is CertificateSource.Auto or CertificateSource.Imported).ToList();
        try
        {
            var (records, notes) = stored is [] ? ([], []) : (store().ReadAll(), store().ReadNotes());
            foreach (var (slot, _, origin, _) in stored.DistinctBy(use => use.Slot))
            {
                var record = slot.Record is { } live && live.Pem == records.GetValueOrDefault(slot.Name)?.Pem
                    ? live : records.GetValueOrDefault(slot.Name);
                if (slot.Source == CertificateSource.Imported && record?.Source is null or CertificateSource.Authority or CertificateSource.Request)
                {
                    diagnostics.Error(origin, $"The store has no certificate `{slot.Name}` that a service can use.",
                        Spelling.Suggest(slot.Name, records.Keys.Except([slot.Name]), "Add it with `roost cert import` or `roost cert self-sign`."));
                    continue;
                }

                Warn(record is null ? null : record.Certificate is { } sound ? ExpiryOf(slot.Name, sound, slot.Source == CertificateSource.Auto, now)
                    : slot.Source == CertificateSource.Auto ? null
                    : ($"The stored certificate `{slot.Name}` is damaged, so one that no client trusts stands in.", "Import it again."), origin);
                if ((slot.Problem ?? notes.GetValueOrDefault(slot.Name)?.Problem) is { } problem)
                {
                    Warn((problem, $"Roost tries again by itself; `roost cert renew {slot.Name}` tries now."), origin);
                }
            }
        }
        catch (StateException error)
        {
            diagnostics.Warning(stored[0].Origin, "The stored certificates cannot be read.", error.Message);
        }

        void Warn((string Problem, string Remedy)? found, Location? origin)
        {
            if (found is var (problem, remedy))
            {
                diagnostics.Warning(origin, problem, remedy);
            }
        }
    }

    /// <param name="isAuto">It is renewed with a third of its lifetime left, so only less than that is news.</param>
    public static (string Problem, string Remedy)? ExpiryOf(string name, ServerCertificate certificate, bool isAuto, DateTimeOffset now)
    {
        var (left, which) = (certificate.NotAfter - now, Describe(name, certificate));
        var remedy = isAuto
            ? "Keep Roost running, and see what `roost status` says of its renewal." : "Renew it; clients refuse one that has expired.";
        return left <= TimeSpan.Zero ? ($"{which} expired on {certificate.NotAfter:yyyy-MM-dd}.", remedy)
            : left < Notice && left < certificate.Lifetime / (isAuto ? 6 : 3) ? ($"{which} expires on {certificate.NotAfter:yyyy-MM-dd}.", remedy)
            : EarlinessOf(name, certificate, now, "Wait for that day, or set this machine's clock.");
    }

    private static (string Problem, string Remedy)? EarlinessOf(string name, ServerCertificate certificate, DateTimeOffset now, string remedy) =>
        certificate.NotBefore > now.AddHours(1)
            ? ($"{Describe(name, certificate)} is not valid before {certificate.NotBefore:yyyy-MM-dd}.", remedy)
            : null;

    private static string Describe(string name, ServerCertificate certificate) =>
        $"The certificate for {certificate.Hosts.ElementAtOrDefault(0)} ({name})";
}
