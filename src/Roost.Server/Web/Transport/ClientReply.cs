using System.Runtime.InteropServices;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Net.Http.Headers;
using Roost.Access;
using Roost.Limiting;
using Roost.Network.Direct;
using Roost.Web.Htaccess;
using Roost.Web.Options;
using Roost.Web.Replies;
using PipeWriter = System.IO.Pipelines.PipeWriter;

namespace Roost.Web.Transport;

/// <summary>
/// The reply that goes to the client: with the path's headers, at the pace of its limits, and not for ever to one that does not read.
/// </summary>
internal sealed class ClientReply(IFeatureCollection features, IHttpRequestFeature request, WebConnection connection, int ordinal) : Reply,
    IDisposable
{
    private const int Slice = 64 * 1024;
    private const int FileSlice = 4 * 1024 * 1024;

    // Below this, copying costs less than a system call of its own for the headers.
    private const int WorthBypassing = 16 * 1024;

    private readonly IHttpResponseFeature _response = features.Own<IHttpResponseFeature>();
    private readonly IHttpResponseBodyFeature _body = features.Own<IHttpResponseBodyFeature>();
    private Throttle? _throttle;
    private PipeWriter? _switched;
    private bool _isTunnel;

    public override int Status { get => _response.StatusCode; set => _response.StatusCode = value; }

    public override IHeaderDictionary Headers => _response.Headers;

    public override bool WantsBody { get; } = !HttpMethods.IsHead(request.Method);

    public override ReadOnlySpan<ContentCoding> Codings => connection.CodingsFor(request.Headers.AcceptEncoding).AsSpan();

    public override IHeaderDictionary? Trailers => features.Get<IHttpResponseTrailersFeature>()?.Trailers;

    /// <summary>Whether it is too late to answer otherwise.</summary>
    public bool HasBegun { get; private set; }

    public long BytesSent { get; private set; }

    /// <summary>As it was when the reply began.</summary>
    public long? DeclaredLength { get; private set; }

    /// <summary>The limits of the paths that the request has passed, which all hold for its reply.</summary>
    public IEnumerable<Pipe>? Pipes { get; set; }

    /// <summary>Where the client is told that it can go on with HTTP/3 (RFC 9114, section 3.1.1).</summary>
    public int? Http3Port { get; set; }

    /// <summary>The request is for another server, whose replies must not get this site's headers.</summary>
    public bool IsForwarding { get; set; }

    /// <summary>Has the last word on the headers.</summary>
    public Func<ValueTask>? Finish { get; set; }

    public Bounds Bounds => Request?.Rules.Bounds ?? Bounds.Default;

    private IHttpRequestLifetimeFeature Lifetime => features.GetRequiredFeature<IHttpRequestLifetimeFeature>();

    /// <summary>Forgets what a handler had prepared before it gave up.</summary>
    public void Reset()
    {
        Headers.Clear();
        (Status, OriginalLength, IsRelayed) = (200, null, false);
    }

    /// <summary>Adds the last headers. They go out with the first bytes, or when the request ends.</summary>
    public ValueTask BeginAsync()
    {
        if (HasBegun)
        {
            return default;
        }

        (DeclaredLength, HasBegun) = (Headers.ContentLength, true);
        if (!(IsForwarding && IsRelayed))
        {
            AddOwnHeaders();
        }

        // What a client has sent for a tunnel that it did not get must not be read as requests.
        if (ordinal >= Bounds.KeepAliveRequests || Bounds.KeepAlive == TimeSpan.Zero || (IsForwarding && HttpMethods.IsConnect(request.Method)))
        {
            CloseAfterwards();
        }

        _throttle = Pipes is null || Request is null ? null : Throttle.Begin(Pipes, ClientKey.Of(Request.Caller.Visitor.Address), Direction.Send);
        _throttle?.Length = DeclaredLength;
        return Finish?.Invoke() ?? default;
    }

    public void CloseAfterwards()
    {
        if (request.Protocol.StartsWith("HTTP/1", StringComparison.Ordinal))
        {
            Headers.Connection = "close";
        }
        else
        {
            connection.Close();
        }
    }

    public override async ValueTask WriteAsync(ReadOnlyMemory<byte> bytes)
    {
        await BeginAsync();
        while (bytes.Length >= WorthBypassing && BypassFor(bytes.Length) is { } wire)
        {
            await _body.StartAsync();
            bytes = bytes[(Account(wire, await WaitForClientAsync(wire.SendAsync(bytes))) ?? throw new OperationCanceledException())..];
        }

        var writer = _switched ?? _body.Writer;
        while (!bytes.IsEmpty && WantsBody)
        {
            // Asking for the token costs more than a small reply does.
            var gone = BytesSent > 0 || _throttle is not null ? Lifetime.RequestAborted : default;
            if (gone.IsCancellationRequested || (BytesSent > 0 && connection.IsLost))
            {
                throw new OperationCanceledException();
            }

            var count = Math.Min(bytes.Length, Slice);
            count = _throttle is null ? count : await _throttle.TakeAsync(count, gone);
            if ((await WaitForClientAsync(writer.WriteAsync(bytes[..count], CancellationToken.None))).IsCompleted)
            {
                throw new OperationCanceledException();
            }

            (bytes, BytesSent) = (bytes[count..], BytesSent + count);
        }
    }

    public override async ValueTask<long> SendFileAsync(SafeHandle file, long offset, long count)
    {
        await BeginAsync();
        return BypassFor(count) is { } wire ? await SendPastAsync(wire, file, offset, count, isOnDisk: true) : 0;
    }

    public override async ValueTask<long> SendCopyAsync(KernelCopy copy, long offset, long count)
    {
        await BeginAsync();
        if (BypassFor(count) is not { } wire || copy.Borrow() is not { } twin)
        {
            return 0;
        }

        try
        {
            return await SendPastAsync(wire, twin, offset, count, isOnDisk: false);
        }
        finally
        {
            twin.DangerousRelease();
        }
    }

    public override async ValueTask SendHeadersAsync()
    {
        await BeginAsync();
        await WaitForClientAsync(_body.Writer.FlushAsync());
    }

    public override async Task EndAsync()
    {
        await BeginAsync();
        await (_isTunnel ? CloseTunnelAsync() : WaitForClientAsync(_body.CompleteAsync()));
    }

    /// <summary>Sends the headers that agree to a WebSocket, and gives what the client sends from now on.</summary>
    public async Task<Stream> UpgradeAsync()
    {
        await BeginAsync();
        var stream = await WaitForClientAsync(features.Get<IHttpExtendedConnectFeature>() is { IsExtendedConnect: true } connect
            ? connect.AcceptAsync()
            : new(features.GetRequiredFeature<IHttpUpgradeFeature>().UpgradeAsync()));
        _switched = PipeWriter.Create(stream);
        return stream;
    }

    /// <summary>Agrees to a CONNECT (RFC 9110, section 9.3.6). Kestrel knows no tunnels, so the connection is taken from under it.</summary>
    public async Task<Stream> OpenTunnelAsync()
    {
        await BeginAsync();
        var transport = features.GetRequiredFeature<IConnectionTransportFeature>().Transport;
        (_switched, _isTunnel) = (transport.Output, true);
        await WaitForClientAsync(transport.Output.WriteAsync("HTTP/1.1 200 Connection established\r\n\r\n"u8.ToArray()));
        return transport.Input.AsStream(leaveOpen: true);
    }

    public void Abort() => Lifetime.Abort();

    /// <summary>
    /// For a request that ends here. If Kestrel is aborting it on another thread, that is waited for, or it would log the short body as a fault.
    /// </summary>
    public async Task AbortAsync()
    {
        Abort();
        if (Lifetime.RequestAborted is { CanBeCanceled: true } gone)
        {
            await Task.Delay(Bounds.Idle, gone).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    public void Dispose() => _throttle?.Dispose();

    // What is said about a path's content is not true of its error page: a 404 must not be cached for a year.
    private static bool DescribesContent(string name) => name.ToLowerInvariant()
        is "cache-control" or "expires" or "content-type" or "content-encoding" or "content-disposition" or "etag" or "last-modified";

    // Kestrel would append a reply of its own, and an abort at once would drop the last bytes.
    private async Task CloseTunnelAsync()
    {
        var closed = Lifetime.RequestAborted;
        await WaitForClientAsync(connection.Wire!.CompleteAsync().AsTask());
        await Task.Delay(Bounds.Idle, closed).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Abort();
    }

    private void AddOwnHeaders()
    {
        Headers.Server = "Roost";
        if (Http3Port is { } port)
        {
            Headers.AltSvc = $"h3=\":{port}\"";
        }

        // Not in the clear (RFC 6797, section 7.2).
        if (Request is { Rules.Hsts: { } hsts, Caller.Visitor.IsSecure: true })
        {
            Headers.StrictTransportSecurity = hsts;
        }

        if (Request?.Rules.Folder?.Headers is { IsEmpty: false } edits)
        {
            HeaderEdit.Apply(edits, Request, this);
        }

        foreach (var (name, value) in Request?.Rules.Headers ?? [])
        {
            AddHeader(name, value);
        }
    }

    private void AddHeader(string name, string value)
    {
        if (value == "")
        {
            Headers.Remove(name);
        }
        else if (name.Equals(HeaderNames.Vary, StringComparison.OrdinalIgnoreCase)
            || name.Equals(HeaderNames.SetCookie, StringComparison.OrdinalIgnoreCase))
        {
            Headers.Append(name, value);
        }
        else if (!(Status >= 400 && DescribesContent(name))
            && !(Status == 206 && Headers.ContentRange.Count == 0 && name.Equals(HeaderNames.ContentType, StringComparison.OrdinalIgnoreCase)))
        {
            Headers[name] = value;
        }
    }

    /// <summary>Set where so many more bytes of the body go to the socket as they are: no TLS, no chunks and no pacing.</summary>
    private DirectWriter? BypassFor(long count) => !connection.Endpoint.IsTls && _throttle is null && _switched is null && WantsBody
        && Status is 200 or 206 && BytesSent + count <= Headers.ContentLength ? connection.Direct?.Writer : null;

    private async ValueTask<long> SendPastAsync(DirectWriter wire, SafeHandle file, long offset, long count, bool isOnDisk)
    {
        await _body.StartAsync();
        var sent = 0L;
        while (sent < count)
        {
            var most = (int)Math.Min(FileSlice, count - sent);
            if (Account(wire, await WaitForClientAsync(wire.SendAsync(file, offset + sent, most, isOnDisk))) is not { } more)
            {
                break;
            }

            // A client that takes all at once would otherwise keep the thread from other work.
            if ((sent += more) < count && more == most)
            {
                await Task.Yield();
            }
        }

        return sent;
    }

    /// <summary>Tells Kestrel, which holds a body to its length, of bytes that went past it. Null if there were none.</summary>
    private int? Account(DirectWriter wire, int count)
    {
        wire.Report(count, _body.Writer);
        BytesSent += count;
        return count > 0 ? count : null;
    }

    private ValueTask<T> WaitForClientAsync<T>(ValueTask<T> flush)
    {
        return flush.IsCompletedSuccessfully ? flush : SlowlyAsync(this, flush.AsTask());

        static async ValueTask<T> SlowlyAsync(ClientReply reply, Task<T> flushing)
        {
            await reply.WaitForClientAsync(flushing);
            return await flushing;
        }
    }

    private async Task WaitForClientAsync(Task flushing)
    {
        try
        {
            await flushing.WaitAsync(Bounds.Idle);
        }
        catch (TimeoutException)
        {
            // A stream of HTTP/2 ends only in its turn, which never comes if the client reads nothing of the whole connection.
            Abort();
            await flushing.WaitAsync(Bounds.Idle).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (!flushing.IsCompleted)
            {
                connection.Abort();
            }

            await flushing;
            throw new OperationCanceledException();
        }
    }
}
