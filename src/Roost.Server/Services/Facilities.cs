using Microsoft.Extensions.Logging;
using Roost.Accounts;
using Roost.Activity;
using Roost.Bans;

namespace Roost.Services;

/// <summary>The parts of a running server that all protocols use, and that stay the same over reloads.</summary>
internal sealed record Facilities(TimeProvider Time, ILoggerFactory Loggers, PasswordChecker Passwords, BanTracker Bans, Statistics Statistics)
{
    public ILogger Logger { get; } = Loggers.CreateLogger("Roost");
}
