namespace Roost.Ftp.Data;

/// <summary>Converts one transfer of TYPE A, piece by piece. Lines end in CRLF on the wire; a CR on its own is left alone.</summary>
internal struct LineEndings
{
    private const byte Cr = (byte)'\r';
    private const byte Lf = (byte)'\n';

    private bool _afterCr;

    /// <param name="wire">Up to twice as long as what is stored.</param>
    public int ToWire(ReadOnlySpan<byte> stored, Span<byte> wire)
    {
        var length = 0;
        foreach (var next in stored)
        {
            if (next == Lf && !_afterCr)
            {
                wire[length++] = Cr;
            }

            wire[length++] = next;
            _afterCr = next == Cr;
        }

        return length;
    }

    /// <param name="wire">Empty at the end of the transfer, when a last CR is given out.</param>
    /// <param name="stored">Up to one byte longer than what came.</param>
    public int FromWire(ReadOnlySpan<byte> wire, Span<byte> stored)
    {
        var length = 0;
        if (wire.IsEmpty && _afterCr)
        {
            (stored[length++], _afterCr) = (Cr, false);
        }

        foreach (var next in wire)
        {
            if (_afterCr && next != Lf)
            {
                stored[length++] = Cr;
            }

            _afterCr = next == Cr;
            if (!_afterCr)
            {
                stored[length++] = next;
            }
        }

        return length;
    }
}
