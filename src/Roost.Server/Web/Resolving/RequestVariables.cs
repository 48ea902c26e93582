using System.Buffers;
using System.Collections.Frozen;
using System.Globalization;
using System.Security.Authentication;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Primitives;
using Roost.Access;
using Roost.Activity;
using Roost.Services;
using Roost.Web.Replies;

namespace Roost.Web.Resolving;

/// <summary>A header of the request that becomes a variable.</summary>
/// <param name="Bytes">One character for each.</param>
internal sealed record ShownHeader(string Name, string Variable, string Bytes)
{
    public string Text { get; } = HttpText.FromHeader(Bytes);
}

/// <summary>A request as rewrites, includes and programs see it: the variables of RFC 3875, and those that Abyss and Apache add.</summary>
internal static class RequestVariables
{
    private const string HeaderPrefix = "HTTP_";
    private const string RedirectPrefix = "REDIRECT_";
    private const int UsualCount = 128;

    // Credentials are for the server alone. HTTP_PROXY would tell a program which proxy to use (CVE-2016-5385).
    private static readonly FrozenSet<string> Withheld =
        FrozenSet.Create(StringComparer.OrdinalIgnoreCase, "Authorization", "Proxy-Authorization", "Proxy");

    // A name with an underscore could pose as the header with a dash that a proxy vouches for.
    private static readonly SearchValues<char> NameCharacters =
        SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-");

