using System.Net;
using Roost.Access;
using Roost.Mail.Addressing;
using Roost.Mail.Queue;
using Roost.Network;

namespace Roost.Mail.Outgoing;

/// <param name="Name">For its certificate, the log and reports.</param>
/// <param name="IsBackup">The domain prefers another server.</param>
internal sealed record Hop(string Name, EndPoint Address, bool IsBackup = false);

/// <summary>Finds the servers to try for a domain, in order (RFC 5321, section 5.1).</summary>
internal sealed class NextHops(MailSystem system)
{
    private const int MaxHosts = 10;
    private const int MaxAddressesPerFamily = 2;
    private const int MaxHops = 10;

    private NameService Dns => system.Commons.Dns;

    public static Outcome Loop(string domain) =>
        new("5.4.6", $"Mail for {domain} leads back to this server, which does not have it among its `domains`.");

    /// <summary>Either some hops, or why there are none.</summary>
    public async Task<(IReadOnlyList<Hop> Hops, Outcome? Failure)> FindAsync(string domain, CancellationToken cancellation)
    {
        if (system.Relay?.Settings.Address is var (host, port))
        {
            // The system's resolver also knows the hosts file.
            return (host == "localhost" ? IPAddress.Loopback : Addresses.Parse(host)) is { } address ? Only(host, new IPEndPoint(address, port))
                : !Dns.IsChosen ? Only(host, new DnsEndPoint(host, port))
                : await AddressesOfAsync([new(0, host)], port, new Outcome("4.4.4", $"The relay {host} has no address."), cancellation);
        }

        if (EmailAddress.AddressIn(domain) is { } literal)
        {
            return Only(domain, new IPEndPoint(literal, system.Settings.MxPort));
        }

        var (status, exchangers) = await Dns.MailExchangersAsync(domain, cancellation);
        if (status is DnsStatus.NoAnswer or DnsStatus.NoName)
        {
            return ([], status == DnsStatus.NoName ? new Outcome("5.1.2", $"The domain {domain} does not exist.") : Silence(domain));
        }

        if (exchangers is [_, ..] && exchangers.All(exchanger => exchanger.Host == ""))
        {
            return ([], new Outcome("5.1.10", $"The domain {domain} takes no mail."));
        }

        // Only servers that are preferred to this one bring a message any nearer.
        var all = exchangers.DefaultIfEmpty(new MailExchanger(0, domain)).Where(exchanger => exchanger.Host != "").ToList();
        var own = all.Where(each => each.Host.Equals(system.Hostname, StringComparison.OrdinalIgnoreCase)).Min(each => (int?)each.Preference);
        var hosts = all.Where(each => !(each.Preference >= own)).Shuffle().OrderBy(each => each.Preference).Take(MaxHosts).ToList();
        var nowhere = exchangers is []
            ? new Outcome("5.1.2", $"The domain {domain} has no mail server.")
            : new Outcome("4.4.4", $"The mail servers of {domain} have no address.");
        return hosts is [] ? ([], Loop(domain)) : await AddressesOfAsync(hosts, system.Settings.MxPort, nowhere, cancellation);
    }

    private static (IReadOnlyList<Hop>, Outcome?) Only(string name, EndPoint address) => ([new Hop(name, address)], null);

    private static Outcome Silence(string name) => new("4.4.3", $"The DNS gave no answer about {name}.");

    private async Task<(IReadOnlyList<Hop>, Outcome?)> AddressesOfAsync(
        List<MailExchanger> hosts, int port, Outcome nowhere, CancellationToken cancellation)
    {
        var answers = hosts.Zip(await Task.WhenAll(hosts.Select(each => Dns.AddressesAsync(each.Host, cancellation)))).ToList();
        var hops = answers.SelectMany(answer => answer.Second.Records
            .GroupBy(address => address.AddressFamily).SelectMany(family => family.Take(MaxAddressesPerFamily))
            .Select(address => new Hop(answer.First.Host, new IPEndPoint(address, port), answer.First.Preference > hosts[0].Preference)))
            .Take(MaxHops).ToList();
        var unanswered = answers.Find(answer => answer.Second.Status == DnsStatus.NoAnswer).First;
        return (hops, hops is not [] ? null : unanswered is null ? nowhere : Silence(unanswered.Host));
    }
}
