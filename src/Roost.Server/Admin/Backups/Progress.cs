namespace Roost.Admin.Backups;

/// <summary>How far a long command has come.</summary>
internal sealed class Progress(Action<Progress> changed)
{
    public string Stage { get; private set; } = "";

    /// <summary>Files or rows, in this stage.</summary>
    public long Items { get; private set; }

    public long Bytes { get; private set; }

    public bool IsStageDone { get; private set; }

    public void Run(string stage, Action work)
    {
        (Stage, Items, Bytes, IsStageDone) = (stage, 0, 0, false);
        work();
        IsStageDone = true;
        changed(this);
    }

    public void Add(long items, long bytes)
    {
        (Items, Bytes) = (Items + items, Bytes + bytes);
        changed(this);
    }
}
