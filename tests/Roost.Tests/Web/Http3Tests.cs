using System.IO.Pipelines;
using System.Net;
using System.Net.Security;
using System.Text;
using System.Threading.Channels;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.DependencyInjection;

namespace Roost.Tests.Web;

/// <summary>Debian has no msquic, so QUIC is simulated. All above it is real: Kestrel's HTTP/3 and the whole server.</summary>
public sealed class Http3Tests : ServerTest
{
    private readonly SimulatedQuic _quic = new();

    [Fact]
    public async Task Http3_is_advertised_and_answered_until_it_is_switched_off()
    {
        const string Site = "[web.main]\nroot = 'www'\ntls = 'self-signed'\nhosts = 'example.org'\n";
        Pages("/a");
        Server.UseQuic = builder => builder.ConfigureServices(services => services.AddSingleton<IMultiplexedConnectionListenerFactory>(_quic));
        await Server.StartAsync(Site + "listen_tls = '127.0.0.1:0'");
        var (port, address) = (Server.Port("https"), $"listen_tls = '127.0.0.1:{Server.Port("https")}'\n");

        await Server.ReloadAsync(Site + address + "http3 = true");

        await Wait.UntilAsync(async () => await AlternativeAsync() == $"h3=\":{port}\"");
        var handshake = await _quic.Tls!.OnConnection(
            new TlsConnectionCallbackContext
            {
                ClientHelloInfo = new SslClientHelloInfo("example.org", default),
                State = _quic.Tls.OnConnectionState,
                Connection = new QuicConnection(),
            },
            CancellationToken.None);
        Assert.Equal([SslApplicationProtocol.Http3], handshake.ApplicationProtocols);
        Assert.EndsWith("\0\x02/a", await _quic.GetAsync("/a"), StringComparison.Ordinal);
        await Wait.UntilAsync(() => Folder.Read("logs/web-main.log").Contains("\"GET /a HTTP/3\" 200 2", StringComparison.Ordinal));

        await Server.ReloadAsync(Site + address);
        await Wait.UntilAsync(() => _quic.IsClosed);
        Assert.Null(await AlternativeAsync());
    }

    private async Task<string?> AlternativeAsync()
    {
        using var client = TrustingClient.Create();
        client.DefaultRequestHeaders.Host = "example.org";
        using var reply = await client.GetAsync(Server.Url("https"));
        return reply.Headers.NonValidated.TryGetValues("Alt-Svc", out var values) ? $"{values}" : null;
    }

    private sealed class SimulatedQuic : IMultiplexedConnectionListenerFactory, IMultiplexedConnectionListener
    {
        private readonly Channel<MultiplexedConnectionContext> _connections = Channel.CreateUnbounded<MultiplexedConnectionContext>();

        public EndPoint EndPoint { get; private set; } = null!;

        public TlsConnectionCallbackOptions? Tls { get; private set; }

        public bool IsClosed => _connections.Reader.Completion.IsCompleted;

        /// <summary>The frames of the reply.</summary>
        public async Task<string> GetAsync(string path)
        {
            var connection = new QuicConnection { LocalEndPoint = EndPoint, RemoteEndPoint = new IPEndPoint(IPAddress.Loopback, 5) };
            var stream = new QuicStream(connection, id: 0);

            // A HEADERS frame in QPACK's static table: GET, https, the authority and the path (RFC 9204).
            var fields = $"\0\0\xd1\xd7\x50\x0b{"example.org"}\x51{(char)path.Length}{path}";
            await stream.FromClient.Writer.WriteAsync(Encoding.Latin1.GetBytes($"\x01{(char)fields.Length}{fields}"));
            await stream.FromClient.Writer.CompleteAsync();
            connection.Streams.Writer.TryWrite(stream);
            _connections.Writer.TryWrite(connection);
            using var reader = new StreamReader(stream.ToClient.Reader.AsStream(), Encoding.Latin1);
            return await reader.ReadToEndAsync().WaitAsync(Wait.Patience);
        }

        public ValueTask<IMultiplexedConnectionListener> BindAsync(EndPoint endpoint, IFeatureCollection? features,
            CancellationToken cancellationToken)
        {
            (EndPoint, Tls) = (endpoint, features!.Get<TlsConnectionCallbackOptions>());
            return new(this);
        }

        public async ValueTask<MultiplexedConnectionContext?> AcceptAsync(IFeatureCollection? features, CancellationToken cancellationToken) =>
            await _connections.Reader.WaitToReadAsync(cancellationToken) ? await _connections.Reader.ReadAsync(cancellationToken) : null;

        public ValueTask UnbindAsync(CancellationToken cancellationToken) => DisposeAsync();

        public ValueTask DisposeAsync()
        {
            _connections.Writer.TryComplete();
            return default;
        }
    }

    private sealed class QuicConnection : MultiplexedConnectionContext, IProtocolErrorCodeFeature
    {
        public QuicConnection()
        {
            Features.Set<IProtocolErrorCodeFeature>(this);
            Features.Set<ITlsConnectionFeature>(new TlsConnectionFeature());
        }

        public Channel<ConnectionContext> Streams { get; } = Channel.CreateUnbounded<ConnectionContext>();

        public override string ConnectionId { get; set; } = "simulated";

        public override IFeatureCollection Features { get; } = new FeatureCollection();

        public override IDictionary<object, object?> Items { get; set; } = new ConnectionItems();

        public long Error { get; set; }

        public override void Abort() => Streams.Writer.TryComplete();

        public override void Abort(ConnectionAbortedException abortReason) => Abort();

        public override async ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default) =>
            await Streams.Reader.WaitToReadAsync(CancellationToken.None).AsTask().WaitAsync(cancellationToken).ContinueWith(
                waited => waited.IsCompletedSuccessfully && Streams.Reader.TryRead(out var stream) ? stream : null, TaskScheduler.Default);

        public override ValueTask<ConnectionContext> ConnectAsync(IFeatureCollection? features = null,
            CancellationToken cancellationToken = default) =>
            new(new QuicStream(this, id: 3));
    }

    private sealed class QuicStream : ConnectionContext, IDuplexPipe, IStreamDirectionFeature, IStreamIdFeature, IStreamAbortFeature,
        IStreamClosedFeature, IPersistentStateFeature
    {
        public QuicStream(QuicConnection connection, long id)
        {
            (StreamId, Transport, Features) = (id, this, new FeatureCollection(connection.Features));
            Array.ForEach(GetType().GetInterfaces(), feature => Features[feature] = this);
        }

        public Pipe FromClient { get; } = new();

        public Pipe ToClient { get; } = new();

        public PipeReader Input => FromClient.Reader;

        public PipeWriter Output => ToClient.Writer;

        public long StreamId { get; }

        public bool CanRead => StreamId == 0;

        public bool CanWrite => true;

        public IDictionary<object, object?> State => Items;

        public override IDuplexPipe Transport { get; set; }

        public override string ConnectionId { get; set; } = "stream";

        public override IFeatureCollection Features { get; }

        public override IDictionary<object, object?> Items { get; set; } = new ConnectionItems();

        public void AbortRead(long errorCode, ConnectionAbortedException abortReason) => Input.CancelPendingRead();

        public void AbortWrite(long errorCode, ConnectionAbortedException abortReason) => Output.Complete(abortReason);

        public void OnClosed(Action<object?> callback, object? state) => ConnectionClosed.Register(callback, state);

        public override async ValueTask DisposeAsync()
        {
            await Output.CompleteAsync();
            await base.DisposeAsync();
        }
    }
}
