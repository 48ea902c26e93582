using System.Collections.Immutable;
using System.IO.Compression;
using Microsoft.Extensions.Primitives;
using Microsoft.Net.Http.Headers;

namespace Roost.Web.Replies;

/// <summary>A way to compress a body (RFC 9110, section 8.4.1).</summary>
/// <param name="Suffix">What the name of a precompressed twin ends in.</param>
/// <param name="Encode">Wraps a stream, at a level from 1 to 9, and leaves it open.</param>
internal sealed record ContentCoding(int Index, string Name, string Suffix, Func<Stream, int, Stream> Encode)
{
    /// <summary>In the order that is preferred when a client likes several as much.</summary>
    public static ImmutableArray<ContentCoding> All { get; } =
    [
        new(0, "br", ".br", (output, level) => new BrotliStream(output, new BrotliCompressionOptions { Quality = level }, leaveOpen: true)),
        new(1, "zstd", ".zst", (output, level) => new ZstdSharp.CompressionStream(output, level, leaveOpen: true)),
        new(2, "gzip", ".gz", (output, level) => new GZipStream(output, new ZLibCompressionOptions { CompressionLevel = level }, leaveOpen: true)),
    ];

    /// <summary>Reads Accept-Encoding (RFC 9110, section 12.5.3).</summary>
    public static ImmutableArray<ContentCoding> AcceptedBy(StringValues header)
    {
        if (!StringWithQualityHeaderValue.TryParseList(header, out var wishes))
        {
            return [];
        }

        double? QualityOf(string name) =>
            wishes.FirstOrDefault(wish => wish.Value.Equals(name, StringComparison.OrdinalIgnoreCase)) is { } wish ? wish.Quality ?? 1 : null;

        return
        [
            .. from coding in All
               let quality = QualityOf(coding.Name) ?? QualityOf("*") ?? 0
               where quality > 0 && quality >= (QualityOf("identity") ?? 0)
               orderby quality descending
               select coding,
        ];
    }

    /// <summary>Slow: not for an I/O thread.</summary>
    public byte[] Compress(ReadOnlySpan<byte> content, int level)
    {
        using var output = new MemoryStream();
        using (var encoder = Encode(output, level))
        {
            encoder.Write(content);
        }

        return output.ToArray();
    }
}
