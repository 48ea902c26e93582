using Roost.Access;
using Roost.Configuration;

namespace Roost.Bans;

/// <summary><c>[bans]</c>.</summary>
internal sealed record BanSettings : Section
{
    [Setting("Whether clients are banned automatically. Bans made with `roost ban add` hold either way.", Shorthand = true)]
    public bool Enabled { get; init; } = true;

    [Setting("A client is banned when the weights of its offences add up to this.", Min = "1", Max = "10000")]
    public int After { get; init; } = 20;

    [Setting("How long an offence counts.", Min = "1s", Max = "7d")]
    public TimeSpan Within { get; init; } = TimeSpan.FromMinutes(1);

    [Setting("How long a ban lasts.", Min = "1s", Max = "1y")]
    public TimeSpan Duration { get; init; } = TimeSpan.FromMinutes(15);

    [Setting("The addresses that are never banned automatically, written like a `clients` list.")]
    public IReadOnlyList<ClientRule> Exempt { get; init; } = [ClientRule.Local];

    [Setting("What each offence weighs.")]
    public OffenceWeights Weights { get; init; } = new();
}
