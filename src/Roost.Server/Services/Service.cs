using System.Collections.Immutable;
using System.Net;
using Roost.Access;
using Roost.Configuration;
using Roost.Limiting;
using Roost.Logging;
using Roost.Network;
using Roost.Tls;

namespace Roost.Services;

/// <summary>What every kind of service has at run time.</summary>
internal abstract class Service
{
    /// <param name="protocol">The first part of the table's name: "web" or "ftp".</param>
    protected Service(string protocol, string name, ServiceSettings settings, IReadOnlyList<HostPattern> hosts, Compilation compilation)
    {
        (Name, Origin, Hosts, Commons) = ($"{protocol}.{name}", settings.Origin.Table, hosts, compilation.Commons);
        Bindings =
        [
            .. Bind(settings.Listen, isTls: false, nameof(settings.Listen)),
            .. Bind(settings.ListenTls, isTls: true, nameof(settings.ListenTls)),
        ];
        Certificate = LoadCertificate(settings.Tls, compilation);
        Log = AccessLog.Compile(settings.Log, Name, compilation.Logs);
        Trace = ProtocolTrace.Compile(settings.Log, Name, compilation.Logs);
        Meter = compilation.Pipes.Meters.For(Name);
        Commons.Accounts.Check(settings.Restrictions, compilation.Diagnostics);
        CheckAddresses(settings, compilation.Diagnostics);

        IEnumerable<Binding> Bind(IReadOnlyList<ListenAddress> addresses, bool isTls, string key) =>
            addresses.SelectMany(address => address.Hosts.Select((host, index) =>
                new Binding(new Endpoint(protocol, new IPEndPoint(host, address.Port), isTls), Name, settings.Where(key), IsOptional: index > 0)));
    }

    /// <summary>Such as "web.main".</summary>
    public string Name { get; }

    public Location? Origin { get; }

    public IReadOnlyList<HostPattern> Hosts { get; }

    public Commons Commons { get; }

    public ImmutableArray<Binding> Bindings { get; }

    public ServerCertificate? Certificate { get; }

    public AccessLog? Log { get; }

    public ProtocolTrace? Trace { get; }

    /// <summary>Counts the service's connections and requests.</summary>
    public Meter Meter { get; }

    /// <summary>Whether other machines can reach the service without TLS.</summary>
    public bool IsPlainToOthers => Bindings.Any(binding => !binding.Endpoint.IsTls && !IPAddress.IsLoopback(binding.Endpoint.Address.Address));

    private ServerCertificate? LoadCertificate(TlsSettings? tls, Compilation compilation)
    {
        foreach (var file in new[] { tls?.Cert, tls?.Key }.OfType<DiskPath>())
        {
            compilation.Use(file, isSecret: file == (tls?.Key ?? tls?.Cert));
        }

        return tls is null ? null : compilation.Certificates.Load(tls, Hosts, compilation.Folder, compilation.DataFolder, compilation.Diagnostics);
    }

    private void CheckAddresses(ServiceSettings settings, Diagnostics diagnostics)
    {
        var wasRefused = diagnostics.HasErrors && (settings.Gives(nameof(settings.Listen)) || settings.Gives(nameof(settings.ListenTls)));
        if (Bindings.IsEmpty && !wasRefused)
        {
            diagnostics.Error(Origin, $"`{Name}` has no address to listen at.", "Add one, such as listen = \":8080\"; or set enabled = false.");
        }

        if (settings.ListenTls.Count > 0 && !settings.Gives(nameof(settings.Tls)))
        {
            diagnostics.Error(settings.Where(nameof(settings.ListenTls)), "`listen_tls` needs a certificate.",
                "Add tls = { cert = \"site.pem\", key = \"site.key\" } or tls = \"self-signed\".");
        }
    }
}
