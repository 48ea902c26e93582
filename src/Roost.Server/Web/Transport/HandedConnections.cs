using System.Net;
using System.Threading.Channels;
using Microsoft.AspNetCore.Connections;

namespace Roost.Web.Transport;

/// <summary>An endpoint at which Kestrel "accepts" the connections that Roost has admitted.</summary>
internal sealed class HandedConnections : EndPoint, IConnectionListener
{
    private readonly Channel<ConnectionContext> _handed =
        Channel.CreateUnbounded<ConnectionContext>(new UnboundedChannelOptions { SingleReader = true, AllowSynchronousContinuations = true });

    public EndPoint EndPoint => this;

    /// <summary>False once Kestrel has stopped.</summary>
    public bool TryHand(ConnectionContext connection) => _handed.Writer.TryWrite(connection);

    public async ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default) =>
        await _handed.Reader.WaitToReadAsync(cancellationToken) && _handed.Reader.TryRead(out var connection) ? connection : null;

    public ValueTask UnbindAsync(CancellationToken cancellationToken = default) => DisposeAsync();

    public ValueTask DisposeAsync()
    {
        _handed.Writer.TryComplete();
        return default;
    }

    internal sealed class Factory : IConnectionListenerFactory
    {
        public ValueTask<IConnectionListener> BindAsync(EndPoint endpoint, CancellationToken cancellationToken = default) =>
            new((HandedConnections)endpoint);
    }
}
