using System.Collections.Frozen;
using Microsoft.AspNetCore.StaticFiles;
using Microsoft.Net.Http.Headers;
using Roost.Access;
using Roost.Web.Options;

namespace Roost.Web.Replies;

/// <summary>A media type, with what the rules of one path make of it: compression and expiry.</summary>
internal sealed class MediaType
{
    public const string Html = "text/html; charset=utf-8";

    // ASP.NET Core's table, with what it lacks or has wrong.
    public static readonly FrozenDictionary<string, string> BuiltIn = new (string Type, string Extensions)[]
    {
        ("text/html", "shtml shtm stm"), ("text/plain", "log ini conf srt"), ("text/vtt", "vtt"), ("text/javascript", "cjs"),
        ("application/json", "map"), ("application/ld+json", "jsonld"), ("application/toml", "toml"), ("application/yaml", "yaml yml"),
        ("application/rss+xml", "rss"), ("application/epub+zip", "epub"), ("application/zip", "zip"), ("application/gzip", "gz tgz"),
        ("application/zstd", "zst"), ("application/x-xz", "xz"), ("application/x-bzip2", "bz2"), ("application/x-7z-compressed", "7z"),
        ("application/vnd.debian.binary-package", "deb"), ("application/vnd.apple.mpegurl", "m3u8"), ("application/dash+xml", "mpd"),
        ("application/vnd.oasis.opendocument.text", "odt"), ("application/vnd.oasis.opendocument.spreadsheet", "ods"),
        ("font/ttf", "ttf"), ("font/otf", "otf"), ("font/woff", "woff"), ("image/avif", "avif"), ("image/jxl", "jxl"), ("image/heic", "heic"),
        ("audio/flac", "flac"), ("audio/ogg", "ogg opus"), ("video/x-matroska", "mkv"), ("video/mp2t", "ts"),
    }.SelectMany(entry => entry.Extensions.Split(' ').Select(extension => KeyValuePair.Create(extension, entry.Type)))
        .UnionBy(new FileExtensionContentTypeProvider().Mappings.Select(entry => KeyValuePair.Create(entry.Key[1..], entry.Value)), entry =>
            entry.Key)
        .ToFrozenDictionary();

    private static readonly HeaderName ContentEncoding = new(HeaderNames.ContentEncoding);

    private readonly WebOptions _options;
    private readonly bool _isCompressible;

    /// <param name="isSentAsItIs">It is never compressed, so that it has one ETag.</param>
    public MediaType(string text, WebRules rules, bool isSentAsItIs = false)
    {
        (Text, Rules, _options) = (text, rules, rules.Options);
        var essence = Essence = (text.IndexOf(';', StringComparison.Ordinal) is >= 0 and var end ? text[..end] : text).Trim();
        _isCompressible = !isSentAsItIs && _options.Compress.Types.Any(pattern => pattern.IsMatch(essence, ignoreCase: true))
            && !_options.Headers.ContainsKey(ContentEncoding);
        Lifetime = _options.Expires?.Types.Where(entry => entry.Key.IsMatch(essence, ignoreCase: true)).OrderBy(entry => $"{entry.Key}".Length)
            .Select(entry => (TimeSpan?)entry.Value).LastOrDefault() ?? _options.Expires?.After;
    }

    public string Text { get; }

    /// <summary>Without parameters.</summary>
    public string Essence { get; }

    public WebRules Rules { get; }

    public TimeSpan? Lifetime { get; }

    public int Level => _options.Compress.Level;

    public bool MayHaveTwins => _isCompressible && _options.Precompressed;

    public static MediaType OfFile(VirtualPath path, WebRules rules)
    {
        var (options, extension) = (rules.Options, Path.GetExtension(path.Name).TrimStart('.').ToLowerInvariant());
        var type = rules.Folder?.ForcedType ?? options.Types.GetValueOrDefault(new Extension(extension))?.Text ?? BuiltIn.GetValueOrDefault(extension)
            ?? options.DefaultType.Text;
        var takesCharset = type.StartsWith("text/", StringComparison.OrdinalIgnoreCase) && !type.Contains(';', StringComparison.Ordinal)
            && type != "text/xml" && options.Charset.Text != "";
        return new MediaType(takesCharset ? $"{type}; charset={HttpText.ToHeader(options.Charset.Text)}" : type, rules);
    }

    /// <param name="length">Null if it is not known.</param>
    public bool Compresses(long? length) => _isCompressible && _options.Compress.Enabled && !(length < _options.Compress.MinSize.Bytes);

    /// <summary>Sets the headers that follow from the type. They are the same on 200, 206 and 304 (RFC 9110, section 15.4.5).</summary>
    /// <param name="modified">When the content last changed, if it has such a time.</param>
    public void Describe(Reply reply, DateTime? modified = null)
    {
        reply.Headers.ContentType = Text;
        if (_isCompressible && (_options.Compress.Enabled || _options.Precompressed))
        {
            reply.Headers.Vary = reply.Headers.Vary.Count == 0 ? HeaderNames.AcceptEncoding : $"{reply.Headers.Vary}, {HeaderNames.AcceptEncoding}";
        }

        if (Lifetime is { } lifetime
            && reply is { Status: < 400, Request.Caller.Time: { } time, Headers: { CacheControl.Count: 0, Expires.Count: 0 } })
        {
            var now = time.GetUtcNow();
            var end = (_options.Expires!.From == ExpiryBase.Modified && modified < now.UtcDateTime ? modified.Value : now) + lifetime;
            reply.Headers.Expires = HeaderUtilities.FormatDate(end);
            reply.Headers.CacheControl = (Rules.IsPrivate ? "private, " : "") + $"max-age={Math.Max(0, (long)(end - now).TotalSeconds)}";
        }
    }
}
