namespace Roost.Web.Static;

/// <summary>
/// Bounds how many large files are compressed at one time. An encoder holds up to 40 MB until its client has read all, and one
/// HTTP/2 connection can ask for a hundred.
/// </summary>
internal sealed class Encoders
{
    public static readonly int Most = Math.Max(8, Environment.ProcessorCount);

    private int _busy;

    /// <summary>Null if all are busy.</summary>
    public IDisposable? TryTake()
    {
        if (Interlocked.Increment(ref _busy) <= Most)
        {
            return new Turn(this);
        }

        Interlocked.Decrement(ref _busy);
        return null;
    }

    private sealed class Turn(Encoders encoders) : IDisposable
    {
        public void Dispose() => Interlocked.Decrement(ref encoders._busy);
    }
}
