using Roost.Access;
using Roost.Network;
using Roost.Services;
using Roost.Web.Extending;
using Roost.Web.Htaccess;
using Roost.Web.Options;
using Roost.Web.Replies;

namespace Roost.Web.Resolving;

/// <summary>The one way for a request to get to a path: the one it asked for, or any that it is led to.</summary>
internal static class Doorkeeper
{
    /// <summary>Moves the request to the target. Null if it may be there.</summary>
    public static async ValueTask<Outcome?> AdmitAsync(WebRequest request, Target target)
    {
        var isConditional = request.Site.Condition is not null || request.Site.HasConditionAt(target, request.IgnoresCase);
        if (isConditional)
        {
            await IoThread.Leave();
        }

        request.MoveTo(target);
        var (rules, user, isClient) = (request.Rules, request.Caller.User, request.Purpose == Purpose.Client);
        if ((CheckClient(request) ?? WebConditions.CheckSite(request, isUserKnown: false) ?? CheckTransport(request)
            ?? (isClient ? request.Caller.Enter(rules) : null)) is { } turnedAway)
        {
            return turnedAway;
        }

        if (rules.SignedArea is { } area && area != request.Grant)
        {
            return area.Verify(request, out var unsigned) ?? await AdmitAsync(request, unsigned);
        }

        var stranger = rules.UserLists.IsEmpty ? null : await CheckUserAsync(request);
        if (isConditional && user is null && request.Caller.User is not null)
        {
            // Now the conditions that read the user can be judged.
            return await AdmitAsync(request, target);
        }

        return stranger ?? WebConditions.CheckSite(request, isUserKnown: true)
            ?? (request.IsExempt ? null : CheckMethod(request))
            ?? (isClient && rules.Options.Hotlink.Enabled ? CheckReferrer(request) : null)
            ?? (rules.Options.Htaccess.Enabled && rules.Store is not null ? await FolderGate.AdmitAsync(request) : null);
    }

    /// <summary>Whether the visitor could have what is at a path without more ado. Listings show nothing else.</summary>
    public static bool WouldAdmit(Caller caller, WebRules rules) =>
        rules.ClientLists.All(list => list.Admits(caller.Visitor.Address))
        && rules.UserLists.All(list => caller.User is { } user && list.Admits(user))
        && rules.SignedArea is null;

    public static Refusal? CheckHandshake(WebRequest request)
    {
        if (request.Site.Tls is not { } tls || request.Purpose != Purpose.Client || request.Caller.Meets(tls))
        {
            return null;
        }

        // At 421 a browser tries again on a connection of its own (RFC 9110, section 15.5.20).
        request.Explanation?.Add("tls", "a client certificate is needed", request.Site.Origin, Verdict.Refuses);
        return request.Caller.Handshake is null
            ? new Refusal(403, "This site needs HTTPS with a client certificate.")
            : new Refusal(421, "This connection was made for another site.");
    }

    private static Refusal? CheckClient(WebRequest request)
    {
        var client = request.Caller.Visitor.Address;
        foreach (var list in request.Rules.ClientLists)
        {
            request.Explanation?.AddClients(list.Clients!, client, list.Where(nameof(list.Clients)));
            if (!list.Admits(client))
            {
                return new Refusal(403);
            }
        }

        return null;
    }

    private static Outcome? CheckTransport(WebRequest request)
    {
        var (options, visitor) = (request.Rules.Options, request.Caller.Visitor);
        if (options.RedirectToTls && !visitor.IsSecure)
        {
            request.Explanation?.Add("tls", "only HTTPS is served here", options.Where(nameof(options.RedirectToTls)), Verdict.Refuses);
            var ports = request.Site.Bindings.Where(binding => binding.Endpoint.IsTls).Select(binding => binding.Endpoint.Address.Port).ToList();
            var port = visitor.IsProxied || ports is [] || ports.Contains(443) ? "" : $":{ports[0]}";
            var host = visitor.HostName.Contains(':') ? $"[{visitor.HostName}]" : $"{visitor.HostName}";
            return new Redirect(request.Method is "GET" or "HEAD" ? 301 : 308,
                $"https://{host}{port}{HttpText.EscapeIllegal(request.Caller.RawTarget)}");
        }

        return !options.Http2 && request.Purpose == Purpose.Client && visitor.Protocol is "HTTP/2" or "HTTP/3"
            ? new Hangup(AsksForHttp1: true)
            : CheckHandshake(request);
    }

    private static async ValueTask<Outcome?> CheckUserAsync(WebRequest request)
    {
        var (caller, rules) = (request.Caller, request.Rules);
        var realm = rules.Options.Realm?.Text ?? request.Site.DefaultRealm;
        if (!await caller.TrySignInAsync(realm, rules.Options.LoginIdle))
        {
            return new Refusal(503, "Too many passwords are waiting to be checked.", ("Retry-After", "5"));
        }

        foreach (var list in rules.UserLists)
        {
            if (caller.User is not { } user)
            {
                request.Explanation?.Add("users", $"a login is needed, as one of {string.Join(", ", list.Users!)}", list.Where(nameof(list.Users)),
                    Verdict.Refuses);
                return new Refusal(401, caller.LoginDenial?.Text, ("WWW-Authenticate", HttpText.BasicChallenge(realm)));
            }

            request.Explanation?.AddUsers(list.Users!, user, user.Name, list.Where(nameof(list.Users)));
            if (!list.Admits(user))
            {
                return new Refusal(403);
            }
        }

        return null;
    }

    private static Refusal? CheckMethod(WebRequest request)
    {
        if (request.Rules.Options.Methods is not { } methods)
        {
            return null;
        }

        var allowed = methods.SelectMany(method => method.Text == "GET" ? ["GET", "HEAD"] : new[] { method.Text }).Distinct().ToList();

        // HTTP/2 spells the GET that opens a WebSocket as CONNECT.
        return allowed.Contains(request.Caller.AsksForWebSocket ? "GET" : request.Method) ? null
            : request.Refuse(405, "methods", $"{request.Method} is not among them",
                nameof(WebOptions.Methods)) with
            { Header = ("Allow", string.Join(", ", allowed)) };
    }

    private static Outcome? CheckReferrer(WebRequest request)
    {
        var (hotlink, referrer) = (request.Rules.Options.Hotlink, request.Caller.Headers.Referer.ToString());
        var host = Urls.TryParse(referrer, out var url) ? url.IdnHost.TrimEnd('.') : null;
        var isWelcome = referrer == "" ? !hotlink.Strict
            : host is not null && (request.Caller.Visitor.HostName.Equals(host, StringComparison.OrdinalIgnoreCase)
                || request.Site.Hosts.Where(own => own.Ascii != "*").Concat(hotlink.Allow).Any(allowed => allowed.Matches(host)));

        // The page that leeches are sent to may itself lie in the protected area.
        if (isWelcome || hotlink.Redirect?.LeadsBackTo(request) == true)
        {
            return null;
        }

        var refusal =
            request.Refuse(403, "hotlink", referrer == "" ? "no referring page is named" : $"{host} may not link here", nameof(WebOptions.Hotlink));
        return hotlink.Redirect is null ? refusal : new Redirect(302, hotlink.Redirect.Location);
    }
}
