using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Roost.Limiting;
using Roost.Web.Options;

namespace Roost.Web.Transport;

/// <summary>What the client sends after its headers, within the path's limits on size, pace and waiting.</summary>
/// <remarks>A read fails with <see cref="BadHttpRequestException"/>, whose status is the answer, or with another I/O error.</remarks>
internal sealed class RequestBody : Stream
{
    private readonly Stream _body;
    private readonly TimeSpan _idle;
    private readonly Throttle? _throttle;

    public RequestBody(IFeatureCollection features, Bounds bounds, Throttle? throttle)
    {
        (_body, _idle, _throttle) = (features.GetRequiredFeature<IHttpRequestFeature>().Body, bounds.Idle, throttle);
        if (features.Get<IHttpMaxRequestBodySizeFeature>() is { IsReadOnly: false } size)
        {
            size.MaxRequestBodySize = bounds.Body;
        }
    }

    public long BytesRead { get; private set; }

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => BytesRead; set => throw new NotSupportedException(); }

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        using var patience = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        patience.CancelAfter(_idle);
        try
        {
            var count = await _body.ReadAsync(buffer, patience.Token);
            BytesRead += count;
            await (_throttle?.PayAsync(count, cancellationToken) ?? default);
            return count;
        }
        catch (OperationCanceledException) when (patience.IsCancellationRequested && !cancellationToken.IsCancellationRequested)
        {
            throw new BadHttpRequestException("The body came too slowly.", StatusCodes.Status408RequestTimeout);
        }
    }

    public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        ReadAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override void Flush()
    {
    }

    protected override void Dispose(bool disposing)
    {
        _throttle?.Dispose();
        base.Dispose(disposing);
    }
}
