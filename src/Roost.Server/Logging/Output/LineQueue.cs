using System.Buffers;
using Roost.Limiting;
using Roost.Logging.Formats;

namespace Roost.Logging.Output;

/// <summary>Lines that wait to be written, in pooled blocks. Any thread adds; one thread takes. The lock is held only to copy a line.</summary>
/// <param name="shared">Limits the blocks of all queues together. Each queue's first block is free, so a busy log cannot silence the others.</param>
internal sealed class LineQueue(Allowance shared)
{
    public const int BlockSize = LineBuilder.MaxLength;

    /// <summary>16 MiB: half a second of the busiest site.</summary>
    public const int MaxBlocks = 512;

    private readonly Lock _lock = new();
    private readonly Queue<Block> _blocks = new();
    private Block? _filling;

    public bool TryAdd(ReadOnlySpan<byte> lines)
    {
        lock (_lock)
        {
            if (_filling is null || _filling.End + lines.Length > BlockSize)
            {
                if (_blocks.Count > 0 && (_blocks.Count == MaxBlocks || !shared.TryTake()))
                {
                    return false;
                }

                _blocks.Enqueue(_filling = new Block());
            }

            lines.CopyTo(_filling.Bytes.AsSpan(_filling.End));
            _filling.End += lines.Length;
            return true;
        }
    }

    /// <summary>Hands over the lines that are waiting now. If <paramref name="take"/> throws, those it has not taken stay.</summary>
    public void Drain(Func<ReadOnlySpan<byte>, int> take)
    {
        for (var count = Seal(); count > 0; count--)
        {
            var block = Oldest();
            while (block.Start < block.End)
            {
                block.Start += take(block.Bytes.AsSpan(block.Start..block.End));
            }

            RemoveOldest();
        }
    }

    private int Seal()
    {
        lock (_lock)
        {
            _filling = null;
            return _blocks.Count;
        }
    }

    private Block Oldest()
    {
        lock (_lock)
        {
            return _blocks.Peek();
        }
    }

    private void RemoveOldest()
    {
        lock (_lock)
        {
            ArrayPool<byte>.Shared.Return(_blocks.Dequeue().Bytes);
            if (_blocks.Count > 0)
            {
                shared.Return();
            }
        }
    }

    private sealed class Block
    {
        public byte[] Bytes { get; } = ArrayPool<byte>.Shared.Rent(BlockSize);

        public int Start { get; set; }

        public int End { get; set; }
    }
}
