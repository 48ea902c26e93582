using System.Collections.Immutable;
using System.Net;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using Roost.Access;
using Roost.Accounts;
using Roost.Activity;
using Roost.Limiting;
using Roost.Services;
using Roost.Tls;
using Roost.Web.Dav;
using Roost.Web.Static;

namespace Roost.Web.Resolving;

/// <summary>Who is asking and how, after what trusted proxies say is taken into account.</summary>
/// <param name="Authority">The host as the client named it, with any port.</param>
internal readonly record struct Visitor(IPEndPoint Remote, IPEndPoint Local, string Authority, bool IsSecure, string Protocol, bool IsProxied = false)
{
    public IPAddress Address => Remote.Address;

    public string Scheme => IsSecure ? "https" : "http";

    public ReadOnlySpan<char> HostName => HostPattern.NameIn(Authority);
}

/// <summary>The client behind a request and its subrequests: a real one, or one that <c>roost explain</c> imagines.</summary>
internal abstract partial class Caller
{
    public Visitor Visitor { get; protected set; }

    public abstract string Method { get; }

    /// <summary>The path and query as the client sent them.</summary>
    public abstract string RawTarget { get; }

    /// <summary>Values hold one character for each byte.</summary>
    public abstract IHeaderDictionary Headers { get; }

    public List<ShownHeader> ShownHeaders => field ??= RequestVariables.Shown(Headers);

    /// <summary>Null until a path has asked for a login.</summary>
    public Account? User { get; protected set; }

    /// <summary>The name of the user of a password file, once one has signed in.</summary>
    public string? FileUser { get; protected set; }

    public Explanation? Explanation { get; protected set; }

    public abstract FileCache Files { get; }

    public abstract TimeProvider Time { get; }

    public abstract ILogger Logger { get; }

    public virtual Statistics? Statistics => null;

    public virtual ITlsHandshakeFeature? Tls => null;

    public virtual Handshake? Handshake => null;

    /// <summary>Whether <see cref="User"/> is known by a client certificate, and not by a password.</summary>
    public bool HasShownCertificate { get; protected set; }

    /// <summary>Whether the connection meets what the site asks of TLS.</summary>
    public virtual bool Meets(ServiceTls tls) => tls.Accepts(Handshake);

    /// <summary>Null if the request has no body. It can be read once, and only after the request has been resolved.</summary>
    public virtual Stream? Body => null;

    /// <summary>Fires when the client has gone.</summary>
    public virtual CancellationToken Gone => default;

    /// <summary>Fires when the server wants the connection closed, so that what has no end of its own can end.</summary>
    public virtual CancellationToken Stopping => default;

    /// <summary>By an upgrade (RFC 6455, section 4.1) or an extended CONNECT (RFC 8441).</summary>
    public virtual bool AsksForWebSocket => false;

    /// <summary>For a <see cref="Body"/> that is one side of a conversation: the client may pause as long as it likes.</summary>
    public virtual void AllowPauses()
    {
    }

    /// <summary>Agrees to a WebSocket or a tunnel, and gives what the client sends from now on. The reply then carries bare bytes.</summary>
    public virtual Task<Stream> SwitchAsync() => throw new NotSupportedException();

    /// <summary>Sets <see cref="User"/> if the client proves who it is. However often this is called, the password is checked once.</summary>
    /// <returns>False if the server is too busy to say.</returns>
    public abstract ValueTask<bool> TrySignInAsync(string realm, TimeSpan? idleLimit);

    /// <summary>Who the client proves to be among the users of a password file, if anyone.</summary>
    public abstract ValueTask<(string? User, bool IsBusy)> SignInAsync(IReadOnlyList<(string Name, string Hash)> users);

    public virtual DavLocks Locks => throw new NotSupportedException();

    /// <summary>Puts the request's body and its reply under further limits on bandwidth.</summary>
    public virtual void Pace(ImmutableArray<Pipe> pipes)
    {
    }

    /// <summary>For <see cref="User"/>. Null if it is done; else a sentence for the user on why not.</summary>
    public virtual Task<string?> ChangePasswordAsync(string current, string next) => throw new NotSupportedException();

    /// <summary>Puts the request under the limits of a path, or says which one it breaks.</summary>
    public abstract Refusal? Enter(WebRules rules);
}
