using System.Collections.Frozen;
using Microsoft.AspNetCore.Http;
using Microsoft.Net.Http.Headers;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Proxying;

/// <summary>The headers of a request that is passed on. YARP then drops those that always belong to one connection.</summary>
internal static class OutgoingHeaders
{
    // Back ends believe these of a proxy. `Proxy` would become HTTP_PROXY in a CGI environment.
    private static readonly FrozenSet<string> Vouched = FrozenSet.Create(StringComparer.OrdinalIgnoreCase,
        "Forwarded", "X-Real-IP", "X-Client-IP", "True-Client-IP", "X-Original-URL", "X-Rewrite-URL", "Proxy");

    public static IHeaderDictionary ForBackend(WebRequest request, RelaySettings settings, bool keepsHost)
    {
        var (caller, visitor) = (request.Caller, request.Caller.Visitor);
        var headers = Copy(caller.Headers, name => !IsVouched(name, settings) && (request.Submission is null || !IsAboutContent(name)));
        if (request.Submission is not null)
        {
            (headers.ContentType, headers.ContentLength) = (request.BodyType, request.BodyLength);
        }

        headers.Host = keepsHost ? visitor.Authority : default(string);
        headers["X-Forwarded-For"] = visitor.Address.ToString();
        headers["X-Forwarded-Host"] = visitor.Authority;
        headers["X-Forwarded-Proto"] = visitor.Scheme;

        // Whoever writes a .htaccess file can make up its users, so only an account is vouched for.
        headers["X-Forwarded-User"] = caller.User is { } user ? HttpText.ToHeader(user.Name) : null;
        if ((caller.User is not null || caller.FileUser is not null) && !settings.PassPassword)
        {
            headers.Remove(HeaderNames.Authorization);
        }

        foreach (var (name, value) in settings.RequestHeaders)
        {
            headers[name.Text] = value.Text == "" ? default(string) : HttpText.ToHeader(value.Text);
        }

        return headers;
    }

    public static IHeaderDictionary Copy(IHeaderDictionary from, Func<string, bool> passes)
    {
        var headers = new HeaderDictionary(from.Count + 4);
        foreach (var (name, values) in from.Where(header => passes(header.Key)))
        {
            headers[name] = values;
        }

        DropConnectionOptions(headers);
        return headers;
    }

    /// <summary>RFC 9110, section 7.6.1. Framing is left to the code that frames, so that nobody can have a length dropped.</summary>
    public static void DropConnectionOptions(IHeaderDictionary headers)
    {
        foreach (var name in headers.GetCommaSeparatedValues(HeaderNames.Connection).Where(name => !HttpText.IsFraming(name)))
        {
            headers.Remove(name);
        }
    }

    // Where headers become variables, a dash and an underscore are the same.
    private static bool IsVouched(string header, RelaySettings settings) => header.Replace('_', '-') is var name
        && (name.StartsWith("X-Forwarded-", StringComparison.OrdinalIgnoreCase) || Vouched.Contains(name)
            || (name != header && settings.RequestHeaders.ContainsKey(new(name))));

    // They are about what the client sent and asked for, not about a request that Roost makes on the way.
    private static bool IsAboutContent(string name) =>
        HttpText.IsFraming(name) || name.StartsWith("If-", StringComparison.OrdinalIgnoreCase)
        || name.StartsWith("Content-", StringComparison.OrdinalIgnoreCase) || name.ToLowerInvariant() is "range" or "accept-encoding" or "expect";
}
