using System.Collections.Frozen;
using Roost.Access;
using Roost.Web.Static;

namespace Roost.Web.Scripts;

/// <summary>Tells which of the files that are not run may be scripts all the same, and so must not be sent.</summary>
internal static class ScriptSource
{
    private static readonly FrozenSet<string> Php =
        FrozenSet.Create(StringComparer.OrdinalIgnoreCase, "php php3 php4 php5 php6 php7 php8 phps pht phtm phtml phar".Split(' '));

    // Any name at all can be a program's, so it is the others that are listed.
    private static readonly FrozenSet<string> Plain = FrozenSet.Create(StringComparer.OrdinalIgnoreCase, (
        "apng avif bmp gif heic ico jpeg jpg jxl png svg svgz tif tiff webp aac avi flac m4a m4v mkv mov mp3 mp4 mpeg mpg oga ogg ogv opus wav webm "
        + "eot otf ttf woff woff2 css htm html js json map mjs shtm shtml vtt wasm webmanifest xhtml xml csv md txt "
        + "doc docx epub odp ods odt pdf ppt pptx rtf xls xlsx 7z br bz2 gz iso rar tar tgz xz zip zst").Split(' '));

    public static bool IsPhpExtension(string extension) => Php.Contains(extension.TrimStart('.'));

    public static bool LooksLikePhp(VirtualPath path) => IsPhpExtension(Path.GetExtension(path.Name));

    /// <summary>For a file that is not run: the key of the scripts that it may be one of; null if it may be sent.</summary>
    public static string? KindOf(WebRules rules, VirtualPath path, CachedFile? file) =>
        rules.Scripts.Php is not null && LooksLikePhp(path) ? "php"
        : rules.Scripts is { CgiTurns: null, FastCgi: null } || IsPlain(rules, path, file) ? null
        : rules.Scripts.FastCgi is null ? "cgi" : "fastcgi";

    private static bool IsPlain(WebRules rules, VirtualPath path, CachedFile? file)
    {
        var extension = Path.GetExtension(path.Name).TrimStart('.').ToLowerInvariant();
        var runners = rules.Layers.Where(layer => layer.Settings.Options is { Cgi.Enabled: true } or { Fastcgi.Enabled: true }).ToList();
        return Plain.Contains(extension)
            && file?.Content is not ([(byte)'#', (byte)'!', ..] or [0xEF, 0xBB, 0xBF, (byte)'#', (byte)'!', ..])
            && !runners.SelectMany(layer => layer.Block?.Match ?? []).Any(pattern => NamesFile(pattern, path))
            && !(extension is "js" or "mjs" && runners.Select(layer => layer.Settings.Options)
                .SelectMany(options => options.Cgi.Interpreter.Concat(options.Fastcgi.Command))
                .Any(word => Path.GetFileNameWithoutExtension(word) is "node" or "nodejs" or "deno" or "bun"));
    }

    // A block for "*.html" says that such files are scripts. One for a folder says nothing about any one file.
    private static bool NamesFile(PathPattern pattern, VirtualPath path) =>
        pattern.Prefix is { } prefix ? prefix == path : !$"{pattern}".EndsWith('*') && pattern.Covers(path);
}
