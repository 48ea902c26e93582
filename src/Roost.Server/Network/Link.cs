using System.Net.Sockets;

namespace Roost.Network;

/// <summary>A connection that Roost has made to another server. It owns its socket, and takes one read and one write at a time.</summary>
internal abstract class Link(Socket socket) : AsyncStream
{
    /// <summary>For its options only.</summary>
    public Socket Socket => socket;

    public sealed override bool CanWrite => true;

    /// <summary>Whether the other side has neither sent anything that is unread, nor closed.</summary>
    public bool IsQuiet => !socket.Poll(0, SelectMode.SelectRead);
}

/// <summary>A link that the runtime's I/O threads serve.</summary>
internal sealed class PortableLink(Socket socket) : Link(socket)
{
    private readonly NetworkStream _stream = new(socket, ownsSocket: true);

    public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
        _stream.ReadAsync(buffer, cancellationToken);

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default) =>
        _stream.WriteAsync(buffer, cancellationToken);

    protected override void Dispose(bool disposing)
    {
        _stream.Dispose();
        base.Dispose(disposing);
    }
}
