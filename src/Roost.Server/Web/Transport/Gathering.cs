using System.IO.Pipelines;
using System.Net.Security;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core.Features;

namespace Roost.Web.Transport;

/// <summary>
/// Lets the replies of an HTTP/2 connection share TLS records and system calls. Kestrel flushes after each one. Here a flush only takes
/// a place in the thread pool's queue, behind the requests that came with it, and then all that has gathered is sent.
/// </summary>
internal sealed record Gathering(PipeReader Input, PipeWriter Output) : IDuplexPipe
{
    private const int TlsRecord = 16 * 1024;

    private static readonly PipeOptions Options = new(readerScheduler: PipeScheduler.ThreadPool, writerScheduler: PipeScheduler.ThreadPool,
        pauseWriterThreshold: 4 * TlsRecord, resumeWriterThreshold: 2 * TlsRecord, minimumSegmentSize: TlsRecord, useSynchronizationContext: false);

    /// <summary>The middleware that follows TLS.</summary>
    public static ConnectionDelegate ForHttp2(ConnectionDelegate next) => context =>
        context.Features.Get<ISslStreamFeature>()?.SslStream is { } tls && tls.NegotiatedApplicationProtocol == SslApplicationProtocol.Http2
            ? GatherAsync(context, tls, next)
            : next(context);

    private static async Task GatherAsync(ConnectionContext context, SslStream tls, ConnectionDelegate next)
    {
        var (transport, gathered) = (context.Transport, new Pipe(Options));
        var sending = SendAsync(gathered.Reader, tls, context.Features.GetRequiredFeature<WebConnection>());
        try
        {
            context.Transport = new Gathering(transport.Input, gathered.Writer);
            await next(context);
        }
        finally
        {
            await gathered.Writer.CompleteAsync();
            await sending;
            context.Transport = transport;
        }
    }

    private static async Task SendAsync(PipeReader gathered, SslStream tls, WebConnection connection)
    {
        try
        {
            for (var read = default(ReadResult); !read.IsCompleted; gathered.AdvanceTo(read.Buffer.End))
            {
                read = await gathered.ReadAsync();
                var left = read.Buffer.Length;
                foreach (var record in read.Buffer)
                {
                    left -= record.Length;
                    connection.Direct?.Writer.IsCorked = left > 0;
                    await tls.WriteAsync(record);
                }
            }
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            // The client has gone, which Kestrel learns from its input.
        }
        finally
        {
            await gathered.CompleteAsync();
        }
    }
}
