using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Net.Http.Headers;
using Roost.Network;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Proxying;

/// <summary>
/// The client as YARP sees it. YARP is never given Kestrel's own context, so all that it reads and writes passes Roost's limits and
/// counters, and an included page can stand in for a client.
/// </summary>
internal sealed class ClientSide(WebRequest request, Reply reply, Patience patience)
    : AsyncStream, IHttpRequestBodyDetectionFeature, IHttpUpgradeFeature, IHttpExtendedConnectFeature
{
    private readonly HttpResponseFeature _answer = new();
    private Stream? _input = request.Body;
    private BodyWriter? _compressor;
    private bool _isStream;
    private bool _isAnswered;

    public bool WantsWebSocket { get; } = request.Submission is null && request.Caller.AsksForWebSocket;

    public bool HasSwitched { get; private set; }

    /// <summary>Whether anything was taken from the client or prepared for it.</summary>
    public bool HasMoved { get; private set; }

    public bool HasBody { get; private set; } = true;

    /// <summary>Why reading or writing failed.</summary>
    public Exception? Failure { get; private set; }

    public override bool CanWrite => true;

    bool IHttpRequestBodyDetectionFeature.CanHaveBody => _input is not null;

    bool IHttpUpgradeFeature.IsUpgradableRequest => WantsWebSocket && !HttpMethods.IsConnect(request.Method);

    bool IHttpExtendedConnectFeature.IsExtendedConnect => WantsWebSocket && HttpMethods.IsConnect(request.Method);

    string? IHttpExtendedConnectFeature.Protocol => WantsWebSocket ? "websocket" : null;

    public HttpContext AsContext(IHeaderDictionary headers)
    {
        var features = new FeatureCollection(initialCapacity: 8);
        features.Set<IHttpRequestFeature>(new HttpRequestFeature
        {
            Method = request.Method,
            Protocol = request.Caller.Visitor.Protocol,
            Headers = headers,
            Body = this,
        });
        features.Set<IHttpResponseFeature>(_answer);
        features.Set<IHttpResponseBodyFeature>(new StreamResponseBodyFeature(this));
        features.Set<IHttpRequestLifetimeFeature>(new HttpRequestLifetimeFeature { RequestAborted = request.Caller.Gone });
        features.Set<IHttpRequestBodyDetectionFeature>(this);
        features.Set<IHttpUpgradeFeature>(this);
        features.Set<IHttpExtendedConnectFeature>(this);
        return new DefaultHttpContext(features);
    }

    /// <summary>Gives the reply the answer's status and headers. Of an error page or an included part, only the content is taken.</summary>
    /// <param name="isSitesOwn">The site's `compress` and `expires` apply.</param>
    public void Begin(int status, IHeaderDictionary headers, bool isSitesOwn)
    {
        (_isAnswered, HasMoved, _isStream) = (true, true, headers.ContentLength is null);
        if (request.Purpose == Purpose.Client)
        {
            (reply.Status, reply.IsRelayed) = (status, true);
            foreach (var (name, values) in headers)
            {
                reply.Headers[name] = values;
            }
        }
        else
        {
            (reply.Headers.ContentType, reply.Headers.ContentLength) = (headers.ContentType, headers.ContentLength);
        }

        HasBody = status is not (204 or 205 or 304) && reply.WantsBody;
        if (isSitesOwn && status is not (204 or 205 or 206 or 304) && headers.ContentType is [{ } type])
        {
            Present(request.Rules.TypeNamed(type), headers);
        }
    }

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        HasMoved = true;
        if (!_isAnswered)
        {
            patience.Suspend();
        }

        try
        {
            var count = await _input!.ReadAsync(buffer, cancellationToken);
            patience.Renew();
            return count;
        }
        catch (BadHttpRequestException error)
        {
            Failure = error;
            throw;
        }
    }

    public override async ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        patience.Suspend();
        try
        {
            await (!HasBody ? default : _compressor?.WriteAsync(buffer) ?? reply.WriteAsync(buffer));
            await (_isStream && _compressor is not null ? _compressor.FlushAsync() : default);
            patience.Renew();
        }
        catch (PageException error)
        {
            Failure = error;
            throw;
        }
    }

    public ValueTask CompleteAsync() => _compressor?.CompleteAsync() ?? default;

    async ValueTask<Stream> IHttpExtendedConnectFeature.AcceptAsync() => await UpgradeAsync();

    public async Task<Stream> UpgradeAsync()
    {
        Begin(_answer.StatusCode, _answer.Headers, isSitesOwn: false);
        _input = await request.Caller.SwitchAsync();
        HasSwitched = true;
        return this;
    }

    protected override void Dispose(bool disposing)
    {
        _compressor?.Dispose();
        base.Dispose(disposing);
    }

    private void Present(MediaType type, IHeaderDictionary given)
    {
        type.Describe(reply);

        // The back end knows better whether its reply may be kept, and one with a cookie is somebody's own.
        if (request.Purpose == Purpose.Client && (given.CacheControl.Count > 0 || given.Expires.Count > 0 || given.SetCookie.Count > 0))
        {
            (reply.Headers.CacheControl, reply.Headers.Expires) = (given.CacheControl, given.Expires);
        }

        var mayChange = given.ContentEncoding.Count == 0 && !$"{given.CacheControl}".Contains("no-transform", StringComparison.OrdinalIgnoreCase);
        if (mayChange && type.Compresses(given.ContentLength) && reply.Codings is [var best, ..])
        {
            // These are no longer the bytes that the tag and any ranges are about (RFC 9110, section 8.8.1).
            _compressor = new BodyWriter(reply, best, type.Level);
            reply.Headers.Remove(HeaderNames.AcceptRanges);
            reply.Headers.ETag = reply.Headers.ETag is [['"', ..] strong] ? $"W/{strong}" : reply.Headers.ETag;
        }
    }
}
