using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json.Nodes;
using Roost.Access;
using Roost.Configuration;
using Roost.Network;
using Roost.Tls;

namespace Roost.Acme;

/// <summary>Listens for the web at an address until the result is disposed, unless a site has that port.</summary>
/// <param name="problem">Why it cannot.</param>
internal delegate IDisposable BorrowPort(ListenAddress address, bool isTls, out string? problem);

/// <summary>An order whose name is proved, and the key that its certificate is asked for.</summary>
/// <param name="Resumptions">How often it has been taken up again.</param>
internal sealed record ProvedOrder(Uri Url, AsymmetricAlgorithm Key, int Resumptions = 0);

/// <summary>Takes an order for one name from its start to the certificate (RFC 8555, section 7.4).</summary>
internal sealed class Ordering(
    AcmeClient client, AcmePlan plan, CertificateSlot slot, Challenges challenges, BorrowPort borrow, TimeProvider time,
    CancellationToken cancellation)
{
    private const int MaxFailedPolls = 5;

    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan CleanUpLimit = TimeSpan.FromSeconds(15);

    private string Host => slot.Hosts[0];

    /// <summary>Whether the authority may yet give the certificate of an earlier order.</summary>
    public async Task<bool> CanFinishAsync(ProvedOrder proved) => await ResumeAsync(proved.Url, "ready", "processing", "valid") is not null;

    /// <param name="waiting">An earlier order that waits for its DNS record.</param>
    /// <param name="replaces">The certificate that is renewed, as the authority knows it.</param>
    /// <exception cref="AcmeException">The name is not proved.</exception>
    public async Task<ProvedOrder> ProveAsync(Uri? waiting, string? replaces)
    {
        var (failures, isRefusal) = (new List<string>(), false);
        var resumed = waiting is null ? null : await ResumeAsync(waiting, "pending", "ready");
        foreach (var type in resumed is null ? plan.ChallengesFor(Host) : [ChallengeType.Dns])
        {
            // A failed proof ends its order, so each way needs a new one.
            var (order, url) = resumed ?? await BeginAsync(replaces);
            try
            {
                foreach (var authorization in order.Authorizations)
                {
                    await AuthorizeAsync(authorization, type, url);
                }
            }
            catch (ProofException error)
            {
                failures.Add(error.Message);
                isRefusal |= error.IsRefusal;
                continue;
            }

            return new ProvedOrder(url, PrivateKeys.Create(slot.KeyType));
        }

        throw new AcmeException(string.Join(' ', failures.Distinct())) { IsRefusal = isRefusal };
    }

    /// <exception cref="AcmeException">There is no certificate.</exception>
    public async Task<ServerCertificate> FinishAsync(ProvedOrder proved)
    {
        var (url, key, _) = proved;
        var order = await PollAsync<Order>(url, each => each.Status == "pending");
        if (order.Status == "ready")
        {
            await client.PostAsync<Order>(order.Finalize,
                new { csr = AcmeClient.Encode(CertificateMaker.Request([Host], key, new X500DistinguishedName(""))) });
            order = await PollAsync<Order>(url, each => each.Status is "ready" or "processing");
        }

        if (order is not { Status: "valid", Certificate: { } download })
        {
            throw new AcmeException($"The authority has given up the order: {order.Error?.Words ?? order.Status}.") { IsRefusal = true };
        }

        try
        {
            var issued = CertificateFiles.FromPem((await client.PostAsync<string>(download, null)).Body).ToServerCertificate([key]);
            return issued.Covers(Host) ? issued : throw new SettingException("It is for another name.", "");
        }
        catch (SettingException error)
        {
            throw new AcmeException($"The authority has sent a certificate that cannot be used. {error.Message}") { IsRefusal = true };
        }
    }

    private async Task<(Order, Uri)?> ResumeAsync(Uri url, params string[] statuses)
    {
        try
        {
            return (await client.PostAsync<Order>(url, null)).Body is var order && statuses.Contains(order.Status) ? (order, url) : null;
        }
        catch (AcmeException error) when (error is { IsRefusal: true, RetryAt: null })
        {
            return null;
        }
    }

    private async Task<(Order, Uri)> BeginAsync(string? replaces)
    {
        var directory = await client.DirectoryAsync();
        var identifier = new JsonObject { ["type"] = Addresses.Parse(Host) is null ? "dns" : "ip", ["value"] = Host };
        var request = new JsonObject { ["identifiers"] = new JsonArray(identifier) };
        if (replaces is not null && directory.RenewalInfo is not null)
        {
            request["replaces"] = replaces;
        }

        try
        {
            var reply = await client.PostAsync<Order>(directory.NewOrder, request);
            return (reply.Body, reply.Location ?? throw new AcmeException("The authority has not said where the order is."));
        }
        catch (AcmeException error) when (error is { IsRefusal: true, RetryAt: null } && request.ContainsKey("replaces"))
        {
            // It may hold the certificate for replaced already, or for another account's (RFC 9773, section 5).
            return await BeginAsync(replaces: null);
        }
    }

    private async Task AuthorizeAsync(Uri url, ChallengeType type, Uri order)
    {
        var authorization = (await client.PostAsync<Authorization>(url, null)).Body;
        if (authorization.Status == "valid")
        {
            return;
        }

        var name = type switch { ChallengeType.Http => "http-01", ChallengeType.TlsAlpn => "tls-alpn-01", _ => "dns-01" };
        if (authorization.Challenges?.FirstOrDefault(each => each.Type == name) is not { Url: not null, Token: { } token } challenge)
        {
            throw new ProofException($"The authority takes no proof by {name} for {Host}. Choose other `challenges` in [acme].");
        }

        var proof = client.KeyAuthorization(token);
        if (type == ChallengeType.Dns)
        {
            var record = new DnsRecord($"_acme-challenge.{Host.TrimStart('*', '.')}",
                AcmeClient.Encode(SHA256.HashData(Encoding.ASCII.GetBytes(proof))));
            await WithRecordAsync(record, order, () => HaveCheckedAsync(url, challenge, type, answer: null, obstacle: null));
            return;
        }

        // Where the port cannot be had, a router may still forward it to one that a site has.
        var isTls = type == ChallengeType.TlsAlpn;
        await IoThread.Leave();
        using var answer = await (isTls ? challenges.OfferByTlsAsync(Host, proof) : challenges.OfferByHttpAsync(token, proof));
        using var port = borrow(isTls ? plan.Settings.TlsListen : plan.Settings.HttpListen, isTls, out var obstacle);
        await HaveCheckedAsync(url, challenge, type, answer, obstacle);
    }

    private async Task WithRecordAsync(DnsRecord record, Uri order, Func<Task> check)
    {
        if (plan.Records is null && !(await plan.Dns.TextsAsync(record.Name, cancellation)).Records.Contains(record.Text))
        {
            throw new RecordAwaitedException(record, order);
        }

        await (plan.Records?.ChangeAsync(record, add: true, cancellation) ?? Task.CompletedTask);
        try
        {
            await Task.Delay(plan.Settings.Dns.Wait, cancellation);
            await check();
        }
        finally
        {
            // Also when the server stops. A record that stays behind does no harm.
            using var limit = new CancellationTokenSource(CleanUpLimit, time);
            await (plan.Records?.ChangeAsync(record, add: false, limit.Token) ?? Task.CompletedTask)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task HaveCheckedAsync(Uri authorization, Challenge challenge, ChallengeType type, Challenges.Answer? answer, string? obstacle)
    {
        if (challenge.Status is null or "pending")
        {
            await client.PostAsync<JsonObject>(challenge.Url!, new JsonObject());
        }

        // An authority may go on trying for longer than Roost waits, and tells meanwhile what fails (section 8.2).
        var judged = await PollAsync<Authorization>(authorization, each => each.Status == "pending", willDo: each => each.Error is not null);
        if (judged.Status != "valid")
        {
            var advice = await Advice.ForFailedProofAsync(type, Host, judged.Error, answer?.WasAskedFor ?? false, plan.Dns, cancellation);
            throw new ProofException(obstacle is null || answer!.WasAskedFor
                ? advice : $"Roost could not listen for the authority. {obstacle} {advice}")
            {
                IsRefusal = true,
            };
        }
    }

    /// <summary>These waits are the authority's, so they pass in real time.</summary>
    /// <param name="willDo">Whether an undecided answer is taken once patience has ended.</param>
    private async Task<T> PollAsync<T>(Uri url, Func<T, bool> isUndecided, Func<T, bool>? willDo = null)
    {
        var failed = 0;
        for (var (pause, waited) = (FirstPause, TimeSpan.Zero); ; pause = pause * 2 < LongestPause ? pause * 2 : LongestPause)
        {
            Reply<T>? reply = null;
            DateTimeOffset? retryAt;
            try
            {
                reply = await client.PostAsync<T>(url, null);
                (retryAt, failed) = (reply.RetryAt, 0);
            }
            catch (AcmeException error) when (!error.IsRefusal && !(error.RetryAt - time.GetUtcNow() > Patience - waited) && failed < MaxFailedPolls)
            {
                // To give up would withdraw a proof that the authority may be checking, and it counts those that fail.
                (retryAt, failed) = (error.RetryAt, failed + 1);
            }

            if (reply is not null && !isUndecided(reply.Body))
            {
                return reply.Body;
            }

            var wait = retryAt - time.GetUtcNow() is { } asked && asked > pause ? asked : pause;
            if ((waited += wait) > Patience)
            {
                return reply is not null && willDo?.Invoke(reply.Body) == true
                    ? reply.Body
                    : throw new AcmeException($"The authority has not decided in {Patience.TotalMinutes} minutes.") { RetryAt = retryAt };
            }

            await Task.Delay(wait, cancellation);
        }
    }
}
