using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.Server.Kestrel.Core.Features;
using Roost.Access;
using Roost.Limiting;
using Roost.Web.Resolving;

namespace Roost.Web.Transport;

// What the client sends after its headers: a body, or its side of another protocol.
internal sealed partial class Exchange
{
    private const string WebSocket = "websocket";

    private bool _mayPause;

    public override Stream? Body =>
        _body ?? (_features.GetRequiredFeature<IHttpRequestBodyDetectionFeature>().CanHaveBody && !AsksForWebSocket ? OpenBody() : null);

    public override bool AsksForWebSocket => _features.Get<IHttpExtendedConnectFeature>() is { IsExtendedConnect: true } connect
        ? WebSocket.Equals(connect.Protocol, StringComparison.OrdinalIgnoreCase)
        : Method == "GET" && _features.Get<IHttpUpgradeFeature>() is { IsUpgradableRequest: true }
            && WebSocket.Equals(Headers.Upgrade, StringComparison.OrdinalIgnoreCase);

    public override void AllowPauses()
    {
        _mayPause = true;
        _features.Get<IHttpMinRequestBodyDataRateFeature>()?.MinDataRate = null;
    }

    public override async Task<Stream> SwitchAsync()
    {
        AllowPauses();
        return Receive(await (AsksForWebSocket ? _reply.UpgradeAsync() : _reply.OpenTunnelAsync()));
    }

    // Kestrel undoes the chunks alone, and would hand on what is still coded as the content (RFC 9112, section 6.1).
    private Refusal? CheckFraming() =>
        _http.Protocol == "HTTP/1.0" ? RefuseBody(400, "HTTP/1.0 has no Transfer-Encoding. Send a Content-Length.")
        : !"chunked".Equals(Headers.TransferEncoding, StringComparison.OrdinalIgnoreCase) ? RefuseBody(501, "The only transfer coding is chunked.")
        : null;

    // Otherwise the body would be read to its end, only to keep the connection.
    private Refusal RefuseBody(int status, string? advice = null)
    {
        _connection.Close();
        return new Refusal(status, advice);
    }

    private RequestBody OpenBody()
    {
        if (_features.Get<IHttpMaxRequestBodySizeFeature>() is { IsReadOnly: false } size)
        {
            // Kestrel counts the framing of chunks too, so its limit is only for a flood of that.
            size.MaxRequestBodySize = (8 * Math.Min(_bounds!.Body, long.MaxValue / 16)) + 1024;
        }

        var body = Receive(_http.Body, _bounds!.Body);
        _features.Set(body);
        return body;
    }

    private RequestBody Receive(Stream input, long limit = long.MaxValue) => _body = new RequestBody(
        input, limit, _mayPause ? Timeout.InfiniteTimeSpan : _bounds!.Idle,
        Throttle.Begin(_reply.Pipes ?? [], ClientKey.Of(Visitor.Address), Direction.Receive), _reply.Abort);
}
