using System.Net.Security;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.RegularExpressions;
using Roost.Mail.Addressing;
using Roost.Mail.Queue;

namespace Roost.Mail.Outgoing;

/// <summary>Another server will not hear of any message now. That says nothing about the recipients, so the outcome is never final.</summary>
internal sealed class PeerException(Outcome outcome) : Exception(outcome.Reason)
{
    public Outcome Outcome => outcome;
}

/// <summary>What a transaction carries.</summary>
/// <param name="Signature">Goes before the content.</param>
internal sealed record Cargo(QueuedMessage Message, byte[] Signature, Stream Content);

/// <summary>The client's side of SMTP, with one server.</summary>
/// <param name="peer">The server's name.</param>
internal sealed partial class PeerSession(PeerChannel channel, MailSystem system, string peer)
{
    // Without its CRLF (RFC 5321, section 4.5.3.1.4). It holds for AUTH too, but not for the lines after it (RFC 4954, section 4).
    private const int MaxCommand = 510;

    private Dictionary<string, string[]> _extensions = [];

    /// <summary>Whether TLS has been begun, and has not yet been seen to work.</summary>
    public bool IsSecuring { get; private set; }

    public bool Offers(string extension) => _extensions.ContainsKey(extension);

    /// <summary>Greets, starts TLS and signs in. False if the peer turns out to be this server.</summary>
    public async Task<bool> OpenAsync(RelayTls tls)
    {
        if (tls == RelayTls.Implicit)
        {
            await SecureAsync();
        }

        var greeting = await channel.ReadAsync();
        Expect(greeting, "4.4.0");

        // Unlike a list of this machine's addresses, the name also holds behind NAT and among nodes. A relay may rightly share it.
        if (system.Relay is null && greeting.Lines[0].Split(' ')[0].Equals(system.Hostname, StringComparison.OrdinalIgnoreCase))
        {
            return false;
        }

        await GreetAsync();
        if (tls is RelayTls.Starttls or RelayTls.Opportunistic && Offers("STARTTLS"))
        {
            IsSecuring = true;
            Expect(await channel.AskAsync("STARTTLS"), "4.7.5");
            await SecureAsync();
            await GreetAsync();
        }
        else if (tls == RelayTls.Starttls)
        {
            throw new PeerException(new Outcome("4.7.4", $"{peer} does not offer STARTTLS. Check the port and `tls` in `relay`."));
        }

        if (system.Relay?.Settings is { User: { } user, Password: { } password })
        {
            await SignInAsync(user, password);
        }

        return true;
    }

    /// <summary>One transaction. Each recipient's outcome is reported as soon as it is known; all have one unless the connection fails.</summary>
    public async Task OfferAsync(Cargo cargo, IReadOnlyList<Destination> recipients, bool isUtf8, Action<Destination, Outcome> report)
    {
        var size = Offers("SIZE") ? $" SIZE={cargo.Signature.Length + cargo.Content.Length}" : "";
        var body = cargo.Message.IsEightBit && Offers("8BITMIME") ? " BODY=8BITMIME" : "";
        var reply = await channel.AskAsync($"MAIL FROM:<{cargo.Message.Sender}>{size}{body}{(isUtf8 ? " SMTPUTF8" : "")}");
        var (open, isSent) = (recipients, false);
        if (reply.IsPositive && (open = await NameAsync(recipients, report)) is not [])
        {
            reply = await channel.AskAsync("DATA");
            isSent = reply.Code == 354;
            reply = isSent ? await channel.SendAsync(cargo.Signature, cargo.Content) : reply;
        }

        foreach (var recipient in open)
        {
            report(recipient, OutcomeOf(reply, isDelivered: isSent && reply.IsPositive));
        }
    }

    /// <summary>Comes between two transactions.</summary>
    public async Task ResetAsync() => Expect(await channel.AskAsync("RSET"), "4.5.0");

    private static string Base64(string text) => Convert.ToBase64String(Encoding.UTF8.GetBytes(text));

    [GeneratedRegex(@"\A[245]\.[0-9]{1,3}\.[0-9]{1,3}(?=\s|\z)")]
    private static partial Regex EnhancedStatus();