    private static readonly FrozenDictionary<string, Func<WebRequest, string?>> Table = new (string Names, Func<WebRequest, string?> Read)[]
    {
        ("GATEWAY_INTERFACE", _ => "CGI/1.1"),

        // WordPress offers pretty links, and writes their rules, only for a server with Apache in its name.
        ("SERVER_SOFTWARE", request => $"Roost/{Assets.Version}{(request.Rules.Options.Htaccess.Enabled ? " (like Apache)" : "")}"),
        ("SERVER_NAME", request => $"{request.Caller.Visitor.HostName}"),
        ("SERVER_ADDR", request => $"{request.Caller.Visitor.Local.Address}"),
        ("SERVER_PORT", request => PortOf(request.Caller.Visitor)),
        ("SERVER_PROTOCOL", request => request.Caller.Visitor.Protocol),
        ("INSTANCE_ID", request => request.Site.Name),
        ("REMOTE_ADDR REMOTE_HOST", request => $"{request.Caller.Visitor.Address}"),
        ("REMOTE_PORT", request => $"{request.Caller.Visitor.Remote.Port}"),
        ("REMOTE_USER AUTH_USER", request => request.Caller.User?.Name ?? request.Caller.FileUser),
        ("AUTH_TYPE", request => (request.Caller.User?.Name ?? request.Caller.FileUser) is null ? null
            : request.Caller.HasShownCertificate ? "Certificate" : "Basic"),
        ("REQUEST_METHOD", request => request.Method),
        ("REQUEST_SCHEME", request => request.Caller.Visitor.Scheme),
        ("HTTPS", request => request.Caller.Visitor.IsSecure ? "on" : "off"),
        ("REQUEST_URI SCRIPT_URL", request => request.Caller.RawTarget),
        ("SCRIPT_URI", request => $"{request.Caller.Visitor.Scheme}://{request.Caller.Visitor.Authority}{request.Caller.RawTarget.Split('?')[0]}"),
        ("QUERY_STRING", request => request.Target.Query),
        ("SCRIPT_NAME", request => request.Target.Text),
        ("PATH_INFO", request => request.PathInfo == "" ? null : request.PathInfo),
        ("PATH_TRANSLATED", request => request.PathInfo == "" ? null : Translate(request)),
        ("URL", request => request.Target.Text + request.PathInfo),
        ("SCRIPT_FILENAME REQUEST_FILENAME", request => request.Rules.DiskPathOf(request.Target.Path)),
        ("DOCUMENT_ROOT", request => request.Site.Rules.Mount?.Folder),
        ("APPL_MD_PATH", request => request.Rules.Mount?.At.Text),
        ("APPL_PHYSICAL_PATH", request => request.Rules.Mount?.Folder),
        ("CONTENT_TYPE", request => request.BodyType),
        ("CONTENT_LENGTH", request => request.BodyLength?.ToString(CultureInfo.InvariantCulture)),
        ("IS_SUBREQ", request => request.Purpose == Purpose.Client ? "false" : "true"),
        ("ALL_HTTP", request => string.Concat(request.Caller.ShownHeaders.ConvertAll(header => $"{header.Variable}:{header.Text}\n"))),
        ("ALL_RAW", request => string.Concat(request.Caller.ShownHeaders.ConvertAll(header => $"{header.Name}: {header.Text}\n"))),
        ("SSL_PROTOCOL", request => request.Caller.Tls?.Protocol switch { null => null, SslProtocols.Tls12 => "TLSv1.2", _ => "TLSv1.3" }),
        ("SSL_CIPHER HTTPS_CIPHER", request => request.Caller.Tls?.NegotiatedCipherSuite?.ToString()),
        ("SSL_CIPHER_USEKEYSIZE SSL_CIPHER_ALGKEYSIZE HTTPS_KEYSIZE HTTPS_SECRETKEYSIZE", request =>
            request.Caller.Tls?.NegotiatedCipherSuite is not { } suite ? null : $"{suite}".Contains("_128_", StringComparison.Ordinal) ? "128"
                : "256"),
        ("SSL_CLIENT_VERIFY", request => request.Caller.Tls is null ? null : request.Site.Tls?.ClientOf(request.Caller.Handshake) is null ? "NONE"
            : "SUCCESS"),
        ("SSL_CIPHER_EXPORT", request => request.Caller.Tls is null ? null : "false"),
        ("REDIRECT_STATUS REDIRECT_STATUS_CODE", request => Failed(request)?.FailedWith?.ToString(CultureInfo.InvariantCulture)),
        ("REDIRECT_URL", request => (Failed(request) ?? (request.WasRewritten ? request : null))?.Asked.Text),
        ("COOKIES", request => Failed(request) is null ? null : Header(request, "Cookie")),
        ("TIME", request => request.Caller.Time.GetLocalNow().ToString("yyyyMMddHHmmss", CultureInfo.InvariantCulture)),
        ("TIME_HOUR", request => request.Caller.Time.GetLocalNow().ToString("HH", CultureInfo.InvariantCulture)),
        ("TIME_WDAY", request => $"{(int)request.Caller.Time.GetLocalNow().DayOfWeek}"),
    }.SelectMany(entry => entry.Names.Split(' ').Select(name => KeyValuePair.Create(name, entry.Read))).ToFrozenDictionary();

    public static IEnumerable<string> Names => Table.Keys;

    public static bool IsKnown(string name) => Table.ContainsKey(name) || name.Contains("_STATS_", StringComparison.Ordinal)
        || name.StartsWith("SSL_SERVER_", StringComparison.Ordinal) || name.StartsWith("HTTPS_SERVER_", StringComparison.Ordinal)
        || name.StartsWith("SSL_CLIENT_", StringComparison.Ordinal) || name.StartsWith("HTTPS_CLIENT_", StringComparison.Ordinal)
        || name.StartsWith(HeaderPrefix, StringComparison.Ordinal)
        || (name.StartsWith(RedirectPrefix, StringComparison.Ordinal) && IsKnown(name[RedirectPrefix.Length..]));

    /// <summary>Whether the value is spelled as in a URL already, and must not be escaped again.</summary>
    public static bool IsUrlText(string name) =>
        name is "REQUEST_URI" or "SCRIPT_URL" or "SCRIPT_URI" or "QUERY_STRING" or "HTTP_HOST" or "HTTP_REFERER";

