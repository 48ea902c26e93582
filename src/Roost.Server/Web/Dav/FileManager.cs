using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Roost.Services;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Dav;

/// <summary>The page that a browser gets for a folder. It is a WebDAV client like any other, apart from changing the password.</summary>
internal static class FileManager
{
    private static readonly string Style = Assets.Text("manager.css");
    private static readonly string Script = Assets.Text("manager.js");
    private static readonly CompositeFormat Page = CompositeFormat.Parse(Assets.Text("manager.html"));

    private static readonly string Policy = $"default-src 'none'; script-src '{Hash(Script)}'; style-src '{Hash(Style)}'; connect-src 'self'; "
        + "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

    public static async ValueTask<Outcome?> SendPageAsync(DavExchange dav)
    {
        var (account, headers) = (dav.Tree.Account, dav.Reply.Headers);
        (headers.ContentSecurityPolicy, headers.CacheControl, headers["Cross-Origin-Opener-Policy"]) = (Policy, "private, no-cache", "same-origin");
        var page = string.Format(null, Page, Style, Script, HttpText.EscapeHtml(account.Name), dav.OnSite(default, isFolder: true).ToUrl(),
            account.CanChangePassword ? "" : " hidden");
        await BodyWriter.SendAsync(dav.Reply, new MediaType(MediaType.Html, dav.Request.Rules), Encoding.UTF8.GetBytes(page));
        return null;
    }

    /// <summary>Changes the password. A browser sends the old one by itself, so the user has to type it too.</summary>
    public static async ValueTask<Outcome?> PostAsync(DavExchange dav)
    {
        // Another site's form cannot send this type.
        if (dav.Request.Target.Query != "password" || dav.Request.BodyType != "application/json")
        {
            throw new DavException(405, "Files are sent with PUT.");
        }

        Change? change;
        try
        {
            change = JsonSerializer.Deserialize<Change>(await dav.ReadBodyAsync(), JsonSerializerOptions.Web);
        }
        catch (JsonException)
        {
            change = null;
        }

        return change is not { Current: { } current, Next: { } next } ? throw new DavException(400, "The request needs `current` and `next`.")
            : await dav.Request.Caller.ChangePasswordAsync(current, next) is { } problem ? throw new DavException(403, problem)
            : dav.Done(204);
    }

    private static string Hash(string text) => $"sha256-{Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(text)))}";

    private sealed record Change(string? Current, string? Next);
}
