using System.Collections.Frozen;
using Roost.Access;
using Roost.Configuration;

namespace Roost.Web.Options;

internal sealed record ListingSettings : Section
{
    [Setting("Whether folders are listed.", Shorthand = true)]
    public bool Enabled { get; init; }

    [Setting("Patterns of names that are left out. The files can still be fetched.")]
    public IReadOnlyList<Glob> Hide { get; init; } = [];

    [Setting("Whether the folder can be downloaded as a zip archive, with `?zip`.")]
    public bool Zip { get; init; }

    [Setting("A Liquid template for the page.", Default = "the standard page")]
    public DiskPath? Template { get; init; }

    [Setting("A file with server-side includes that begins the page, in place of `template`.")]
    public DiskPath? Header { get; init; }

    [Setting("The same, repeated for each entry.")]
    public DiskPath? Line { get; init; }

    [Setting("The same, for the end of the page.")]
    public DiskPath? Footer { get; init; }

    [Setting("A script that makes the page, in place of a template. It is posted the fields `path`, `encoded_path` and `files`.")]
    public SitePath? Script { get; init; }

    [Setting("The media type of what the templates make.")]
    public MediaTypeName Type { get; init; } = new("text/html; charset=utf-8");
}

internal sealed record CompressSettings : Section
{
    [Setting("Whether replies are compressed.", Shorthand = true)]
    public bool Enabled { get; init; } = true;

    [Setting("From the fastest to the smallest.", Min = "1", Max = "9")]
    public int Level { get; init; } = 5;

    [Setting("Patterns of the media types that are worth it. Precompressed twins are looked for only for these.")]
    public IReadOnlyList<Glob> Types { get; init; } =
        [.. "text/* *+json *+xml application/json application/javascript application/xml application/wasm font/ttf font/otf".Split(' ')
            .Select(Glob.Parse)];

    [Setting("Smaller replies are sent as they are.")]
    public ByteSize MinSize { get; init; } = new(256);
}

internal enum ExpiryBase
{
    Now,
    Modified,
}

internal sealed record ExpiresSettings : Section
{
    [Setting("The time for all media types that `types` does not name. \"0\" has clients ask every time.", Shorthand = true, Max = "100y", Min = "0")]
    public TimeSpan? After { get; init; }

    [Setting("Whether the time counts from the request or from the file's last change.")]
    public ExpiryBase From { get; init; }

    [Setting("Times by pattern of the media type, such as \"image/*\". The longest pattern that matches decides.")]
    public IReadOnlyDictionary<Glob, TimeSpan> Types { get; init; } = FrozenDictionary<Glob, TimeSpan>.Empty;
}

internal enum SignatureScheme
{
    Md5,
    HmacSha256,
}

internal sealed record SignedLinkSettings : Section
{
    [Setting("Whether links must be signed.", Shorthand = true)]
    public bool Enabled { get; init; }

    [Setting("The secret that links are signed with.")]
    public string Secret { get; init; } = "";

    [Setting("How long a link works after it was made.", Min = "1s", Max = "10y")]
    public TimeSpan ValidFor { get; init; } = TimeSpan.FromHours(1);

    [Setting("How the signature is computed. \"md5\" is the format of Abyss Web Server.")]
    public SignatureScheme Scheme { get; init; }

    [Setting("Whether a link works only from the address that it was made for.")]
    public bool PerClient { get; init; }
}

internal sealed record HotlinkSettings : Section
{
    [Setting("Whether other sites' links are refused.", Shorthand = true)]
    public bool Enabled { get; init; }

    [Setting("Further host names that may link here.")]
    public IReadOnlyList<HostPattern> Allow { get; init; } = [];

    [Setting("Whether requests that name no referring page are refused too.")]
    public bool Strict { get; init; }

    [Setting("A path or URL to send refused requests to.", Default = "they get 403")]
    public Link? Redirect { get; init; }
}

internal sealed record HtaccessSettings : Section
{
    [Setting("Whether .htaccess files are followed.", Shorthand = true)]
    public bool Enabled { get; init; }

    [Setting("A folder outside the site in which `AuthUserFile` and `AuthGroupFile` may name files.", Default = "none")]
    public DiskPath? PasswordRoot { get; init; }
}

internal enum SizeFormat
{
    Bytes,
    Abbrev,
}

internal sealed record SsiSettings : Section
{
    [Setting("Whether includes are processed.", Shorthand = true)]
    public bool Enabled { get; init; }

    [Setting("Whether `#exec cmd` runs shell commands. Whoever can write a page can then run anything as the server's user.")]
    public bool ExecCmd { get; init; }

    [Setting("Folders of the site in which `#exec cgi` looks for a script that is not beside the page.")]
    public IReadOnlyList<SitePath> CgiPaths { get; init; } = [];

    [Setting("The first `#config errmsg`.", Default = "the cause")]
    public string? ErrorText { get; init; }

    [Setting("The first `#config timefmt`.")]
    public string TimeFormat { get; init; } = "%A, %d-%b-%Y %H:%M:%S %Z";

    [Setting("The first `#config sizefmt`.")]
    public SizeFormat SizeFormat { get; init; }
}
