namespace Roost.Bans;

/// <summary>Something a client did that may count towards a ban.</summary>
internal enum Offence
{
    /// <summary>A wrong name or password. A request that brings none, as a browser's first does, is not one.</summary>
    FailedLogin,

    /// <summary>A request or command that breaks the protocol.</summary>
    BadRequest,

    Forbidden,

    NotFound,

    /// <summary>A request refused by a limit on rate or concurrency.</summary>
    TooManyRequests,
}
