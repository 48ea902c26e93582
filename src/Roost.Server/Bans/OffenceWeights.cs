using Roost.Configuration;

namespace Roost.Bans;

/// <summary>What an honest browser can cause by following a page's links weighs nothing by default.</summary>
internal sealed record OffenceWeights : Section
{
    [Setting("A wrong name or password.", Min = "0", Max = "10000")]
    public int FailedLogin { get; init; } = 1;

    [Setting("A request or command that breaks the protocol.", Min = "0", Max = "10000")]
    public int BadRequest { get; init; } = 1;

    [Setting("A request for something that the client may not have.", Min = "0", Max = "10000")]
    public int Forbidden { get; init; }

    [Setting("A request for something that does not exist.", Min = "0", Max = "10000")]
    public int NotFound { get; init; }

    [Setting("A request that a limit refused.", Min = "0", Max = "10000")]
    public int TooManyRequests { get; init; }

    public int Of(Offence offence) => offence switch
    {
        Offence.FailedLogin => FailedLogin,
        Offence.BadRequest => BadRequest,
        Offence.Forbidden => Forbidden,
        Offence.NotFound => NotFound,
        Offence.TooManyRequests => TooManyRequests,
        _ => throw new ArgumentOutOfRangeException(nameof(offence)),
    };
}
