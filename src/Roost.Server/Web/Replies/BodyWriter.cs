using System.Text;
using Roost.Network;

namespace Roost.Web.Replies;

/// <summary>Sends a body that is made or read piece by piece, compressed if a coding is given.</summary>
internal sealed class BodyWriter : IDisposable
{
    private readonly Reply _reply;
    private readonly MemoryStream _encoded = new();
    private readonly Stream? _encoder;

    public BodyWriter(Reply reply, ContentCoding? coding, int level)
    {
        _reply = reply;
        if (coding is not null)
        {
            _encoder = coding.Encode(_encoded, level);
            (reply.Headers.ContentEncoding, reply.Headers.ContentLength, reply.OriginalLength) = (coding.Name, null, 0);
        }
    }

    /// <summary>Gives the reply its type, and chooses its coding.</summary>
    /// <param name="length">Null if it is not known yet.</param>
    public static BodyWriter Begin(Reply reply, MediaType type, long? length)
    {
        type.Describe(reply);
        reply.Headers.ContentLength = length;
        return new BodyWriter(reply, type.Compresses(length) && reply.Codings is [var best, ..] ? best : null, type.Level);
    }

    /// <summary>Sends a body that is whole already.</summary>
    public static async ValueTask SendAsync(Reply reply, MediaType type, ReadOnlyMemory<byte> body)
    {
        type.Describe(reply);
        if (type.Compresses(body.Length) && reply.Codings is [var best, ..])
        {
            await IoThread.Leave();
            (reply.Headers.ContentEncoding, reply.OriginalLength) = (best.Name, body.Length);
            body = best.Compress(body.Span, type.Level);
        }

        reply.Headers.ContentLength = body.Length;
        await reply.WriteAsync(body);
    }

    /// <inheritdoc cref="Reply.WriteAsync"/>
    public ValueTask WriteAsync(ReadOnlyMemory<byte> bytes) => _encoder is null ? _reply.WriteAsync(bytes) : EncodeAsync(encoder =>
    {
        encoder.Write(bytes.Span);
        _reply.OriginalLength += bytes.Length;
    });

    /// <summary>Sends the text and empties it. Returns in the thread pool, where more can be made.</summary>
    public async ValueTask DrainAsync(StringBuilder text)
    {
        await WriteAsync(Encoding.UTF8.GetBytes(text.ToString()));
        text.Clear();
        await IoThread.Leave();
    }

    /// <summary>Sends what the encoder holds back, as the rest may be long in coming.</summary>
    public ValueTask FlushAsync() => _encoder is null ? default : EncodeAsync(encoder => encoder.Flush());

    /// <summary>Ends the body. Without this, a compressed one is visibly cut short.</summary>
    public ValueTask CompleteAsync() => _encoder is null ? default : EncodeAsync(encoder => encoder.Dispose());

    public void Dispose() => _encoder?.Dispose();

    private async ValueTask EncodeAsync(Action<Stream> step)
    {
        await IoThread.Leave();
        step(_encoder!);
        if (_encoded.Length > 0)
        {
            await _reply.WriteAsync(_encoded.GetBuffer().AsMemory(0, (int)_encoded.Length));
            _encoded.SetLength(0);
        }
    }
}
