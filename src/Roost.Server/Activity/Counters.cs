using System.Numerics;

namespace Roost.Activity;

/// <summary>What one service has done since the process began. Recording never waits or allocates.</summary>
internal sealed class Counters
{
    private const int MaxStripes = 16;

    // Processors count apart, so that they do not pass one cache line back and forth on every request.
    private readonly Tally[] _stripes = new Tally[Math.Min(BitOperations.RoundUpToPowerOf2((uint)Environment.ProcessorCount), MaxStripes)];

    private ref Tally Stripe => ref _stripes[Thread.GetCurrentProcessorId() & (_stripes.Length - 1)];

    /// <summary>Counts one web request.</summary>
    /// <param name="bytesSent">The body as it was sent, so after any compression.</param>
    /// <param name="bytesBeforeCompression">Null unless the reply was compressed.</param>
    public void RecordRequest(int status, string? contentType, long bytesSent, long bytesReceived, long? bytesBeforeCompression = null)
    {
        ref var tally = ref Stripe;
        Add(ref tally, Counter.Requests, 1);
        Add(ref tally, Counter.BytesSent, bytesSent);
        Add(ref tally, Counter.BytesReceived, bytesReceived);
        Add(ref tally, Counter.Errors, status >= 400 ? 1 : 0);
        Add(ref tally, Counter.NotModified, status == 304 ? 1 : 0);
        Add(ref tally, Counter.Html, IsHtml(contentType) ? 1 : 0);
        Add(ref tally, Counter.Images, contentType.AsSpan().StartsWith("image/", StringComparison.OrdinalIgnoreCase) ? 1 : 0);
        if (bytesBeforeCompression is { } original)
        {
            Add(ref tally, Counter.Compressed, 1);
            Add(ref tally, Counter.BytesBeforeCompression, original);
            Add(ref tally, Counter.BytesAfterCompression, bytesSent);
        }
    }

    public void RecordLogin() => Add(ref Stripe, Counter.Logins, 1);

    public void RecordFailedLogin() => Add(ref Stripe, Counter.FailedLogins, 1);

    /// <summary>Counts a file transfer as a request. One that broke off counts as an error, not as an upload.</summary>
    public void RecordUpload(long bytes, bool isComplete = true) =>
        RecordTransfer(isComplete ? Counter.Uploads : Counter.Errors, Counter.BytesReceived, bytes);

    /// <summary>Counts a file transfer as a request. One that broke off counts as an error, not as a download.</summary>
    public void RecordDownload(long bytes, bool isComplete = true) =>
        RecordTransfer(isComplete ? Counter.Downloads : Counter.Errors, Counter.BytesSent, bytes);

    public Tally Sum()
    {
        var sum = default(Tally);
        foreach (ref var stripe in _stripes.AsSpan())
        {
            for (var i = 0; i < (int)Counter.UptimeMilliseconds; i++)
            {
                sum[i] += Volatile.Read(ref stripe[i]);
            }
        }

        return sum;
    }

    private static bool IsHtml(ReadOnlySpan<char> type) =>
        type.StartsWith("text/html", StringComparison.OrdinalIgnoreCase) && type["text/html".Length..] is [] or [';' or ' ', ..];

    private static void Add(ref Tally tally, Counter counter, long amount)
    {
        if (amount != 0)
        {
            Interlocked.Add(ref tally[(int)counter], amount);
        }
    }

    private void RecordTransfer(Counter outcome, Counter direction, long bytes)
    {
        ref var tally = ref Stripe;
        Add(ref tally, Counter.Requests, 1);
        Add(ref tally, outcome, 1);
        Add(ref tally, direction, bytes);
    }
}
