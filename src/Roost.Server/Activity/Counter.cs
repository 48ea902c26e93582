namespace Roost.Activity;

/// <summary>What is counted. The database knows these by their names in snake_case, so renaming one needs a migration.</summary>
internal enum Counter
{
    Requests,
    Errors,
    NotModified,
    Html,
    Images,
    BytesSent,
    BytesReceived,
    Compressed,
    BytesBeforeCompression,
    BytesAfterCompression,
    Logins,
    FailedLogins,
    Uploads,
    Downloads,
    UptimeMilliseconds,
}
