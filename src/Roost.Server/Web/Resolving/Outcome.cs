using Roost.Web.Replies;
using Roost.Web.Static;

namespace Roost.Web.Resolving;

/// <summary>What is to be done about a request. It is decided without sending anything, so it can as well be explained.</summary>
internal abstract record Outcome;

/// <summary>A status without content of its own: an error, or a fixed <c>status</c>.</summary>
/// <param name="Advice">A sentence for the visitor.</param>
internal sealed record Refusal(int Status, string? Advice = null, (string Name, string Value)? Header = null) : Outcome;

internal sealed record Redirect(int Status, string Location) : Outcome;

/// <summary>No reply at all.</summary>
/// <param name="AsksForHttp1">The client is told to try again with HTTP/1.1.</param>
internal sealed record Hangup(bool AsksForHttp1 = false) : Outcome;

/// <summary>Something other than Roost answers: a program, or another server.</summary>
internal abstract record Delegation : Outcome
{
    /// <summary>Who answers, in words for <c>roost explain</c>.</summary>
    public abstract string Description { get; }

    /// <inheritdoc cref="Responder.SendAsync"/>
    public abstract ValueTask<Outcome?> SendAsync(WebRequest request, Reply reply);
}

internal enum FileHandling
{
    Send,
    Includes,
    ImageMap,
    AsIs,
}

/// <summary>The file at the request's present target.</summary>
internal sealed record FoundFile(CachedFile File, FileHandling Handling) : Outcome;

/// <summary>The folder at the request's present target is to be listed.</summary>
internal sealed record FoundFolder : Outcome;
