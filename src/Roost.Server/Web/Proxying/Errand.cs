using Microsoft.AspNetCore.Http;

namespace Roost.Web.Proxying;

/// <summary>What a <see cref="Relay"/> asks of whom.</summary>
internal sealed record Errand
{
    /// <summary>What the log calls the server.</summary>
    public required string Name { get; init; }

    public required HttpMessageInvoker Client { get; init; }

    /// <summary>Scheme, host and port.</summary>
    public required string Origin { get; init; }

    /// <summary>Path and query, exactly as they are to be sent.</summary>
    public required string Target { get; init; }

    public required IHeaderDictionary Headers { get; init; }

    public bool Http2 { get; init; }

    public required TimeSpan Timeout { get; init; }

    /// <summary>Null for no limit.</summary>
    public required TimeSpan? StreamTimeout { get; init; }

    /// <summary>Changes the headers of the answer.</summary>
    public required Action<IHeaderDictionary> Amend { get; init; }

    /// <summary>Whether the answer counts as the site's own, so that `compress` and `expires` apply.</summary>
    public bool IsForSite { get; init; } = true;
}
