namespace Roost.Limiting;

/// <summary>A limit on how many of something are in use. Nobody ever waits for it.</summary>
internal sealed class Allowance(int limit)
{
    private int _used;

    public bool IsUnused => Volatile.Read(ref _used) == 0;

    public bool TryTake()
    {
        if (Interlocked.Increment(ref _used) <= limit)
        {
            return true;
        }

        Return();
        return false;
    }

    public void Return() => Interlocked.Decrement(ref _used);
}
