namespace Roost.Tests.Web.Proxying;

/// <summary>A site with a back end that tells what it was asked.</summary>
public abstract class ProxyTest(bool stopsTime = true) : ServerTest(stopsTime), IAsyncDisposable
{
    private protected RawBackend Backend { get; } = new();

    /// <summary>The key that passes everything to <see cref="Backend"/>.</summary>
    protected string Proxy(string more = "") => more == "" ? $"proxy = \"{Backend.Url}\"\n" : $"proxy = {{ to = \"{Backend.Url}\", {more} }}\n";

    ValueTask IAsyncDisposable.DisposeAsync()
    {
        GC.SuppressFinalize(this);
        Backend.Dispose();
        return DisposeAsync();
    }

    /// <summary>The target in the request line that the back end got.</summary>
    protected async Task<string> PassedAsync(string target, params string[] headers) => (await Server.TextAsync(target, headers)).Split(' ')[1];

    protected Task LoggedAsync(string text) => Wait.UntilAsync(() => Server.Errors.Contains(text, StringComparison.Ordinal), text);
}
