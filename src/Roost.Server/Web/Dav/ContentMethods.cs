using System.Buffers;
using System.Globalization;
using Roost.Archives;
using Roost.Extensibility;
using Roost.Files;
using Roost.Network;
using Roost.Web.Pages;
using Roost.Web.Replies;
using Roost.Web.Resolving;
using Roost.Web.Static;

namespace Roost.Web.Dav;

/// <summary>GET and PUT.</summary>
internal static class ContentMethods
{
    private const int Piece = 128 * 1024;

    public static async ValueTask<Outcome?> GetAsync(DavExchange dav)
    {
        var (entry, reply) = (dav.Tree.Stat(dav.Path), dav.Reply);
        var isArchive = entry.Stamp.IsFolder && dav.Request.Target.Query == ZipDownload.Query;
        dav.Request.Caller.Pace(isArchive ? dav.Tree.PipesWithin(dav.Path) : dav.Tree.PipesAt(dav.Path));
        if (entry.Stamp.IsFolder)
        {
            return !dav.Request.Target.HasSlash ? new Redirect(301, (dav.Request.Asked with { HasSlash = true }).ToUrl())
                : !isArchive ? await FileManager.SendPageAsync(dav)
                : await NoteAsync(dav, size: null, await ZipDownload.SendAsync(
                    dav.Request, dav.Path.Name, Archive.Contents(dav.Tree, dav.Path, dav.IsAdmittedTo).ToAsyncEnumerable(), reply));
        }

        // An uploaded page is shown in an origin of its own, without scripts, so it cannot act for the user who opens it.
        (reply.Headers.ContentSecurityPolicy, reply.Headers.XContentTypeOptions, reply.Headers.CacheControl) =
            ("sandbox", "nosniff", "private, no-cache");
        reply.Headers["Cross-Origin-Resource-Policy"] = "same-origin";
        var (store, inner) = dav.Tree.Downloadable(dav.Path);
        var type = new MediaType(MediaType.OfFile(dav.Path, dav.Request.Rules).Text, dav.Request.Rules, isSentAsItIs: true);
        return await NoteAsync(dav, entry.Stamp.Length,
            await FileHandler.SendAsync(dav.Request, new CachedFile(store, inner, entry.Stamp, content: null), type, reply));
    }

    public static async ValueTask<Outcome?> PutAsync(DavExchange dav)
    {
        // RFC 9110, section 14.5: the part would be taken for the whole.
        if (dav.Headers.ContentRange.Count > 0)
        {
            throw new DavException(400, "A file cannot be put in parts.");
        }

        if (dav.Request.Target.HasSlash)
        {
            throw new DavException(405, "A name that ends in a slash is a folder's, and folders are made with MKCOL.");
        }

        var existing = dav.TryStat(dav.Path);
        Check();
        dav.Request.Caller.Pace(dav.Tree.PipesAt(dav.Path));
        using (var upload = dav.Tree.BeginUpload(dav.Path, keep: 0, mustBeNew: dav.Headers.IfNoneMatch == "*", dav.Request.BodyLength ?? 0))
        {
            // WebDAV cannot resume an upload.
            upload.Discard();
            await ReceiveAsync(dav.Request.Body ?? Stream.Null, upload);
            Check();
            upload.Commit();
        }

        // The header of ownCloud's, with which rclone and others keep a file's date.
        if (uint.TryParse(dav.Headers["X-OC-Mtime"].ToString().Split('.')[0], CultureInfo.InvariantCulture, out var seconds))
        {
            dav.Tree.SetModified(dav.Path, DateTime.UnixEpoch.AddSeconds(seconds), isOwnUpload: true);
            dav.Reply.Headers["X-OC-Mtime"] = "accepted";
        }

        dav.Reply.Headers.ETag = DavExchange.ETagOf(dav.TryStat(dav.Path));
        return dav.Done(existing is null ? 201 : 204);

        // Once more at the end, as somebody may have changed or locked the file during a long upload.
        void Check()
        {
            dav.CheckParent(dav.Path);
            dav.CheckConditions();
            dav.CheckLocks(dav.Path, changesName: existing is null);
        }
    }

    // A range counts when it reaches the end of the file, as a download that is resumed does.
    private static async ValueTask<Outcome?> NoteAsync(DavExchange dav, long? size, Outcome? unsent)
    {
        if (dav.Tree.Hooks.Has(EventKind.AfterDownload) && unsent is null && dav.Reply.WantsBody
            && (dav.Reply.Status == 200 || dav.Reply.Headers.ContentRange.ToString().EndsWith($"-{size - 1}/{size}", StringComparison.Ordinal)))
        {
            await IoThread.Leave();
            dav.Tree.NoteDownload(dav.Path, size);
        }

        return unsent;
    }

    private static async ValueTask ReceiveAsync(Stream body, IUpload upload)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(Piece);
        try
        {
            while (await body.ReadAtLeastAsync(buffer, Piece, throwOnEndOfStream: false) is > 0 and var count)
            {
                await IoThread.Leave();
                upload.Write(buffer.AsSpan(0, count));
            }
        }
        finally
        {
            await IoThread.Leave();
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }
}