    /// <summary>Null if the request has no such variable.</summary>
    public static string? Variable(this WebRequest request, string name) =>
        Table.TryGetValue(name, out var read) ? read(request)
        : name == "HTTP_HOST" ? request.Caller.Visitor.Authority
        : name.StartsWith(HeaderPrefix, StringComparison.Ordinal) ? Header(request, name[HeaderPrefix.Length..].Replace('_', '-'))
        : name.StartsWith(RedirectPrefix, StringComparison.Ordinal) ? Failed(request)?.Variable(name[RedirectPrefix.Length..])
        : OfCertificates(request).FirstOrDefault(variable => variable.Key == name).Value
            ?? request.Caller.Statistics?.Variable(name, request.Site.Name);

    public static SortedDictionary<string, string> SortedVariables(this WebRequest request) => new(request.Variables(), StringComparer.Ordinal);

    public static Dictionary<string, string> Variables(this WebRequest request)
    {
        var all = new Dictionary<string, string>(UsualCount);
        var failed = Failed(request);
        foreach (var (name, read) in Table)
        {
            Add(name, read(request));
        }

        foreach (var header in request.Caller.ShownHeaders)
        {
            Add(header.Variable, header.Text);
        }

        foreach (var (name, value) in OfCertificates(request))
        {
            Add(name, Table.TryGetValue(name, out var read) ? read(request) : value);
        }

        Add("HTTP_HOST", request.Caller.Visitor.Authority);
        request.Caller.Statistics?.AddVariables(all, request.Site.Name);
        return all;

        void Add(string name, string? value)
        {
            if (value is not null)
            {
                all[name] = value;
            }

            if (failed is not null && request.Variable(RedirectPrefix + name) is { } earlier)
            {
                all[RedirectPrefix + name] = earlier;
            }
        }
    }

    private static IEnumerable<KeyValuePair<string, string>> OfCertificates(WebRequest request) =>
        request.Caller.Handshake is not { } handshake ? []
        : handshake.Offer.Certificate.Variables.Concat(request.Site.Tls?.ClientOf(handshake) is null ? [] : handshake.ClientVariables);

    /// <summary>The request that led to this one, by failing or by a script's local redirect.</summary>
    private static WebRequest? Failed(WebRequest? request) =>
        request is null ? null : request.Purpose is Purpose.ErrorPage or Purpose.Client ? request.Parent : Failed(request.Parent);

    public static string Join(string header, StringValues values) =>
        values is [{ } only] ? only : string.Join(header.Equals("Cookie", StringComparison.OrdinalIgnoreCase) ? "; " : ", ", values.ToArray());

    public static List<ShownHeader> Shown(IHeaderDictionary headers)
    {
        var shown = new List<ShownHeader>(headers.Count);
        foreach (var (name, values) in headers)
        {
            if (!Withheld.Contains(name) && !name.AsSpan().ContainsAnyExcept(NameCharacters))
            {
                shown.Add(new ShownHeader(name, HeaderPrefix + name.ToUpperInvariant().Replace('-', '_'), Join(name, values)));
            }
        }

        return shown;
    }

    private static string? Header(WebRequest request, string name) =>
        !Withheld.Contains(name) && request.Caller.Headers.TryGetValue(name, out var values)
        ? HttpText.FromHeader(Join(name, values))
        : null;

    private static string PortOf(Visitor visitor) => !visitor.IsProxied ? $"{visitor.Local.Port}"
        : visitor.Authority.LastIndexOf(':') is >= 0 and var colon && !visitor.Authority.EndsWith(']') ? visitor.Authority[(colon + 1)..]
        : visitor.IsSecure ? "443" : "80";

    private static string? Translate(WebRequest request) =>
        VirtualPath.Of(request.PathInfo) is var path ? request.Site.RulesFor(new Target(path, HasSlash: false, "")).DiskPathOf(path) : null;
}
