using Roost.Files;
using Roost.Web.Replies;
using Roost.Web.Resolving;
using Roost.Web.Static;

namespace Roost.Web.Includes;

/// <summary>Sends a page with its server-side includes carried out.</summary>
internal static class IncludeHandler
{
    private const int LargestPage = 16_000_000;

    /// <summary>Whether the file has no directive, so that its source is what a visitor gets.</summary>
    public static async ValueTask<bool> IsPlainAsync(CachedFile file)
    {
        try
        {
            return IncludePage.Parse(MarkedText.AsUtf8(await file.ReadAllAsync(LargestPage))).Parts is [Passage];
        }
        catch (Exception error) when (error is PageException or FileException)
        {
            return false;
        }
    }

    public static async ValueTask<Outcome?> SendAsync(WebRequest request, CachedFile file, Reply reply)
    {
        var page = IncludePage.Parse(MarkedText.AsUtf8(await file.ReadAllAsync(LargestPage)));
        var runner = new IncludeRunner(request, request.Includes ??= new IncludeScope(request, file.Stamp.Modified));
        await runner.RunAsync(page);
        await BodyWriter.SendAsync(reply, file.TypeAt(request.Target.Path, request.Rules), runner.Output);
        return null;
    }
}
