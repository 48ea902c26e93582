using System.Globalization;
using System.Runtime.ExceptionServices;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Net.Http.Headers;
using Roost.Web.Replies;
using Roost.Web.Resolving;
using Yarp.ReverseProxy.Forwarder;
using HttpVersion = System.Net.HttpVersion;

namespace Roost.Web.Proxying;

/// <summary>One request to another server, and its answer. YARP moves the bytes; this decides what is sent and how long to wait.</summary>
internal sealed class Relay : HttpTransformer, IDisposable
{
    // As many as the HTTP client makes itself.
    private const int MostRepeats = 3;

    private static readonly IHttpForwarder Forwarder =
        new ServiceCollection().AddLogging().AddHttpForwarder().BuildServiceProvider().GetRequiredService<IHttpForwarder>();

    private static readonly UriCreationOptions Verbatim = new() { DangerousDisablePathAndQueryCanonicalization = true };
    private static readonly ForwarderRequestConfig Http1 = Speaking(HttpVersion.Version11);
    private static readonly ForwarderRequestConfig Http2 = Speaking(HttpVersion.Version20);

    private readonly WebRequest _request;
    private readonly Reply _reply;
    private readonly Errand _errand;
    private readonly Patience _patience;
    private readonly ClientSide _client;
    private readonly bool _isGrpc;
    private CancellationTokenRegistration _stopping;
    private bool _isEndless;
    private bool _isComplete;
    private Refusal? _declined;

    public Relay(WebRequest request, Reply reply, Errand errand)
    {
        (_request, _reply, _errand) = (request, reply, errand);
        _isGrpc = request.Caller.Visitor.Protocol is "HTTP/2" or "HTTP/3" && errand.Headers.ContentType is [{ } type]
            && type.Split('+', ';')[0].Equals("application/grpc", StringComparison.OrdinalIgnoreCase);
        if (_isGrpc)
        {
            request.Caller.AllowPauses();
        }

        _patience = new Patience(request.Caller.Time);
        _client = new ClientSide(request, reply, _patience);
    }

    /// <returns>Null once the answer is passed on; else a <see cref="Mishap"/>, or what the client has brought on itself.</returns>
    public async Task<Outcome?> RunAsync()
    {
        // RFC 9110, section 7.6.2.
        if (_request.Method is "OPTIONS" or "TRACE" && uint.TryParse(_errand.Headers.MaxForwards, CultureInfo.InvariantCulture, out var hops))
        {
            if (hops == 0)
            {
                return new Refusal(_request.Method == "OPTIONS" ? 204 : 501);
            }

            _errand.Headers.MaxForwards = $"{hops - 1}";
        }

        // The HTTP client repeats a request without content if its connection closes, which not all may be (RFC 9110, section 9.2.2).
        var isIdempotent = _request.Method is "GET" or "HEAD" or "OPTIONS" or "PUT" or "DELETE" or "TRACE" or "CONNECT";
        if (_request.Body is null && !isIdempotent)
        {
            _errand.Headers.ContentLength = 0;
        }

        var context = _client.AsContext(_errand.Headers);
        _patience.Allow(_isGrpc ? _errand.StreamTimeout : _errand.Timeout);
        var version = (_isGrpc || _errand.Http2) && !_client.WantsWebSocket ? Http2 : Http1;
        for (var repeats = isIdempotent && _request.Body is null ? MostRepeats : 0; ; repeats--)
        {
            var error = await Forwarder.SendAsync(context, _errand.Origin, _errand.Client, version, this, _patience.Token);

            // Once protocols are switched, there is nothing more to tell the client, however it ends.
            var outcome = error == ForwarderError.None || _isComplete || _client.HasSwitched ? _declined : Blame(error, context);
            if (repeats == 0 || error != ForwarderError.Request || outcome is not Mishap { IsCut: true })
            {
                return outcome;
            }

            // A server may close a kept connection just as a request is on its way (RFC 9112, section 9.3.1).
            context.Response.StatusCode = 200;
        }
    }

    public override async ValueTask TransformRequestAsync(
        HttpContext httpContext, HttpRequestMessage proxyRequest, string destinationPrefix, CancellationToken cancellationToken)
    {
        await base.TransformRequestAsync(httpContext, proxyRequest, destinationPrefix, cancellationToken);
        proxyRequest.RequestUri = new Uri(destinationPrefix + _errand.Target, Verbatim);
    }

