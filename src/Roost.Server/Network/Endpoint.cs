using System.Net;
using Roost.Configuration;

namespace Roost.Network;

/// <summary>An address as it is configured, and what is spoken there.</summary>
/// <param name="Protocol">The kind of service, such as "web" or "pop3".</param>
internal sealed record Endpoint(string Protocol, IPEndPoint Address, bool IsTls)
{
    public bool IsWildcard => Address.Address.Equals(IPAddress.Any) || Address.Address.Equals(IPAddress.IPv6Any);

    public string Scheme => Protocol switch { "web" or "console" => "http", "shell" => "telnet", _ => Protocol } + (IsTls ? "s" : "");

    /// <summary>A socket for both families spells an IPv4 address as ::ffff:192.0.2.7.</summary>
    public static IPEndPoint Unmapped(EndPoint? address) =>
        address is IPEndPoint { Address.IsIPv4MappedToIPv6: true } mapped ? new(mapped.Address.MapToIPv4(), mapped.Port) : (IPEndPoint)address!;

    public bool SpeaksLike(Endpoint other) => Protocol == other.Protocol && IsTls == other.IsTls;

    /// <summary>Whether the system lets only one of the two listen.</summary>
    public bool Overlaps(Endpoint other) =>
        (Address.Port != 0 || SpeaksLike(other)) && Address.Port == other.Address.Port && Address.AddressFamily == other.Address.AddressFamily
        && (IsWildcard || other.IsWildcard || Address.Equals(other.Address));

    /// <summary>Whether a socket at this endpoint gets the other's connections too.</summary>
    public bool Covers(Endpoint other) => Overlaps(other) && (IsWildcard || !other.IsWildcard);
}

/// <summary>A service's wish for an endpoint.</summary>
/// <param name="IsOptional">The IPv6 half of an address that names both families.</param>
internal sealed record Binding(Endpoint Endpoint, string Service, Location? Origin, bool IsOptional)
{
    public IReadOnlyList<int> FallbackPorts { get; init; } = [];

    public bool WaitsForAddress { get; init; }

    /// <summary>Reports addresses at which two different things would be spoken.</summary>
    public static void CheckConflicts(IReadOnlyList<Binding> bindings, Diagnostics diagnostics)
    {
        var distinct = bindings.DistinctBy(binding => binding.Endpoint).ToList();
        foreach (var (index, later) in distinct.Index())
        {
            if (distinct.Take(index)
                .FirstOrDefault(other => other.Endpoint.Overlaps(later.Endpoint) && !other.Endpoint.SpeaksLike(later.Endpoint))
                is { } earlier)
            {
                diagnostics.Error(later.Origin,
                    $"Port {later.Endpoint.Address.Port} is taken by {earlier.Service} for {earlier.Endpoint.Scheme}.",
                    "Give one of them another port or address.");
            }
        }
    }
}
