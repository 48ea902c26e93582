namespace Roost.Accounts.Sources;

internal interface IPasswordSource
{
    /// <summary>Whether a check mostly waits for another program, and so must not hold up the hashing of passwords.</summary>
    bool Waits => true;

    /// <summary>Blocks. Neither text is empty or holds NUL.</summary>
    /// <exception cref="SourceException">The source gave no answer.</exception>
    Verdict Check(string name, string password);

    /// <summary>Whether a user who signed in earlier is still there, as far as can be said at once.</summary>
    bool Keeps(SourceUser user) => true;
}

/// <param name="Name">As the source spells it.</param>
internal sealed record SourceUser(string Name, string? Root = null);

/// <param name="IsKnown">The source has the name, so no later one is asked.</param>
/// <param name="User">Null unless the password is right.</param>
internal readonly record struct Verdict(bool IsKnown, SourceUser? User = null)
{
    public static Verdict Unknown => default;

    public static Verdict Refused => new(IsKnown: true);

    public static Verdict Accepted(SourceUser user) => new(IsKnown: true, user);
}

/// <summary>The message names the cause for the log, and holds no password.</summary>
internal sealed class SourceException(string message, Exception? cause = null) : Exception(message, cause);
