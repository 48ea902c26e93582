using ICSharpCode.SharpZipLib;
using ICSharpCode.SharpZipLib.Zip.Compression;
using Roost.Ftp.Commands;
using Roost.Ftp.Control;
using Roost.Network;

namespace Roost.Ftp.Data;

/// <summary>Unpacks an upload in MODE Z (draft-preston-ftpext-deflate). The runtime's own stream would take a cut-off one for whole.</summary>
/// <param name="maxRatio">How many bytes may come of each that was received.</param>
internal sealed class Inflation(Func<Memory<byte>, ValueTask<int>> receive, int maxRatio)
{
    // A small file may well be all zeros.
    private const long Unquestioned = 16 * 1024 * 1024;

    private static readonly Reply Damaged = new(ReplyCode.LocalError, "The data is not in zlib's format, as MODE Z needs it.");

    private readonly Inflater _inflater = new();
    private readonly byte[] _packed = new byte[32 * 1024];

    /// <summary>Gives 0 at the end.</summary>
    public async ValueTask<int> ReadAsync(ArraySegment<byte> buffer)
    {
        while (!_inflater.IsFinished)
        {
            await IoThread.Leave();
            if (Inflate(buffer) is > 0 and var count)
            {
                return _inflater.TotalOut <= Math.Max(Unquestioned, _inflater.TotalIn * maxRatio)
                    ? count
                    : throw new RefusalException(new Reply(ReplyCode.NoSpace, "The data unpacks to too much; send it in MODE S."));
            }

            if (!_inflater.IsFinished && !await RefillAsync())
            {
                // For an empty file, some clients send nothing at all.
                return _inflater.TotalIn + _inflater.RemainingInput == 0 ? 0 : throw new EndOfStreamException();
            }
        }

        return _inflater.RemainingInput == 0 && await receive(_packed) == 0 ? 0 : throw new RefusalException(Damaged);
    }

    private async ValueTask<bool> RefillAsync()
    {
        var count = _inflater.IsNeedingInput && !_inflater.IsNeedingDictionary ? await receive(_packed) : throw new RefusalException(Damaged);
        _inflater.SetInput(_packed, 0, count);
        return count > 0;
    }

    private int Inflate(ArraySegment<byte> buffer)
    {
        try
        {
            return _inflater.Inflate(buffer.Array, buffer.Offset, buffer.Count);
        }
        catch (Exception error) when (error is SharpZipBaseException or IndexOutOfRangeException or ArgumentException or InvalidOperationException)
        {
            throw new RefusalException(Damaged);
        }
    }
}