    /// <summary>Gives those that are accepted.</summary>
    private async Task<List<Destination>> NameAsync(IReadOnlyList<Destination> recipients, Action<Destination, Outcome> report)
    {
        var accepted = new List<Destination>();
        foreach (var recipient in recipients)
        {
            var reply = await channel.AskAsync($"RCPT TO:<{recipient.Address}>");
            if (reply.IsPositive)
            {
                accepted.Add(recipient);
                continue;
            }

            // Some servers call too many recipients a lasting fault, which it is not (RFC 5321, section 4.5.3.1.10).
            var outcome = OutcomeOf(reply, isDelivered: false);
            report(recipient, (reply.Code, outcome.Status) is (_, "5.5.3") or (552, "5.0.0") ? outcome with { Status = "4.5.3" } : outcome);
        }

        return accepted;
    }

    // A server that does not know EHLO is greeted in the old way (RFC 5321, section 3.2).
    private async Task GreetAsync()
    {
        var reply = await channel.AskAsync($"EHLO {system.Hostname}");
        IsSecuring = false;
        _extensions = reply.Lines.Skip(1).Where(_ => reply.IsPositive).Select(line => line.ToUpperInvariant().Split(' ', '='))
            .DistinctBy(words => words[0]).ToDictionary(words => words[0], words => words[1..]);
        Expect(reply.Code >= 500 ? await channel.AskAsync($"HELO {system.Hostname}") : reply, "4.4.0");
    }

    // A peer's certificate must not make this server fetch anything.
    private Task SecureAsync()
    {
        var policy = new X509ChainPolicy { RevocationMode = X509RevocationMode.NoCheck, DisableCertificateDownloads = true };
        if (system.Relay?.Trusted is { } trusted)
        {
            policy.TrustMode = X509ChainTrustMode.CustomRootTrust;
            policy.CustomTrustStore.AddRange(trusted);
        }

        // A resumed session would skip the check, and may be from before the settings asked for one.
        var isChecked = system.Relay is { ChecksCertificate: true };
        return channel.StartTlsAsync(new SslClientAuthenticationOptions
        {
            TargetHost = EmailAddress.AddressIn(peer)?.ToString() ?? peer,
            CertificateChainPolicy = policy,
            AllowTlsResume = false,
            RemoteCertificateValidationCallback = isChecked ? null : (_, certificate, _, _) => certificate is not null,
        });
    }

    private async Task SignInAsync(string user, string password)
    {
        var mechanisms = _extensions.GetValueOrDefault("AUTH", []);
        var plain = Base64($"\0{user}\0{password}");
        string[] steps = mechanisms.Contains("PLAIN") ? $"AUTH PLAIN {plain}" is { Length: <= MaxCommand } whole ? [whole] : ["AUTH PLAIN", plain]
            : mechanisms.Contains("LOGIN") ? ["AUTH LOGIN", Base64(user), Base64(password)]
            : throw new PeerException(new Outcome("4.7.4", $"{peer} offers no login by PLAIN or LOGIN. Check the port and `tls` in `relay`."));
        var reply = await channel.AskAsync(steps[0]);
        for (var next = 1; next < steps.Length && reply.Code == 334; next++)
        {
            reply = await channel.AskAsync(steps[next]);
        }

        // Its words are not passed on, as a server may quote what it was sent.
        if (!reply.IsPositive)
        {
            // RFC 4954, section 6.
            throw new PeerException(reply.Code is 421 or 454
                ? new Outcome("4.7.0", $"{peer} cannot check the login for now, and said {reply.Code}.")
                : new Outcome("4.7.8", $"{peer} refused the login with {reply.Code}. Check `user` and `password` in `relay`."));
        }
    }

    private void Expect(PeerReply reply, string statusOtherwise)
    {
        if (!reply.IsPositive)
        {
            throw new PeerException(new Outcome(statusOtherwise, $"{reply.Code} {reply.Text}", peer));
        }
    }

    private Outcome OutcomeOf(PeerReply reply, bool isDelivered)
    {
        // The server insists on the TLS that has failed, and that may work next time (RFC 3207, sections 4 and 6).
        if (reply.Code == 530 && !channel.IsTls && Offers("STARTTLS"))
        {
            return new Outcome("4.7.0", $"{reply.Code} {reply.Text}", peer);
        }

        var kind = isDelivered ? '2' : reply.Code is >= 500 and < 600 ? '5' : '4';
        var status = EnhancedStatus().Match(reply.Text) is { Success: true } given && given.Value[0] == kind ? given.Value : $"{kind}.0.0";
        return new Outcome(status, $"{reply.Code} {reply.Text}", peer) { IsOverTls = channel.IsTls };
    }
}
