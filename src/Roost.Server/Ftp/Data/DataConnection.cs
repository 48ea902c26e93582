using System.IO.Compression;
using System.Net.Security;
using System.Net.Sockets;
using Roost.Archives;
using Roost.Ftp.Control;
using Roost.Limiting;
using Roost.Network;
using Roost.Network.Lines;
using Roost.Tls;

namespace Roost.Ftp.Data;

/// <summary>Moves the bytes of one request: encrypted if asked, paced by the throttle, counted, and never waiting without a limit.</summary>
/// <param name="throttle">Is disposed with the connection.</param>
internal sealed class DataConnection(Request request, FtpLimits limits, Throttle? throttle, TimeProvider time, CancellationToken cancellation)
    : IDisposable
{
    // A throttled upload is paid for after it is read, so it is read in small pieces.
    private const int ThrottledRead = 16 * 1024;
    private const int MaxUnread = 4096;

    // What waits in the kernel beyond the bytes in flight. By default that is megabytes for each client that stalls.
    private const int MaxUnsent = 16 * 1024;

    private readonly Watchdog _watchdog = new(time, cancellation);
    private Socket? _socket;
    private TicketHoldingStream? _ticketHolder;
    private Stream _stream = Stream.Null;
    private Stage? _deflation;
    private Inflation? _inflation;

    public bool IsConnected => _socket is not null;

    /// <summary>Connected, and past any handshake.</summary>
    public bool IsOpen { get; private set; }

    /// <summary>Whether a file's bytes can go to the socket as they are.</summary>
    public bool IsDirect => _stream is not SslStream && throttle is null && _deflation is null && FileSender.IsSupported;

    /// <summary>Tells the throttle about how many bytes will be sent.</summary>
    public void Expect(long length) => throttle?.Length = length;

    public async Task OpenAsync(IDataPort port, TlsOffer? offer, Direction direction)
    {
        using (port)
        using (_watchdog.Allow(limits.DataConnect))
        {
            _socket = await port.OpenAsync(_watchdog.Token);
        }

        _socket.NoDelay = true;
        if (OperatingSystem.IsLinux())
        {
            const int NotSentLowWater = 25;
            _socket.SetRawSocketOption((int)SocketOptionLevel.Tcp, NotSentLowWater, BitConverter.GetBytes(MaxUnsent));
        }

        _ticketHolder = offer is not null && direction == Direction.Receive ? new TicketHoldingStream(_socket) : null;
        _stream = _ticketHolder ?? new NetworkStream(_socket, ownsSocket: false);
        if (offer is not null)
        {
            // The server is TLS's server, whoever connected (RFC 4217, section 7).
            var tls = new SslStream(_stream);
            _stream = tls;
            using var watch = _watchdog.Allow(limits.DataConnect);
            await tls.AcceptAsync((_, _, _, _) => new(offer.Options), _watchdog.Token);
        }

        IsOpen = true;
    }

    /// <summary>MODE Z. The throttle paces what the wire carries, and the logs count what the file has.</summary>
    public void Deflate(Direction direction, int level)
    {
        var options = new ZLibCompressionOptions { CompressionLevel = level };
        _inflation = direction == Direction.Receive ? new Inflation(ReadWireAsync, limits.Inflation) : null;
        _deflation = direction == Direction.Send ? new Stage(output => new ZLibStream(output, options, leaveOpen: true), WriteWireAsync) : null;
    }

    /// <inheritdoc cref="ReadWireAsync"/>
    public async ValueTask<int> ReadAsync(ArraySegment<byte> buffer)
    {
        var count = await (_inflation?.ReadAsync(buffer) ?? ReadWireAsync(buffer));
        request.BytesReceived += count;
        return count;
    }

    public async ValueTask WriteAsync(ReadOnlyMemory<byte> bytes)
    {
        await (_deflation?.WriteAsync(bytes) ?? WriteWireAsync(bytes));
        request.BytesSent += _deflation is null ? 0 : bytes.Length;
    }

    /// <inheritdoc cref="FileSender.SendAsync"/>
    public async ValueTask<int> SendAsync(FileSender file, long offset, int count)
    {
        using var watch = _watchdog.Allow(limits.DataIdle);
        var sent = await file.SendAsync(_socket!, offset, count, _watchdog.Token);
        request.BytesSent += sent;
        return sent;
    }

    /// <summary>Tells the client that this is the end, and no break: with close_notify under TLS, and then a FIN.</summary>
    public async Task FinishAsync()
    {
        await (_deflation?.CompleteAsync() ?? ValueTask.CompletedTask);
        using var watch = _watchdog.Allow(limits.DataIdle);
        await (_ticketHolder?.ReleaseAsync(_watchdog.Token) ?? ValueTask.CompletedTask);
        if (_stream is SslStream tls)
        {
            await tls.ShutdownAsync().WaitAsync(_watchdog.Token);
        }

        _socket!.Shutdown(SocketShutdown.Send);

        // A client with nothing to send may have sent its close_notify early. Closing over that would reset, and drop what is queued.
        if (_socket.Available is > 0 and var unread)
        {
            await _socket.ReceiveAsync(new byte[Math.Min(unread, MaxUnread)], _watchdog.Token);
        }
    }

    /// <summary>Ends with a reset, so that the client cannot take a part for the whole.</summary>
    public void Break() => _socket?.Close(timeout: 0);

    public void Dispose()
    {
        _deflation?.Dispose();
        _stream.Dispose();
        _socket?.Dispose();
        _watchdog.Dispose();
        throttle?.Dispose();
    }

    /// <summary>Gives 0 at the end, with or without close_notify. A reset, or an end within a TLS record, is an exception.</summary>
    private async ValueTask<int> ReadWireAsync(Memory<byte> buffer)
    {
        int count;
        using (_watchdog.Allow(limits.DataIdle))
        {
            count = await _stream.ReadAsync(throttle is null ? buffer : buffer[..ThrottledRead], _watchdog.Token);
        }

        await (throttle?.PayAsync(count, cancellation) ?? ValueTask.CompletedTask);
        return count;
    }

    private async ValueTask WriteWireAsync(ReadOnlyMemory<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            var count = throttle is null ? bytes.Length : await throttle.TakeAsync(bytes.Length, cancellation);
            using var watch = _watchdog.Allow(limits.DataIdle);
            await _stream.WriteAsync(bytes[..count], _watchdog.Token);
            request.BytesSent += _deflation is null ? count : 0;
            bytes = bytes[count..];
        }
    }
}
