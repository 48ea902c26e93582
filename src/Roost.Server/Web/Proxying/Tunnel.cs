using System.Buffers;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Proxying;

/// <summary>Carries bytes both ways. When either side closes, what it has sent is delivered and both are closed (RFC 9110, section 9.3.6).</summary>
internal static class Tunnel
{
    private const int BufferSize = 32 * 1024;

    /// <param name="silence">How long nothing may pass in either direction; null for no limit.</param>
    public static async Task RunAsync(Caller caller, Reply reply, Stream server, TimeSpan? silence)
    {
        using var patience = new Patience(caller.Time);
        using var stopping = patience.EndWith(caller.Stopping);
        patience.Allow(silence);
        var client = await caller.SwitchAsync();
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(patience.Token);
        var outward = CarryAsync(client, bytes => server.WriteAsync(bytes, ending.Token), patience, ending.Token);
        var inward = CarryAsync(server, reply.WriteAsync, patience, ending.Token);
        await Task.WhenAny(outward, inward);
        await ending.CancelAsync();
        await Task.WhenAll(outward, inward);
        await reply.EndAsync();
    }

    private static async Task CarryAsync(Stream from, Func<ReadOnlyMemory<byte>, ValueTask> send, Patience patience, CancellationToken ending)
    {
        using var buffer = MemoryPool<byte>.Shared.Rent(BufferSize);
        try
        {
            while (await from.ReadAsync(buffer.Memory, ending) is > 0 and var count)
            {
                await send(buffer.Memory[..count]);
                patience.Renew();
            }
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            // A reset is as ordinary an end for a tunnel as any.
        }
    }
}
