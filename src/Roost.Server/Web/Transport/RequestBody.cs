using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http;
using Roost.Limiting;
using Roost.Network;

namespace Roost.Web.Transport;

/// <summary>What the client sends after its headers, within the path's limits on size, pace and waiting.</summary>
/// <remarks>A read fails with <see cref="BadHttpRequestException"/>, whose status is the answer, or with another I/O error.</remarks>
internal sealed class RequestBody(Stream body, long limit, TimeSpan idle, Throttle? throttle, Action abort) : AsyncStream
{
    public long BytesRead { get; private set; }

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        using var patience = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        patience.CancelAfter(idle);
        try
        {
            var count = await body.ReadAsync(buffer, patience.Token);
            if ((BytesRead += count) > limit)
            {
                throw new BadHttpRequestException("The body is too large.", StatusCodes.Status413PayloadTooLarge);
            }

            await (throttle?.PayAsync(count, cancellationToken) ?? default);
            return count;
        }
        catch (OperationCanceledException) when (patience.IsCancellationRequested && !cancellationToken.IsCancellationRequested)
        {
            throw new BadHttpRequestException("The body came too slowly.", StatusCodes.Status408RequestTimeout);
        }
        catch (ConnectionResetException)
        {
            // Otherwise Kestrel would try to read the rest, and log that it cannot.
            abort();
            throw;
        }
    }

    protected override void Dispose(bool disposing)
    {
        throttle?.Dispose();
        base.Dispose(disposing);
    }
}
