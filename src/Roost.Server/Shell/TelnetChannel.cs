using System.Buffers;
using System.Text;
using Roost.Processes;

namespace Roost.Shell;

/// <summary>A Telnet client as a keyboard and a screen. One read may be under way at a time, and any number of writes.</summary>
internal sealed class TelnetChannel(Stream stream, TimeProvider time) : IDisposable
{
    private const int MaxLine = 4096;
    private const byte Interrupt = 3, EndOfInput = 4, Backspace = 8, EraseLine = 21, Escape = 27, Delete = 127;

    private readonly SemaphoreSlim _writing = new(1);
    private readonly byte[] _buffer = new byte[4096];
    private readonly ArrayBufferWriter<byte> _keys = new();
    private int _taken;
    private long _lastUse = time.GetTimestamp();

    public event Action<WindowSize>? Resized;

    public TelnetCodec Codec { get; } = new();

    public long BytesSent { get; private set; }

    public long BytesReceived { get; private set; }

    /// <summary>Since a key was typed, or something was printed.</summary>
    public TimeSpan Idle => time.GetElapsedTime(Volatile.Read(ref _lastUse));

    public ValueTask OpenAsync(CancellationToken cancellation) => SendAsync(TelnetCodec.Opening.ToArray(), cancellation);

    public ValueTask WriteAsync(ReadOnlySpan<byte> output, CancellationToken cancellation)
    {
        Volatile.Write(ref _lastUse, time.GetTimestamp());
        return SendAsync(Codec.Encode(output), cancellation);
    }

    /// <summary>Text that may hold other people's words, so none of its characters can steer the terminal.</summary>
    public ValueTask PrintAsync(string text, CancellationToken cancellation) => WriteAsync(Encoding.UTF8.GetBytes(
        string.Concat(text.Select(c => c == '\n' ? "\r\n" : char.IsControl(c) && c != '\t' ? $"\\x{(int)c:x2}" : $"{c}"))), cancellation);

    /// <summary>Up to <paramref name="most"/> keys, valid until the next read; none once the client has left.</summary>
    public async ValueTask<ReadOnlyMemory<byte>> ReadKeysAsync(int most, CancellationToken cancellation)
    {
        while (_taken == _keys.WrittenCount && await stream.ReadAsync(_buffer, cancellation) is > 0 and var count)
        {
            var (replies, size) = (new ArrayBufferWriter<byte>(), Codec.Size);
            (_taken, BytesReceived) = (0, BytesReceived + count);
            _keys.ResetWrittenCount();
            Codec.Decode(_buffer.AsSpan(0, count), _keys, replies);
            await (replies.WrittenCount > 0 ? SendAsync(replies.WrittenMemory, cancellation) : default);
            if (Codec.Size != size)
            {
                Resized?.Invoke(Codec.Size);
            }
        }

        var keys = _keys.WrittenMemory.Slice(_taken, Math.Min(most, _keys.WrittenCount - _taken));
        _taken += keys.Length;
        Volatile.Write(ref _lastUse, time.GetTimestamp());
        return keys;
    }

    /// <summary>A line with the editing that a terminal gives; null if the client has left, or typed Ctrl-D.</summary>
    public async Task<string?> AskAsync(string prompt, CancellationToken cancellation, bool isHidden = false)
    {
        await PrintAsync(prompt, cancellation);
        var (line, isInSequence) = (new List<byte>(), false);
        while ((await ReadKeysAsync(1, cancellation)).Span is [var key] && (key != EndOfInput || line.Count > 0))
        {
            if (key is (byte)'\r' or (byte)'\n' or Interrupt)
            {
                await WriteAsync(Codec.Echoes ? "\r\n"u8 : [], cancellation);
                return key == Interrupt ? "" : line.Count < MaxLine ? Encoding.UTF8.GetString([.. line])
                    : throw new GoodbyeException($"The line is longer than {MaxLine} bytes.");
            }

            // The arrow keys and their like send ESC [ or ESC O, parameters, and a letter or a tilde.
            var echo = isInSequence ? [] : Edit(line, key);
            isInSequence = key == Escape || (isInSequence && key is (byte)'[' or (byte)'O' or < (byte)'@');
            await (Codec.Echoes && !isHidden && echo.Length > 0 ? WriteAsync(echo, cancellation) : default);
        }

        return null;
    }

    public void Dispose() => _writing.Dispose();

    private static byte[] Edit(List<byte> line, byte key)
    {
        if (key is Backspace or Delete or EraseLine)
        {
            var from = key == EraseLine ? 0 : Math.Max(0, line.FindLastIndex(BeginsCharacter));
            var erased = line.Skip(from).Count(BeginsCharacter);
            line.RemoveRange(from, line.Count - from);
            return Encoding.ASCII.GetBytes(string.Concat(Enumerable.Repeat("\b \b", erased)));
        }

        byte[] added = key >= ' ' && line.Count < MaxLine ? [key] : [];
        line.AddRange(added);
        return added;

        static bool BeginsCharacter(byte each) => (each & 0xC0) != 0x80;
    }

    private async ValueTask SendAsync(ReadOnlyMemory<byte> bytes, CancellationToken cancellation)
    {
        await _writing.WaitAsync(cancellation);
        try
        {
            await stream.WriteAsync(bytes, cancellation);
            BytesSent += bytes.Length;
        }
        finally
        {
            _writing.Release();
        }
    }
}

/// <summary>Ends a session; the message is its last line.</summary>
internal sealed class GoodbyeException(string message) : Exception(message);
