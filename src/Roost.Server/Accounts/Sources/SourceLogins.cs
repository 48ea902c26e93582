using Microsoft.Extensions.Logging;
using Roost.Access;

namespace Roost.Accounts.Sources;

/// <summary>Asks the sources in turn about a name that the configuration does not have.</summary>
internal sealed partial class SourceLogins(FairQueue hashing, TimeProvider time, ILogger logger) : IDisposable
{
    private const int WaitingThreads = 8;

    // HTTP sends the password with every request. This is also how long a password works after it was changed at its source.
    private static readonly TimeSpan RememberFor = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(15);

    private readonly Lazy<FairQueue> _waiting = new(() => new FairQueue(WaitingThreads));
    private readonly VerifiedPasswords<(AccountDirectory, UInt128), Account> _verified = new(time, RememberFor);

    /// <param name="proof">Stands for the name and the password.</param>
    public async ValueTask<Login> CheckAsync(AccountDirectory accounts, string name, string password, UInt128 proof, ClientKey client)
    {
        // Were only wrong guesses told "busy", they could be made at full speed.
        if (!accounts.Sources.All(source => QueueOf(source).HasRoomFor(client)))
        {
            return new Login(null, IsBusy: true);
        }

        var key = (accounts, proof);
        foreach (var source in accounts.Sources.TakeWhile(_ => _verified.Recall(key) is null))
        {
            try
            {
                var check = QueueOf(source).TryRun(client, () => _verified.Recall(key) is not null || Ask(source, name, password, key));
                if (check is null || await check.WaitAsync(Patience, time))
                {
                    return new Login(_verified.Recall(key), IsBusy: check is null);
                }
            }
            catch (Exception error) when (error is SourceException or TimeoutException)
            {
                // A later source might have another user of that name.
                LogNoAnswer(source.Name, error.Message);
                return new Login(null, IsBusy: true);
            }
        }

        return new Login(_verified.Recall(key));
    }

    public void Dispose()
    {
        if (_waiting.IsValueCreated)
        {
            _waiting.Value.Dispose();
        }
    }

    private FairQueue QueueOf(AccountSource source) => source.Passwords.Waits ? _waiting.Value : hashing;

    /// <summary>Whether the source knows the name.</summary>
    private bool Ask(AccountSource source, string name, string password, (AccountDirectory, UInt128) key)
    {
        var verdict = source.Passwords.Check(name, password);

        // A source may take several spellings for one name, and an access list would see only one of them.
        if (verdict.User is { } user && user.Name.Equals(name, StringComparison.OrdinalIgnoreCase) && user.Root?.Any(char.IsControl) != true)
        {
            _verified.Remember(key, source.AccountOf(user));
        }

        return verdict.IsKnown;
    }

    [LoggerMessage(LogLevel.Error, "A login was put off, as sources.{Source} gave no answer. {Cause}")]
    private partial void LogNoAnswer(string source, string cause);
}
