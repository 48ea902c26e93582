using System.Buffers;
using System.IO.Pipelines;
using Roost.Processes;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Scripts;

/// <summary>Turns what a script prints into a reply (RFC 3875, section 6).</summary>
internal sealed class ScriptOutput(WebRequest request, ScriptSettings settings, PipeReader output)
{
    public const long MaxBuffered = 4L << 30;

    private const string SendfileHeader = "X-Sendfile";

    /// <returns>Null once the reply is sent; else what is to answer in the script's place.</returns>
    /// <exception cref="ProgramException">The script failed, or printed nonsense.</exception>
    public async ValueTask<Outcome?> RelayAsync(Reply reply)
    {
        var head = await ReadHeadAsync();
        if (head.Headers.Remove(SendfileHeader, out var named))
        {
            return new Sendfile(head, HttpText.FromHeader(named.ToString()), settings.SendfileRoot);
        }

        // A path alone is a local redirect. A cookie or a fragment would be lost that way, so with those it goes to the client.
        if (head is { Status: null, Headers: { Location: [['/', not ('/' or '\\'), ..] or "/"], SetCookie.Count: 0 } }
            && !head.Headers.Location.ToString().Contains('#', StringComparison.Ordinal))
        {
            return new LocalRedirect(head.Headers.Location.ToString());
        }

        var body = head.Headers.TransferEncoding == "chunked" ? Dechunker.Over(output) : output;
        await using var spool = settings.Buffer ? await Spool.FillAsync(body.AsStream(leaveOpen: true), request.Site.SpoolFolder, MaxBuffered) : null;
        head.ApplyTo(reply);
        reply.IsRelayed = true;
        if (reply.Status is not (204 or 205 or 304))
        {
            var length = request.Method == "HEAD" ? head.Headers.ContentLength : spool?.Length ?? head.Headers.ContentLength;
            await SendBodyAsync(spool is null ? body : PipeReader.Create(spool, new(bufferSize: 64 * 1024, leaveOpen: true)), length, reply);
        }

        return null;
    }

    private async ValueTask<HeaderBlock> ReadHeadAsync()
    {
        while (true)
        {
            var result = await output.ReadAsync();
            var bytes = result.Buffer.Slice(0, Math.Min(result.Buffer.Length, HeaderBlock.MaxLength));
            try
            {
                if (HeaderBlock.Parse(bytes.IsSingleSegment ? bytes.FirstSpan : bytes.ToArray()) is { } head)
                {
                    output.AdvanceTo(bytes.GetPosition(head.Length));
                    return head is { Status: null, Headers.Count: 0 } ? throw new ProgramException("it printed an empty line and no headers") : head;
                }
            }
            catch (PageException error)
            {
                throw new ProgramException($"its output is wrong: {error.Message}");
            }

            if (result.IsCompleted || bytes.Length == HeaderBlock.MaxLength)
            {
                throw new ProgramException(bytes.IsEmpty ? "it printed nothing" : "no empty line follows its headers");
            }

            output.AdvanceTo(bytes.Start, bytes.End);
        }
    }

    private async ValueTask<BodyWriter> BeginAsync(Reply reply, long? length)
    {
        var headers = reply.Headers;
        var type = headers.ContentType is [{ } text] ? request.Rules.TypeNamed(text) : null;
        var isEventStream = "text/event-stream".Equals(type?.Essence, StringComparison.OrdinalIgnoreCase);
        if (type is null || isEventStream || reply.Status == 206 || headers.ContentEncoding.Count > 0
            || headers.CacheControl.ToString().Contains("no-transform", StringComparison.OrdinalIgnoreCase))
        {
            headers.ContentLength = length;
            await (isEventStream ? reply.SendHeadersAsync() : default);
            return new BodyWriter(reply, coding: null, level: 0);
        }

        // The script's tag is that of the bytes that it printed.
        var writer = BodyWriter.Begin(reply, type, length);
        headers.ETag = headers is { ContentEncoding.Count: > 0, ETag: [['"', ..] tag] } ? $"W/{tag}" : headers.ETag;
        return writer;
    }

    private async ValueTask SendBodyAsync(PipeReader body, long? length, Reply reply)
    {
        // Most scripts have ended by now, and then the length is known.
        var hasMore = body.TryRead(out var result);
        length ??= hasMore && result.IsCompleted && request.Method != "HEAD" ? result.Buffer.Length : null;
        using var writer = await BeginAsync(reply, length);
        var left = length ?? long.MaxValue;
        while (reply.WantsBody)
        {
            if (!hasMore && !body.TryRead(out result))
            {
                await writer.FlushAsync();
                result = await body.ReadAsync();
            }

            foreach (var piece in result.Buffer.Slice(0, Math.Min(left, result.Buffer.Length)))
            {
                await writer.WriteAsync(piece);
                left -= piece.Length;
            }

            body.AdvanceTo(result.Buffer.End);
            hasMore = false;
            if (result.IsCompleted || left == 0)
            {
                await (length is null || left == 0 ? writer.CompleteAsync() : throw new ProgramException("it printed less than its Content-Length"));
                break;
            }
        }
    }
}
