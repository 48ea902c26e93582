using System.Buffers;
using System.IO.Compression;
using System.Text;
using ICSharpCode.SharpZipLib.Tar;
using Roost.Files;
using Roost.Network;

namespace Roost.Archives;

/// <summary>Puts entries into one stream, holding one piece of one file at a time.</summary>
internal static class Packer
{
    private const int Piece = 64 * 1024;

    public static async Task PackAsync(IAsyncEnumerable<ArchiveEntry> entries, string? pack, Stage output)
    {
        // A failure leaves these unfinished on purpose, so that the archive does not look whole.
        var zip = pack == ".zip" ? new ZipArchive(output, ZipArchiveMode.Create, leaveOpen: true) : null;
        var tar = pack == ".tar" ? new TarOutputStream(output, Encoding.UTF8) { IsStreamOwner = false } : null;
        await foreach (var entry in entries)
        {
            await IoThread.Leave();
            using var file = pack == ".list" ? null : TryOpen(entry, mayBeGone: pack is not null);
            var name = entry.Name + (entry.Open is null ? "/" : "");
            if (pack == ".list")
            {
                output.Write(Encoding.UTF8.GetBytes($"{name.ReplaceLineEndings("?")}\n"));
            }
            else if (file is not null || entry.Open is null)
            {
                var content = zip is not null
                    ? Add(zip, name, file?.Stamp ?? entry.Stamp)
                    : tar is not null ? Add(tar, name, file?.Stamp ?? entry.Stamp) : output;
                await CopyAsync(file, content, output);
                tar?.CloseEntry();
                (zip is null ? null : content)?.Dispose();
            }

            await output.WriteAsync(default);
        }

        await IoThread.Leave();
        zip?.Dispose();
        tar?.Dispose();
    }

    private static IStoredFile? TryOpen(ArchiveEntry entry, bool mayBeGone)
    {
        try
        {
            return entry.Open?.Invoke();
        }
        catch (FileException error) when (mayBeGone && error.Fault == FileFault.NotFound)
        {
            return null;
        }
    }

    private static Stream Add(ZipArchive zip, string name, FileStamp stamp)
    {
        // Windows takes a backslash for a folder's end, and would let such a name lead out of where the archive is unpacked.
        var entry = zip.CreateEntry(name.Replace('\\', '_'), CompressionLevel.Fastest);
        entry.LastWriteTime = stamp.Modified.Year is >= 1980 and <= 2107 ? new DateTimeOffset(stamp.Modified, TimeSpan.Zero) : entry.LastWriteTime;
        return entry.Open();
    }

    private static TarOutputStream Add(TarOutputStream tar, string name, FileStamp stamp)
    {
        tar.PutNextEntry(new TarEntry(new TarHeader
        {
            Name = name,
            TypeFlag = stamp.IsFolder ? TarHeader.LF_DIR : TarHeader.LF_NORMAL,
            Mode = Convert.ToInt32(stamp.IsFolder ? "755" : "644", 8),
            Size = stamp.IsFolder ? 0 : stamp.Length,
            ModTime = stamp.Modified > DateTime.UnixEpoch ? stamp.Modified : DateTime.UnixEpoch,
            UserName = "roost",
            GroupName = "roost",
        }));
        return tar;
    }

    private static async Task CopyAsync(IStoredFile? file, Stream content, Stage output)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(Piece);
        for (long offset = 0; offset < file?.Stamp.Length; offset += Piece)
        {
            var count = (int)Math.Min(Piece, file.Stamp.Length - offset);
            file.ReadExactly(buffer.AsSpan(0, count), offset);
            content.Write(buffer, 0, count);
            await output.WriteAsync(default);
        }

        ArrayPool<byte>.Shared.Return(buffer);
        if (file?.WasRewritten() == true)
        {
            throw new FileException(FileFault.Changed);
        }
    }
}
