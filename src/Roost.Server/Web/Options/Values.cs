using System.Globalization;
using Microsoft.Net.Http.Headers;
using Roost.Access;
using Roost.Configuration;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Options;

internal sealed record HeaderName(string Text) : ISettingValue<HeaderName>
{
    public static string Kind => "header name";

    public static HeaderName Parse(string text) =>
        !HttpText.IsToken(text) ? throw new SettingException($"`{text}` is not a header's name.", "Use letters, digits and dashes, without a colon.")
        : HttpText.IsFraming(text) ? throw new SettingException($"`{text}` belongs to the protocol and cannot be set.", "Remove it.")
        : new HeaderName(text);

    public bool Equals(HeaderName? other) => Text.Equals(other?.Text, StringComparison.OrdinalIgnoreCase);

    public override int GetHashCode() => Text.GetHashCode(StringComparison.OrdinalIgnoreCase);

    public override string ToString() => Text;
}

internal sealed record HeaderText(string Text) : ISettingValue<HeaderText>
{
    public static string Kind => "text";

    public static bool TakesNumbers => true;

    public static HeaderText Parse(string text) => text.Any(c => char.IsControl(c) && c != '\t')
        ? throw new SettingException("A header cannot hold a line break or another control character.", "Write it on one line.")
        : new HeaderText(text.Trim());

    public override string ToString() => Text;
}

internal sealed record MethodName(string Text) : ISettingValue<MethodName>
{
    public static string Kind => "method";

    public static MethodName Parse(string text) => HttpText.IsToken(text)
        ? new MethodName(text.ToUpperInvariant())
        : throw new SettingException($"`{text}` is not a method.", "Write a list such as [\"GET\", \"POST\"].");

    public override string ToString() => Text;
}

/// <summary>In lower case, without its dot.</summary>
internal sealed record Extension(string Text) : ISettingValue<Extension>
{
    public static string Kind => "extension";

    public static Extension Parse(string text) => text.TrimStart('*').TrimStart('.') is [_, ..] bare && !bare.AsSpan().ContainsAny("./*")
        ? new Extension(bare.ToLowerInvariant())
        : throw new SettingException($"`{text}` is not an extension.", "Write what follows a name's last dot: types = { md = \"text/markdown\" }.");

    public override string ToString() => Text;
}

internal sealed record MediaTypeName(string Text) : ISettingValue<MediaTypeName>
{
    public static string Kind => "media type";

    public static MediaTypeName Parse(string text) => MediaTypeHeaderValue.TryParse(text, out _) && text.All(c => c is >= ' ' and <= '~')
        ? new MediaTypeName(text.Trim())
        : throw new SettingException($"`{text}` is not a media type.", "Write it like \"text/plain\".");

    public override string ToString() => Text;
}

/// <summary>A path on the site, perhaps with a query.</summary>
internal sealed record SitePath(string Text, Target Target) : ISettingValue<SitePath>
{
    public static string Kind => "site path";

    public static SitePath Parse(string text) => text.StartsWith('/') && Target.Parse(HttpText.EscapeIllegal(text)) is { } target
        ? new SitePath(text, target)
        : throw new SettingException($"`{text}` is not a path on the site.", "Start it with a slash, as in \"/index.html\".");

    public override string ToString() => Text;
}

/// <summary>Where to redirect a client: a path on the site, or a full URL.</summary>
internal sealed record Link(string Location) : ISettingValue<Link>
{
    public static string Kind => "path or URL";

    public static Link Parse(string text) =>
        text.StartsWith('/') || (Urls.TryParse(text, out var url) && url.Scheme is "http" or "https")
        ? new Link(HttpText.EscapeIllegal(text))
        : throw new SettingException($"`{text}` is neither a path on the site nor a URL.", "Start it with \"/\" or \"https://\".");

    /// <summary>Whether a client that followed the link would only ask the same again.</summary>
    public bool LeadsBackTo(WebRequest request) => Target.Parse(Target.InOriginForm(Location))?.Path == request.Asked.Path
        && (!Urls.TryParse(Location, out var url) || url.IsFile
            || request.Caller.Visitor.HostName.Equals(url.IdnHost, StringComparison.OrdinalIgnoreCase));

    public override string ToString() => Location;
}

/// <param name="Status">0 for <c>default</c>.</param>
internal sealed record ErrorCode(int Status) : ISettingValue<ErrorCode>
{
    public static string Kind => "status";

    public static ErrorCode Default { get; } = new(0);

    public static ErrorCode Parse(string text) => text == "default" ? Default
        : int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var status) && status is >= 400 and <= 999 ? new ErrorCode(status)
        : throw new SettingException($"`{text}` is not the status of an error.", "Write a code from 400 up, or `default`.");

    public override string ToString() => Status == 0 ? "default" : $"{Status}";
}

/// <summary>At most one kind is set. With none, the plain page is sent.</summary>
internal sealed record ErrorPage(SitePath? Page = null, Link? Url = null, DiskPath? Template = null) : ISettingValue<ErrorPage>
{
    private const string TemplatePrefix = "template:";

    public static string Kind => "page";

    /// <summary>The whole page.</summary>
    public string? Text { get; init; }

    /// <summary>A .htaccess file names it, so it has none of the exemptions of a page that the configuration names.</summary>
    public bool IsFromFolder { get; init; }

    public static ErrorPage Parse(string text) =>
        text.StartsWith('/') ? new ErrorPage(Page: SitePath.Parse(text))
        : text.StartsWith(TemplatePrefix, StringComparison.Ordinal) ? new ErrorPage(Template: DiskPath.Parse(text[TemplatePrefix.Length..]))
        : text.Contains("://", StringComparison.Ordinal) ? new ErrorPage(Url: Link.Parse(text))
        : throw new SettingException($"`{text}` is not an error page.",
            "Write a path on the site (\"/missing.html\"), a URL, or a Liquid file (\"template:error.liquid\").");

    public override string ToString() => Page?.Text ?? Url?.Location ?? Text ?? (Template is null ? "the plain one" : TemplatePrefix + Template);
}
