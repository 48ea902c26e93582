using System.Net.Sockets;
using System.Security.Authentication;
using System.Text;
using Roost.Files;
using Roost.Mail.Addressing;
using Roost.Mail.Messages;
using Roost.Mail.Queue;
using Roost.Network;
using Roost.Network.Lines;

namespace Roost.Mail.Outgoing;

/// <summary>Carries one message to one domain, trying its servers until each recipient is settled or none is left.</summary>
internal sealed class Courier(MailSystem system, Cargo cargo, TimeProvider time)
{
    // Every server must take so many (RFC 5321, section 4.5.3.1.8).
    private const int RecipientsAtOnce = 100;

    // A fixed time would never let a large message through a slow line (RFC 5321, section 4.5.3.2).
    private const int LeastBytesPerSecond = 8 * 1024;

    private static readonly TimeSpan ConnectLimit = TimeSpan.FromSeconds(30);

    // For a server that keeps answering, but ever so slowly.
    private static readonly TimeSpan VisitLimit = TimeSpan.FromMinutes(30);

    private readonly Dictionary<Destination, Outcome> _outcomes = [];

    private enum VisitEnd
    {
        Over,
        TlsFailed,
        MetItself,
    }

    /// <summary>Gives an outcome for every recipient; if it is cancelled, for those that are settled.</summary>
    public async Task<Dictionary<Destination, Outcome>> DeliverAsync(string domain, List<Destination> recipients, CancellationToken cancellation)
    {
        var (hops, failure) = await new NextHops(system).FindAsync(domain, cancellation);
        if (failure is not null)
        {
            Settle(recipients, failure);
        }

        var tls = system.Relay?.Tls ?? RelayTls.Opportunistic;
        foreach (var hop in hops.TakeWhile(_ => recipients.Exists(IsOpen) && !cancellation.IsCancellationRequested))
        {
            var end = await VisitAsync(hop, tls, recipients.FindAll(IsOpen), cancellation);
            if (end == VisitEnd.MetItself)
            {
                // Those that come after this server would send the message back. Those before it may yet take it (RFC 5321, section 5.1).
                Settle(recipients.FindAll(each => !hop.IsBackup || !_outcomes.ContainsKey(each)),
                    hop.IsBackup ? new Outcome("4.4.4", $"No address was found for the servers that {domain} prefers.") : NextHops.Loop(domain));
                break;
            }

            if (end == VisitEnd.TlsFailed && tls == RelayTls.Opportunistic)
            {
                // Whoever can break a handshake can also hide the offer, so going on in the clear gives nothing away (RFC 7435).
                await VisitAsync(hop, RelayTls.None, recipients.FindAll(IsOpen), cancellation);
            }
        }

        return _outcomes.Where(each => each.Value.IsFinal || !cancellation.IsCancellationRequested).ToDictionary();
    }

    private static Outcome OutcomeOf(Exception error, string peer) => error switch
    {
        PeerException refusal => refusal.Outcome,
        FileException => Outcome.StorageFailed,
        AuthenticationException => new Outcome("4.7.5", $"TLS with {peer} failed: {Prose.Quotation(error.GetBaseException().Message)}"),
        OperationCanceledException => new Outcome("4.4.1", $"{peer} did not answer in time."),
        SocketException => new Outcome("4.4.1", $"{peer} cannot be reached: {Prose.Quotation(error.Message)}"),
        _ => new Outcome("4.4.2", $"The connection to {peer} broke: {Prose.Quotation(error.Message)}"),
    };

    private bool IsOpen(Destination recipient) => _outcomes.GetValueOrDefault(recipient) is not { IsFinal: true };

    private bool NeedsUtf8(Destination to) => cargo.Message.NeedsUtf8 || !Ascii.IsValid(cargo.Message.Sender) || !Ascii.IsValid(to.Address);

    private void Settle(List<Destination> recipients, Outcome outcome) => recipients.FindAll(IsOpen).ForEach(each => _outcomes[each] = outcome);

    private async Task<VisitEnd> VisitAsync(Hop hop, RelayTls tls, List<Destination> recipients, CancellationToken cancellation)
    {
        using var limit = new Watchdog(time, cancellation);
        var (unheard, session) = (recipients.ToList(), (PeerSession?)null);
        try
        {
            using var connecting = limit.Allow(ConnectLimit);
            using var channel = new PeerChannel(await Dialer.ConnectAsync(hop.Address, limit.Token), time, limit.Token);
            using var visiting = limit.Allow(VisitLimit + TimeSpan.FromSeconds(cargo.Message.Size / LeastBytesPerSecond));
            session = new PeerSession(channel, system, hop.Name);
            try
            {
                var isOther = await session.OpenAsync(tls);
                await (isOther ? SendAsync(session, hop, recipients, Report) : Task.CompletedTask);
                await channel.LeaveAsync();
                return isOther ? VisitEnd.Over : VisitEnd.MetItself;
            }
            catch (PeerException)
            {
                // A server that has refused the session still waits for QUIT (RFC 5321, section 3.1).
                await channel.LeaveAsync();
                throw;
            }
        }
        catch (Exception error) when (LineChannel.IsBreak(error) || error is PeerException)
        {
            Settle(unheard, OutcomeOf(error, hop.Name));
            return session is { IsSecuring: true } ? VisitEnd.TlsFailed : VisitEnd.Over;
        }
        finally
        {
            await IoThread.Leave();
        }

        void Report(Destination recipient, Outcome outcome)
        {
            _outcomes[recipient] = outcome;
            unheard.Remove(recipient);
        }
    }

    private async Task SendAsync(PeerSession session, Hop hop, List<Destination> recipients, Action<Destination, Outcome> report)
    {
        if (!session.Offers("SMTPUTF8"))
        {
            // RFC 6531, section 3.2.
            Settle(recipients.FindAll(NeedsUtf8), new Outcome("5.6.7", $"{hop.Name} cannot take addresses or header fields that are not ASCII."));
        }

        foreach (var (index, group) in recipients.FindAll(IsOpen).Chunk(RecipientsAtOnce).Index())
        {
            if (index > 0)
            {
                await session.ResetAsync();
            }

            await session.OfferAsync(cargo, group, isUtf8: group.Any(NeedsUtf8), report);
        }
    }
}
