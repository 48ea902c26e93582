using System.Net.Sockets;

namespace Roost.Ftp.Data;

/// <summary>
/// Keeps TLS 1.3's session tickets back until an upload has ended. A client that only sends, such as curl, closes with them unread.
/// Its system then resets the connection and drops what it had yet to send, and the end of the file is lost.
/// </summary>
internal sealed class TicketHoldingStream(Socket socket) : NetworkStream(socket, ownsSocket: false)
{
    // The writes that a handshake needs all start with a record in the clear; the tickets are the first to start with an encrypted one.
    private const byte EncryptedRecord = 23;

    private byte[]? _held = [];

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (_held is null || (_held.Length == 0 && buffer.Span is not [EncryptedRecord, ..]))
        {
            return base.WriteAsync(buffer, cancellationToken);
        }

        _held = [.. _held, .. buffer.Span];
        return ValueTask.CompletedTask;
    }

    /// <summary>They cannot just be dropped: records are numbered, and a client may need a fresh ticket for its next connection.</summary>
    public ValueTask ReleaseAsync(CancellationToken cancellation)
    {
        (var held, _held) = (_held, null);
        return base.WriteAsync(held, cancellation);
    }
}
