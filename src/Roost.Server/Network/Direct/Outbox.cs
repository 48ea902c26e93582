namespace Roost.Network.Direct;

/// <summary>Holds the small replies that an <see cref="EventLoop"/> makes in one turn, to send them at its end.</summary>
internal sealed class Outbox
{
    // Larger replies cost more to copy than they gain by waiting.
    private const int LargestReply = 16 * 1024;

    private readonly byte[] _bytes = new byte[EventLoop.TurnSize * LargestReply / 2];
    private readonly List<DirectWriter> _writers = [];
    private int _filled;

    /// <summary>Gives a copy that is valid until the writer's <see cref="DirectWriter.SendHeld"/> is called. Empty if there is no room.</summary>
    public ReadOnlyMemory<byte> Hold(DirectWriter writer, ReadOnlySpan<byte> reply)
    {
        if (reply.Length > LargestReply || !reply.TryCopyTo(_bytes.AsSpan(_filled)))
        {
            return default;
        }

        _writers.Add(writer);
        _filled += reply.Length;
        return _bytes.AsMemory(_filled - reply.Length, reply.Length);
    }

    public void Send()
    {
        for (var i = 0; i < _writers.Count; i++)
        {
            _writers[i].SendHeld();
        }

        _writers.Clear();
        _filled = 0;
    }
}
