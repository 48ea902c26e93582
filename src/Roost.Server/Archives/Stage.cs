using System.IO.Compression;
using Roost.Network;

namespace Roost.Archives;

/// <summary>A stream that can only be written to, less the members that every such stream would repeat.</summary>
internal abstract class Sink : Stream
{
    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    public abstract override void Write(ReadOnlySpan<byte> buffer);

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Flush()
    {
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();
}

/// <summary>Lets an encoder that blocks feed a client that is waited for: what it makes is held, and passed on by the next awaited write.</summary>
internal sealed class Stage : Sink
{
    private const int PassedOnFrom = 32 * 1024;

    private readonly MemoryStream _held = new();
    private readonly Stream? _encoder;
    private readonly Func<ReadOnlyMemory<byte>, ValueTask> _next;
    private bool _hasPassedOn;

    public Stage(Func<Stream, Stream>? encode, Func<ReadOnlyMemory<byte>, ValueTask> next) => (_encoder, _next) = (encode?.Invoke(_held), next);

    public override void Write(ReadOnlySpan<byte> buffer) => (_encoder ?? _held).Write(buffer);

    public override async ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        await IoThread.Leave();
        Write(buffer.Span);
        await (_held.Length >= PassedOnFrom ? PassOnAsync() : default);
    }

    public async ValueTask CompleteAsync()
    {
        await IoThread.Leave();
        _encoder?.Dispose();

        // Given no bytes, the runtime's streams write not even a header, and decoders refuse that.
        _held.Write(_hasPassedOn || _held.Length > 0 ? [] : _encoder switch
        {
            GZipStream => [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 3, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0],
            ZLibStream => [0x78, 0x9C, 3, 0, 0, 0, 0, 1],
            _ => [],
        });
        await PassOnAsync();
    }

    protected override void Dispose(bool disposing)
    {
        _encoder?.Dispose();
        base.Dispose(disposing);
    }

    private async ValueTask PassOnAsync()
    {
        await _next(_held.GetBuffer().AsMemory(0, (int)_held.Length));
        _held.SetLength(0);
        _hasPassedOn = true;
        await IoThread.Leave();
    }
}
