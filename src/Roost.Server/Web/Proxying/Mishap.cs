using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using Roost.Configuration;
using Roost.Web.Resolving;

namespace Roost.Web.Proxying;

/// <summary>What another server did wrong. It never leaves this folder: <see cref="Report"/> makes a refusal of it.</summary>
/// <param name="Problem">A sentence that names the server.</param>
/// <param name="IsUnsent">Nothing of the request has left, so another server can have it.</param>
internal sealed record Mishap(int Status, string Problem, bool IsUnsent = false) : Outcome
{
    // RFC 9113, section 7.
    private const int Http2NoError = 0;

    /// <summary>The connection was closed over the request. Unlike one that just ends, the HTTP client does not try another.</summary>
    public bool IsCut { get; private init; }

    /// <summary>Nothing listens at the server's address.</summary>
    public bool IsAbsent { get; private init; }

    public static Mishap Unreachable(string server, Exception cause) => RootOf(cause) switch
    {
        _ when cause is OperationCanceledException => new(504, $"{server} cannot be reached. Connecting takes too long.", IsUnsent: true),
        ClosedDestinationException closed => new(403, $"{server} is refused. {closed.Message}"),
        var root => new(502, $"{server} cannot be reached. {root.Message}", IsUnsent: true)
        {
            IsAbsent = root is SocketException { SocketErrorCode: SocketError.ConnectionRefused },
        },
    };

    public static Mishap Silent(string server, TimeSpan limit) => new(504, $"{server} was silent for {Units.Time.Format(limit.Ticks)}.");

    public static Mishap Failed(string server, Exception cause) => cause switch
    {
        // Every other wait is Roost's own.
        OperationCanceledException => Unreachable(server, cause),
        HttpRequestException
        {
            HttpRequestError: HttpRequestError.NameResolutionError or HttpRequestError.ConnectionError or HttpRequestError.SecureConnectionError,
        } => Unreachable(server, cause),
        HttpRequestException { HttpRequestError: HttpRequestError.VersionNegotiationError } => new(502, $"{server} does not speak HTTP/2."),
        _ => RootOf(cause) switch
        {
            var root and (SocketException or HttpProtocolException { ErrorCode: Http2NoError }) =>
                new(502, $"{server} broke off. {root.Message}") { IsCut = true },
            HttpIOException { HttpRequestError: HttpRequestError.ResponseEnded } root => new(502, $"{server} broke off. {root.Message}"),
            var root => new(502, $"{server} sent a reply that is not valid. {root.Message}"),
        },
    };

    /// <summary>Logs a mishap and gives the client's answer. Any other outcome stays as it is.</summary>
    public static Outcome? Report(Outcome? outcome, WebRequest request)
    {
        if (outcome is not Mishap mishap)
        {
            return outcome;
        }

        request.Caller.Logger.BackendFailed(request.Site.Name, request.Target.Text, mishap.Problem);
        return new Refusal(mishap.Status, mishap.Status switch
        {
            403 => "This proxy does not connect to that address.",
            502 => "The server behind this one gave no usable answer.",
            504 => "The server behind this one did not answer in time.",
            _ => null,
        });
    }

    // GetBaseException stops where a request and its body have both failed.
    private static Exception RootOf(Exception error) => error.InnerException is { } inner ? RootOf(inner) : error;
}

internal static partial class ProxyLog
{
    [LoggerMessage(LogLevel.Warning, "{Site}: {Path}: {Problem}")]
    public static partial void BackendFailed(this ILogger logger, string site, string path, string problem);

    [LoggerMessage(LogLevel.Warning, "{Backend} fails its health check, and is passed over. {Problem}")]
    public static partial void BackendUnhealthy(this ILogger logger, string backend, string problem);

    [LoggerMessage(LogLevel.Information, "{Backend} passes its health check again.")]
    public static partial void BackendRecovered(this ILogger logger, string backend);
}
