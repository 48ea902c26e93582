using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Static;

/// <summary>Sends a file that begins with its own status and headers.</summary>
internal static class AsIsHandler
{
    public static async ValueTask<Outcome?> SendAsync(WebRequest request, CachedFile file, Reply reply)
    {
        using var opened = file.Content is null ? await FileHandler.OpenAsync(file) : null;
        var body = new FileBody(file.Content, opened);
        var start = file.Content ?? new byte[Math.Min(body.Length, HeaderBlock.MaxLength)];
        opened?.ReadExactly(start, 0);

        var head = HeaderBlock.Parse(start.AsSpan(0, Math.Min(start.Length, HeaderBlock.MaxLength)))
            ?? throw new PageException("no empty line follows its headers");
        var errorStatus = reply.Status;
        head.ApplyTo(reply);
        reply.Status = request.Purpose == Purpose.ErrorPage ? errorStatus : reply.Status;
        if (reply.Status is not (204 or 205 or 304))
        {
            reply.Headers.ContentLength = body.Length - head.Length;
            await body.SendAsync(reply, head.Length, body.Length - head.Length);
        }

        return null;
    }
}
