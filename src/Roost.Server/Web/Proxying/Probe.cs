using System.Net;
using Microsoft.Net.Http.Headers;
using Roost.Web.Options;

namespace Roost.Web.Proxying;

/// <summary>A request of Roost's own: a health check, or the warming up of an app.</summary>
internal sealed record Probe(string Target, bool Http2, string? Host)
{
    public static Probe For(SitePath path, RelaySettings settings) =>
        new(path.Target.ToUrl(), settings.Http2, settings.RequestHeaders.GetValueOrDefault(new HeaderName(HeaderNames.Host))?.Text);

    /// <returns>The status of the answer.</returns>
    public async Task<int> SendAsync(HttpMessageInvoker client, string origin, CancellationToken cancellation)
    {
        using var request = new HttpRequestMessage(HttpMethod.Get, origin + Target)
        {
            Version = Http2 ? HttpVersion.Version20 : HttpVersion.Version11,
            VersionPolicy = HttpVersionPolicy.RequestVersionExact,
        };
        if (Host is [_, ..])
        {
            request.Headers.TryAddWithoutValidation(HeaderNames.Host, Host);
        }

        using var answer = await client.SendAsync(request, cancellation);
        return (int)answer.StatusCode;
    }
}
