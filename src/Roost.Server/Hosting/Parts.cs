namespace Roost.Hosting;

/// <summary>Owns the parts of a server and ends them in the reverse of their order, also when a start fails halfway.</summary>
internal sealed class Parts : IAsyncDisposable
{
    private readonly List<object> _owned = [];

    public T Own<T>(T part)
        where T : notnull
    {
        _owned.Insert(0, part);
        return part;
    }

    /// <summary>For what has to outlast even the parts that came before it.</summary>
    public void OwnToTheEnd(IDisposable part) => _owned.Add(part);

    public async ValueTask DisposeAsync()
    {
        foreach (var part in _owned)
        {
            if (part is IAsyncDisposable asynchronous)
            {
                await asynchronous.DisposeAsync();
            }
            else
            {
                ((IDisposable)part).Dispose();
            }
        }

        _owned.Clear();
    }
}
