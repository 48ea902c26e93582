using System.Text;

namespace Roost.Archives;

/// <summary>The format of POSIX's uuencode.</summary>
internal sealed class UuEncoder : Sink
{
    private const int BytesPerLine = 45;

    private readonly Stream _output;
    private readonly byte[] _line = new byte[BytesPerLine];
    private int _length;
    private bool _isEnded;

    public UuEncoder(Stream output, string name)
    {
        _output = output;
        output.Write(Encoding.UTF8.GetBytes($"begin 644 {string.Concat(name.Where(c => !char.IsControl(c)))}\n"));
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        foreach (var unit in buffer)
        {
            _line[_length++] = unit;
            if (_length == BytesPerLine)
            {
                WriteLine();
            }
        }
    }

    protected override void Dispose(bool disposing)
    {
        if (!_isEnded)
        {
            _isEnded = true;
            if (_length > 0)
            {
                WriteLine();
            }

            _output.Write("`\nend\n"u8);
        }

        base.Dispose(disposing);
    }

    private static byte Digit(int bits) => (byte)((bits & 63) == 0 ? '`' : ' ' + (bits & 63));

    private void WriteLine()
    {
        _line.AsSpan(_length).Clear();
        _output.WriteByte(Digit(_length));
        for (var i = 0; i < _length; i += 3)
        {
            var bits = (_line[i] << 16) | (_line[i + 1] << 8) | _line[i + 2];
            _output.Write([Digit(bits >> 18), Digit(bits >> 12), Digit(bits >> 6), Digit(bits)]);
        }

        _output.WriteByte((byte)'\n');
        _length = 0;
    }
}
