namespace Roost.Bans;

/// <param name="Until">Null for a ban that never ends.</param>
internal sealed record Ban(BanTarget Target, bool IsManual, string Reason, DateTimeOffset Since, DateTimeOffset? Until)
{
    public bool HasEnded(DateTimeOffset now) => Until <= now;
}
