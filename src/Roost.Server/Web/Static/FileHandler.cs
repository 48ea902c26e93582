using Roost.Files;
using Roost.Network;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Static;

/// <summary>Sends a file: whole or in ranges, as it is or compressed, or not at all if the client has it.</summary>
internal static class FileHandler
{
    // Upload tools do not keep the order in which a file and its twins were made.
    private static readonly TimeSpan TwinTolerance = TimeSpan.FromSeconds(2);

    public static async ValueTask<Outcome?> SendAsync(WebRequest request, CachedFile file, MediaType type, Reply reply)
    {
        var (options, isClient) = (request.Rules.Options, request.Purpose == Purpose.Client);

        // A script may send a file to report a failure, or a change that it has made already (RFC 9110, section 13.2.1).
        var heedsConditions = isClient && reply.Status == 200 && request.Caller.Method is "GET" or "HEAD";

        // A range is always one of the file as it is, so that a download can be resumed whatever the client accepts by then.
        var asksForRange = heedsConditions && options.Ranges && request.Caller.Headers.Range.Count > 0 && request.Caller.Method == "GET";
        var mayEncode = !asksForRange && !reply.Codings.IsEmpty;
        var (source, twinCoding) = mayEncode && type.MayHaveTwins ? await FindTwinAsync(request, file, reply) : (file, null);
        var coding = twinCoding is null && mayEncode && type.Compresses(file.Stamp.Length) ? reply.Codings[0] : null;

        // All that is said about a large file is taken from the version that was opened, not from the one that was looked at.
        using var opened = source.Content is null ? await OpenAsync(source) : null;
        source = opened is null || opened.Stamp == source.Stamp ? source : new CachedFile(source.Store, source.Path, opened.Stamp, content: null);
        var encoded = coding is not null && source.Content is not null ? await source.EncodeAsync(coding, type.Level) : null;
        var etag = encoded?.ETag ?? ((coding ?? twinCoding) is { } used ? source.ETagFor(used, type.Level) : source.ETag);
        var dated = twinCoding is null ? source : file;
        type.Describe(reply, dated.Stamp.Modified);
        if (isClient && options.Validators)
        {
            (reply.Headers.ETag, reply.Headers.LastModified) = (etag, dated.LastModifiedAsOf(request.Caller.Time.GetUtcNow()));
            if (heedsConditions && Preconditions.Evaluate(request.Caller.Headers, etag, dated.Stamp.Modified) is { } status)
            {
                return Unsent(reply, status);
            }
        }

        reply.Headers.AcceptRanges = !isClient ? default : options.Ranges ? "bytes" : "none";
        var body = encoded is null ? new FileBody(source.Content, opened, source.Copy) : new FileBody(encoded.Content, opened);
        if (asksForRange && Preconditions.AllowRange(request.Caller.Headers, options.Validators ? etag : null, dated.LastModified)
            && ByteRanges.Parse(request.Caller.Headers.Range, body.Length) is { } ranges)
        {
            return await ranges.SendAsync(body, reply);
        }

        if (coding is not null && encoded is null)
        {
            if (await TrySendCompressedAsync(request.Caller, body, coding, type.Level, reply))
            {
                return null;
            }

            (coding, reply.Headers.ETag) = (null, reply.Headers.ETag.Count > 0 ? source.ETag : null);
        }

        if ((coding ?? twinCoding) is { Name: var name })
        {
            (reply.Headers.ContentEncoding, reply.OriginalLength) = (name, file.Stamp.Length);
        }

        reply.Headers.ContentLength = body.Length;
        await body.SendAsync(reply, 0, body.Length);
        return null;
    }

    public static async ValueTask<IStoredFile> OpenAsync(CachedFile file)
    {
        await IoThread.Leave();
        return file.Store.OpenRead(file.Path);
    }

    private static async ValueTask<bool> TrySendCompressedAsync(Caller caller, FileBody body, ContentCoding coding, int level, Reply reply)
    {
        // A reload replaces the cache.
        var encoders = caller.Files.Encoders;
        if (!encoders.TryTake())
        {
            return false;
        }

        try
        {
            await body.SendCompressedAsync(reply, coding, level, caller.Gone);
            return true;
        }
        finally
        {
            encoders.Return();
        }
    }

    private static Refusal? Unsent(Reply reply, int status)
    {
        if (status != 304)
        {
            return new Refusal(status);
        }

        (reply.Status, reply.Headers.ContentType) = (304, default);
        return null;
    }

    private static async ValueTask<(CachedFile, ContentCoding?)> FindTwinAsync(WebRequest request, CachedFile file, Reply reply)
    {
        for (var i = 0; i < reply.Codings.Length; i++)
        {
            var coding = reply.Codings[i];
            if (file.TwinPaths[coding.Index] is { } path && await request.Caller.Files.LookAsync(file.Store, path) is { Stamp.IsFolder: false } twin
                && file.Stamp.Modified - twin.Stamp.Modified <= TwinTolerance)
            {
                return (twin, coding);
            }
        }

        return (file, null);
    }
}