    public override async ValueTask<bool> TransformResponseAsync(
        HttpContext httpContext, HttpResponseMessage? proxyResponse, CancellationToken cancellationToken)
    {
        if (!await base.TransformResponseAsync(httpContext, proxyResponse, cancellationToken))
        {
            return false;
        }

        var (status, headers) = (httpContext.Response.StatusCode, httpContext.Response.Headers);
        if (_request.Purpose != Purpose.Client && (status != 200 || headers.ContentEncoding.Count > 0))
        {
            _declined = new Refusal(status == 200 ? 502 : status);
            return false;
        }

        // In HTTP/2 any 2xx would tell the client that its WebSocket is open (RFC 8441, section 5).
        if (status == 101 ? !_client.WantsWebSocket : status < 300 && HttpMethods.IsConnect(_request.Method))
        {
            throw new InvalidDataException($"Its status {status} does not fit the request.");
        }

        headers.Connection = proxyResponse!.Headers.NonValidated.TryGetValues(HeaderNames.Connection, out var options) ? $"{options}" : null;
        OutgoingHeaders.DropConnectionOptions(headers);
        headers.Connection = default;
        _errand.Amend(headers);
        await BeginAsync(status, headers);
        return true;
    }

    public override async ValueTask TransformResponseTrailersAsync(
        HttpContext httpContext, HttpResponseMessage proxyResponse, CancellationToken cancellationToken)
    {
        _patience.Suspend();
        await _client.CompleteAsync();
        foreach (var (name, values) in proxyResponse.TrailingHeaders.NonValidated.Where(trailer => !HttpText.IsFraming(trailer.Key)))
        {
            // It is too late to refuse the reply for a value that Kestrel would not send.
            _reply.Trailers?[name] = values.Where(value => !value.Any(c => c is (< ' ' and not '\t') or '\x7f')).ToArray();
        }

        // The client may still be sending, and wait for the end of the reply before it stops.
        if (proxyResponse.RequestMessage?.Content is not null && proxyResponse.Version.Major == 2)
        {
            await _reply.EndAsync();
        }

        _isComplete = true;
        _patience.Allow(_errand.Timeout);
    }

    public void Dispose()
    {
        _stopping.Dispose();
        _client.Dispose();
        _patience.Dispose();
    }

    // YARP has one limit for all waits, which would cut a silent WebSocket or blame the server for a slow client.
    private static ForwarderRequestConfig Speaking(Version version) =>
        new() { Version = version, VersionPolicy = HttpVersionPolicy.RequestVersionExact, ActivityTimeout = Timeout.InfiniteTimeSpan };

    private async ValueTask BeginAsync(int status, IHeaderDictionary headers)
    {
        // RFC 9110, section 8.6.
        if (status is 101 or 204 or 205)
        {
            headers.ContentLength = null;
        }

        var isEventStream = headers.ContentType is [{ } type] && type.StartsWith("text/event-stream", StringComparison.OrdinalIgnoreCase);
        var isStream = headers.ContentLength is null && _request.Purpose == Purpose.Client;
        _patience.Allow(isStream ? _errand.StreamTimeout : _errand.Timeout);
        _isEndless = status == 101 || (isEventStream && isStream);
        _stopping = _isEndless ? _patience.EndWith(_request.Caller.Stopping) : default;
        if (status == 101)
        {
            // YARP has yet to suit the headers to the client's protocol.
            return;
        }

        _client.Begin(status, headers, _errand.IsForSite && !isEventStream);

        // A gRPC call that fails at once must end with its headers, which then hold its status.
        if (isStream && _client.HasBody && !headers.ContainsKey("grpc-status"))
        {
            await _reply.SendHeadersAsync();
        }
    }

    private Outcome? Blame(ForwarderError error, HttpContext context)
    {
        var cause = context.GetForwarderErrorFeature()!.Exception!;
        if (_client.Failure is PageException tooLarge)
        {
            ExceptionDispatchInfo.Throw(tooLarge);
        }

        return _client.Failure is BadHttpRequestException bad ? new Refusal(bad.StatusCode)
            : _request.Caller.Gone.IsCancellationRequested ? new Hangup()
            : _isEndless && _request.Caller.Stopping.IsCancellationRequested ? null
            : _patience.HasEnded ? Mishap.Silent(_errand.Name, _patience.Limit ?? _errand.Timeout)
            : error is ForwarderError.RequestCreation ? new Refusal(400)
            : error is ForwarderError.RequestBodyClient or ForwarderError.ResponseBodyClient ? new Hangup()
            : Mishap.Failed(_errand.Name, cause) is var mishap && _client.HasMoved ? mishap with { IsUnsent = false }
            : mishap;
    }
}
