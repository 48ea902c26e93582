using System.Buffers;

namespace Roost.Access;

/// <summary>
/// A path as clients see it, in its one spelling: it starts with a slash, and has no empty, <c>.</c> or <c>..</c> part and no slash
/// at the end. Access is judged on this form alone, so no other spelling gets around a rule.
/// </summary>
internal readonly record struct VirtualPath
{
    public const int MaxLength = 4096;

    private readonly string? _text;

    private VirtualPath(string text) => _text = text == "/" ? null : text;

    public static VirtualPath Root => default;

    /// <summary>Whether this system's disks usually take two names that differ in case for one file.</summary>
    public static bool IgnoresCase { get; } = OperatingSystem.IsWindows() || OperatingSystem.IsMacOS();

    public static StringComparison Comparison => IgnoresCase ? StringComparison.OrdinalIgnoreCase : StringComparison.Ordinal;

    public string Text => _text ?? "/";

    public bool IsRoot => _text is null;

    /// <summary>The last part; empty for the root.</summary>
    public string Name => Text[(Text.LastIndexOf('/') + 1)..];

    public VirtualPath Parent => Text.LastIndexOf('/') is > 0 and var slash ? new VirtualPath(Text[..slash]) : Root;

    /// <summary>For text that is known to be a path, such as a constant.</summary>
    public static VirtualPath Of(string text) => Root.Resolve(text) ?? throw new ArgumentException("Not a usable path.", nameof(text));

    /// <summary>
    /// Follows an absolute or relative path from here; <c>..</c> stops at the root. Null if the result is too long or holds NUL.
    /// </summary>
    public VirtualPath? Resolve(string text)
    {
        if (text.Length > MaxLength || text.Contains('\0', StringComparison.Ordinal))
        {
            return null;
        }

        if (text is ['/', .., not '/'] && !text.Contains("//", StringComparison.Ordinal) && !text.Contains("/.", StringComparison.Ordinal))
        {
            return new VirtualPath(text);
        }

        var start = text.StartsWith('/') ? "" : _text ?? "";
        var buffer = ArrayPool<char>.Shared.Rent(start.Length + text.Length + 1);
        start.CopyTo(buffer);
        var length = start.Length;
        foreach (var range in text.AsSpan().Split('/'))
        {
            var part = text.AsSpan(range);
            if (part is "..")
            {
                length = Math.Max(0, buffer.AsSpan(0, length).LastIndexOf('/'));
            }
            else if (part is not ("" or "."))
            {
                buffer[length++] = '/';
                part.CopyTo(buffer.AsSpan(length));
                length += part.Length;
            }
        }

        VirtualPath? path = length == 0 ? Root : length <= MaxLength ? new VirtualPath(new string(buffer, 0, length)) : null;
        ArrayPool<char>.Shared.Return(buffer);
        return path;
    }

    /// <summary>The entry of this folder that has the name, which must be a single part.</summary>
    public VirtualPath Child(string name) => name is "" or "." or ".." || name.AsSpan().ContainsAny('/', '\0')
        ? throw new ArgumentException("Not a single name.", nameof(name))
        : new VirtualPath($"{_text}/{name}");

    /// <summary>Whether this is the folder or lies below it.</summary>
    public bool IsWithin(VirtualPath folder) => IsWithin(folder, Comparison);

    public bool IsWithin(VirtualPath folder, StringComparison comparison) =>
        folder._text is not { } prefix || (Text.StartsWith(prefix, comparison) && (Text.Length == prefix.Length || Text[prefix.Length] == '/'));

    /// <summary>This path as seen from a folder that it is within.</summary>
    public VirtualPath Below(VirtualPath folder) =>
        folder._text is not { } prefix ? this : Text.Length == prefix.Length ? Root : new VirtualPath(Text[prefix.Length..]);

    public override string ToString() => Text;
}
