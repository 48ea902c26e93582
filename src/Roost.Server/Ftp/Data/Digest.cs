using System.Security.Cryptography;
using ICSharpCode.SharpZipLib.Checksum;
using Roost.Files;

namespace Roost.Ftp.Data;

/// <summary>A way to compute a file's checksum.</summary>
/// <param name="Algorithm">Null for CRC-32.</param>
internal sealed record Digest(string Name, HashAlgorithmName? Algorithm)
{
    private const int Piece = 64 * 1024;
    private const int AskedEvery = 256 * Piece;

    public static Digest Crc { get; } = new("CRC32", null);

    public static Digest Md5 { get; } = new("MD5", HashAlgorithmName.MD5);

    public static Digest Sha256 { get; } = new("SHA-256", HashAlgorithmName.SHA256);

    public static IReadOnlyList<Digest> All { get; } =
        [Crc, Md5, new("SHA-1", HashAlgorithmName.SHA1), Sha256, new("SHA-512", HashAlgorithmName.SHA512)];

    public static Digest? Find(string name) => All.FirstOrDefault(digest => digest.Name == name);

    /// <summary>In lower-case hexadecimal.</summary>
    /// <exception cref="OperationCanceledException">It is no longer wanted.</exception>
    public async Task<string> ComputeAsync(IStoredFile file, long start, long length, Func<bool> isWanted)
    {
        using var hash = Algorithm is { } algorithm ? IncrementalHash.CreateHash(algorithm) : null;
        var (crc, buffer) = (hash is null ? new Crc32() : null, new byte[Piece]);
        for (long done = 0; done < length; done += Piece)
        {
            // Each piece queues up anew, so that large files cannot hold all of the pool's threads.
            await Task.Yield();
            if (done > 0 && done % AskedEvery == 0 && !isWanted())
            {
                throw new OperationCanceledException();
            }

            var piece = new ArraySegment<byte>(buffer, 0, (int)Math.Min(Piece, length - done));
            file.ReadExactly(piece, start + done);
            hash?.AppendData(piece);
            crc?.Update(piece);
        }

        return file.WasRewritten() ? throw new FileException(FileFault.Changed)
            : hash is null ? $"{crc!.Value:x8}"
            : Convert.ToHexStringLower(hash.GetHashAndReset());
    }

    public override string ToString() => Name;
}
