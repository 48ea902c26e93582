using System.Collections.Frozen;
using System.Net;
using Roost.Access;
using Roost.Configuration;
using Roost.Network;

namespace Roost.Services;

/// <summary>The services of one protocol, by where a client has connected. One for that very address goes before one for all addresses.</summary>
internal sealed class ServiceTable<T>
    where T : Service
{
    private readonly FrozenDictionary<(IPEndPoint Address, bool IsTls), HostTable<T>> _byAddress;

    public ServiceTable(IReadOnlyList<T> services, Diagnostics diagnostics)
    {
        All = services;
        var claims = services.SelectMany(service => service.Bindings.Select(binding => (binding.Endpoint, Service: service))).Distinct().ToList();
        _byAddress = claims.Select(claim => claim.Endpoint).Distinct().ToFrozenDictionary(
            endpoint => (endpoint.Address, endpoint.IsTls),
            endpoint => new HostTable<T>(
                [
                    .. claims.Where(claim => claim.Endpoint.Covers(endpoint) && claim.Endpoint.IsTls == endpoint.IsTls)
                        .OrderBy(claim => claim.Endpoint.IsWildcard).Select(claim => claim.Service).Distinct(),
                ],
                service => service.Hosts));
        foreach (var sharing in claims.GroupBy(claim => claim.Endpoint, claim => claim.Service))
        {
            CheckRivals(sharing, sharing.Key.Address.Port, diagnostics);
        }
    }

    public IReadOnlyList<T> All { get; }

    /// <summary>Null if the connection's address has left the configuration.</summary>
    public HostTable<T>? At(Connection connection) => At(connection.Local.Address, connection.Endpoint.Address.Port, connection.Endpoint.IsTls);

    /// <param name="port">As it is configured.</param>
    public HostTable<T>? At(IPAddress local, int port, bool isTls) =>
        _byAddress.GetValueOrDefault((new IPEndPoint(local, port), isTls))
        ?? _byAddress.GetValueOrDefault(
            (new IPEndPoint(local.AddressFamily == IPAddress.Any.AddressFamily ? IPAddress.Any : IPAddress.IPv6Any, port), isTls));

    private static void CheckRivals(IEnumerable<T> sharing, int port, Diagnostics diagnostics)
    {
        var owners = new Dictionary<string, T>();
        foreach (var service in sharing)
        {
            foreach (var name in service.Hosts.Select(host => host.Ascii).Distinct().DefaultIfEmpty("").Where(name => !owners.TryAdd(name, service)))
            {
                diagnostics.Error(service.Origin,
                    $"`{service.Name}` and `{owners[name].Name}` both answer to {(name == "" ? "any name" : name)} on port {port}.",
                    "Services that share an address are told apart by `hosts`. Give them different names or ports.");
            }
        }
    }
}
