using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;
using Roost.Network;

namespace Roost.Web.Proxying;

/// <summary>The one way in which a forward proxy connects. A name is looked up once, so it cannot change between the check and the use.</summary>
internal sealed class Egress(DestinationRule rule)
{
    private const int OwnAddressesAgeInMilliseconds = 5000;

    /// <summary>How long an address is tried while there is another.</summary>
    private static readonly TimeSpan Attempt = TimeSpan.FromSeconds(3);

    private Own? _own;

    /// <exception cref="ClosedDestinationException">None of the host's addresses is allowed.</exception>
    /// <exception cref="SocketException">The host is unknown, or cannot be reached.</exception>
    public async ValueTask<Link> ConnectAsync(string host, int port, CancellationToken cancellation)
    {
        var found = await Dialer.AddressesOfAsync(host, cancellation);
        await IoThread.Leave();
        var own = OwnAddresses();
        if (Array.FindAll(found, address => rule.Allows(address, own)) is not [.. var others, var last])
        {
            throw new ClosedDestinationException(found);
        }

        foreach (var address in others)
        {
            using var attempt = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            attempt.CancelAfter(Attempt);
            try
            {
                return await HttpClients.ConnectAsync(new IPEndPoint(address, port), attempt.Token);
            }
            catch (Exception error) when (error is SocketException or OperationCanceledException)
            {
                cancellation.ThrowIfCancellationRequested();
            }
        }

        return await HttpClients.ConnectAsync(new IPEndPoint(last, port), cancellation);
    }

    private IPAddress[] OwnAddresses()
    {
        if (_own is not { } own || Environment.TickCount64 - own.Since > OwnAddressesAgeInMilliseconds)
        {
            var addresses = NetworkInterface.GetAllNetworkInterfaces().SelectMany(each => each.GetIPProperties().UnicastAddresses);
            _own = own = new Own([.. addresses.Select(each => each.Address)], Environment.TickCount64);
        }

        return own.Addresses;
    }

    private sealed record Own(IPAddress[] Addresses, long Since);
}
