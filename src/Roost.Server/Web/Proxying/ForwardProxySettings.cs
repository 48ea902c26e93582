using Roost.Access;
using Roost.Configuration;
using Roost.Network;

namespace Roost.Web.Proxying;

internal sealed record ForwardProxySettings : Section
{
    [Setting("Whether the site is a proxy. It, or this table, must then have `clients`.", Shorthand = true, Default = "true")]
    public bool Enabled { get; init; }

    [Inline]
    public Restrictions Restrictions { get; init; } = new();

    [Setting("The addresses that may be reached, as an access list. Here \"*\" is only the public ones of other machines.")]
    public IReadOnlyList<ClientRule> Destinations { get; init; } = [ClientRule.Parse("*")];

    [Setting("The ports that http:// URLs may name.")]
    public IReadOnlyList<Ports> Ports { get; init; } = [new(80, 80), new(1024, 65535)];

    [Setting("The ports that tunnels may lead to.")]
    public IReadOnlyList<Ports> ConnectPorts { get; init; } = [new(443, 443)];

    [Setting("How long it may take to look up a name and connect.", Min = "100ms", Max = "5m")]
    public TimeSpan ConnectTimeout { get; init; } = TimeSpan.FromSeconds(30);

    [Setting("How long a server may be silent before its reply, or within one that has a length.", Min = "100ms", Max = "1d")]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(60);

    [Setting("How long a tunnel, or a reply without a length, may be silent.", Min = "100ms", Max = "30d", Default = "for ever")]
    public TimeSpan? StreamTimeout { get; init; }
}

internal sealed record Ports(int First, int Last) : ISettingValue<Ports>
{
    public static string Kind => "port or range";

    public static bool TakesNumbers => true;

    public static Ports Parse(string text) => text.Split('-', StringSplitOptions.TrimEntries) is { Length: <= 2 } ends
        && PortNumber.In(ends[0]) is { } first && PortNumber.In(ends[^1]) is { } last && first <= last
        ? new Ports(first, last)
        : throw new SettingException($"`{text}` is neither a port nor a range of them.", "Write it like 443 or \"8000-8999\".");

    public bool Holds(int port) => port >= First && port <= Last;

    public override string ToString() => First == Last ? $"{First}" : $"{First}-{Last}";
}
