using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using Microsoft.Extensions.Primitives;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Static;

/// <summary>The parts of a file that a Range header asks for: RFC 9110, section 14.</summary>
internal sealed class ByteRanges(IReadOnlyList<(long Offset, long Count)> parts, long length)
{
    private const int MaxParts = 256;
    private const string Unit = "bytes=";

    /// <summary>Null if the header is to be ignored: it is malformed, or asks for too many parts or for more than the whole.</summary>
    public static ByteRanges? Parse(StringValues header, long length)
    {
        if (header is not [{ } text] || !text.StartsWith(Unit, StringComparison.OrdinalIgnoreCase) || length == 0
            || text[Unit.Length..].Split(',',
                StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries) is not { Length: > 0 and <= MaxParts } specs)
        {
            return null;
        }

        var parts = new List<(long Offset, long Count)>();
        foreach (var spec in specs)
        {
            (long First, long Last)? range = spec.Split('-') switch
            {
                ["", var suffix] when Number(suffix) is { } count => (length - Math.Min(count, length), long.MaxValue),
                [var from, ""] when Number(from) is { } first => (first, long.MaxValue),
                [var from, var to] when Number(from) is { } first && Number(to) is { } last && first <= last => (first, last),
                _ => null,
            };
            if (range is not var (start, end))
            {
                return null;
            }

            parts.AddRange(start < length ? [(start, Math.Min(end, length - 1) - start + 1)] : []);
        }

        return parts.Sum(part => part.Count) <= length ? new ByteRanges(parts, length) : null;
    }

    public async ValueTask<Outcome?> SendAsync(FileBody body, Reply reply)
    {
        if (parts is [])
        {
            return new Refusal(416, Header: ("Content-Range", $"bytes */{length}"));
        }

        reply.Status = 206;
        if (parts is [var only])
        {
            (reply.Headers.ContentRange, reply.Headers.ContentLength) = (Spell(only), only.Count);
            await body.SendAsync(reply, only.Offset, only.Count);
            return null;
        }

        var boundary = RandomNumberGenerator.GetHexString(24);
        var heads = parts.Select(part => $"\r\n--{boundary}\r\nContent-Type: {reply.Headers.ContentType}\r\nContent-Range: {Spell(part)}\r\n\r\n")
            .ToList();
        var tail = $"\r\n--{boundary}--\r\n";
        reply.Headers.ContentType = $"multipart/byteranges; boundary={boundary}";
        reply.Headers.ContentLength = heads.Sum(head => head.Length) + parts.Sum(part => part.Count) + tail.Length;
        foreach (var (head, part) in heads.Zip(parts))
        {
            await reply.WriteAsync(Encoding.Latin1.GetBytes(head));
            await body.SendAsync(reply, part.Offset, part.Count);
        }

        await reply.WriteAsync(Encoding.Latin1.GetBytes(tail));
        return null;
    }

    // A number too large for any file is still a number.
    private static long? Number(string text) => text == "" || text.AsSpan().ContainsAnyExceptInRange('0', '9') ? null
        : long.TryParse(text, CultureInfo.InvariantCulture, out var number) ? number
        : long.MaxValue;

    private string Spell((long Offset, long Count) part) => $"bytes {part.Offset}-{part.Offset + part.Count - 1}/{length}";
}
