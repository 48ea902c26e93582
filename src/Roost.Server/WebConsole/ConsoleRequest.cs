using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Logging;
using Roost.Access;
using Roost.Admin;
using Roost.Extensibility;
using Roost.Logging;
using Roost.Network;
using Roost.Services;
using Roost.Services.Hooks;
using Roost.Setup;
using Roost.State;
using Roost.Tls;
using Roost.Web.Resolving;
using Roost.Web.Transport;
using Roost.WebConsole.Api;

namespace Roost.WebConsole;

/// <summary>One request to the console: who may ask at all, what is asked for, and the answer.</summary>
internal sealed partial class ConsoleRequest(HttpContext http, IManagedServer server, Facilities facilities, Sessions sessions)
{
    // Nothing from elsewhere, nothing inline, and no way for a script to turn text into markup.
    private const string ContentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'";

    private static readonly Lazy<JsonObject> Description = new(OpenApi.Describe);

    private readonly Snapshot _snapshot = server.Running!.Snapshot;
    private readonly Connection _connection = http.Features.GetRequiredFeature<Connection>();
    private readonly string _path = http.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget.Split('?')[0];
    private readonly long _began = facilities.Time.GetTimestamp();
    private Visitor _visitor;

    private ConsoleService Console => _snapshot.Console ?? throw new ApiException(404, "The console is switched off.");

    private Situation Situation => Console.SituationOf(_visitor.Remote, _visitor.IsSecure, account: null);

    private string Method => HttpMethods.IsHead(http.Request.Method) ? HttpMethods.Get : http.Request.Method;

    public async Task AnswerAsync()
    {
        await IoThread.Leave();
        var headers = http.Response.Headers;
        (headers.ContentSecurityPolicy, headers.XContentTypeOptions, headers.XFrameOptions) = (ContentPolicy, "nosniff", "DENY");
        (headers.CacheControl, headers["Referrer-Policy"], headers["Cross-Origin-Resource-Policy"]) = ("no-store", "no-referrer", "same-origin");
        try
        {
            Admit();
            await ArriveAsync();
            await (_path.StartsWith(Route.Prefix, StringComparison.Ordinal) ? AnswerApiAsync() : AnswerOtherAsync());
        }
        catch (Exception error) when (!http.Response.HasStarted && !http.RequestAborted.IsCancellationRequested)
        {
            var problem = ProblemOf(error);
            http.Response.StatusCode = problem.Status;

            // A person who opens the console, and is refused, should not have to read JSON.
            await (_path == "/" && $"{http.Request.Headers.Accept}".Contains("text/html", StringComparison.Ordinal)
                ? SendAsync("text/plain; charset=utf-8", Encoding.UTF8.GetBytes($"{problem.Detail}\n"))
                : SendAsync(ProblemDetails.MediaType, JsonSerializer.SerializeToUtf8Bytes(problem, Route.Json)));
        }

        Record();
    }

    private void Admit()
    {
        var (headers, admission) = (http.Request.Headers, _snapshot.Commons.Admission);
        _visitor = new Visitor(_connection.Remote, _connection.Local, $"{headers.Host}", _connection.Endpoint.IsTls, http.Request.Protocol);

        // Through a proxy on this machine, the whole world would look local.
        if (headers.ContainsKey("X-Forwarded-For") || headers.ContainsKey("Forwarded"))
        {
            _visitor = (admission.Trusts(_visitor.Address) ? Forwarding.Apply(_visitor, headers, admission) : null)
                ?? throw new ApiException(403, "The request came through a proxy that `trusted_proxies` in [server] does not name.");
        }

        if (facilities.Bans.IsBanned(_visitor.Address) && !admission.Trusts(_visitor.Address))
        {
            throw new ApiException(403, "Your address is banned.");
        }

        if (Console.Refusal(_visitor.Address, $"{_visitor.HostName}", _visitor.IsSecure) is { } refusal)
        {
            throw new ApiException(403, refusal);
        }

        var handshake = http.Features.Get<TlsOffer>() is { } offer ? new Handshake(offer, http.Connection.ClientCertificate) : null;
        if (Console.Tls?.Accepts(handshake) == false)
        {
            http.Response.Headers.Connection = "close";
            throw new ApiException(403, "The console's `tls` asks for more than this connection has shown. Connect again, over HTTPS.");
        }

        // A browser adds Basic credentials that it remembers to any page's request.
        if (Method != HttpMethods.Get && headers.Origin is [{ } origin, ..] && origin != $"{_visitor.Scheme}://{_visitor.Authority}")
        {
            throw new ApiException(403, "The request comes from a page of another site.");
        }
    }

    private async Task ArriveAsync()
    {
        var presence = http.Features.GetRequiredFeature<Presence>();
        if (Console.WatchesConnections && await presence.EnterAsync(Console, _visitor.Address, () => Situation) is { } denial)
        {
            http.Response.Headers.Connection = "close";
            throw new ApiException(403, denial.Text);
        }
    }

    private async Task AnswerOtherAsync()
    {
        Allow(HttpMethods.Get);
        if (_path == "/healthz")
        {
            var isStopping = server.Running!.IsStopping;
            http.Response.StatusCode = isStopping ? 503 : 200;
            await SendAsync("text/plain", Encoding.ASCII.GetBytes(isStopping ? "stopping\n" : "ok\n"));
        }
        else if (_path == "/metrics")
        {
            await IdentifyAsync();
            await SendAsync(Metrics.MediaType, Encoding.UTF8.GetBytes(await Metrics.WriteAsync(server)));
        }
        else
        {
            var file = BrowserFiles.Find(_path) ?? throw new ApiException(404, "There is nothing at this path.");
            await SendAsync(file.MediaType, file.Content);
        }
    }

    private async Task AnswerApiAsync()
    {
        string[] segments = [.. _path[Route.Prefix.Length..].Split('/').Select(Uri.UnescapeDataString)];
        var answer = segments is ["session"] ? await AnswerSessionAsync() : await PerformAsync(segments, await IdentifyAsync());
        await SendAsync("application/json", JsonSerializer.SerializeToUtf8Bytes(answer, Route.Json));
    }

    private async Task<object> PerformAsync(string[] segments, Actor actor)
    {
        if (segments is [OpenApi.Name])
        {
            Allow(HttpMethods.Get);
            return Description.Value;
        }

        var here = Routes.All.Where(route => route.Match(segments) is not null).ToList();
        if (here is [])
        {
            throw new ApiException(404, $"The API has no such path. {Route.Prefix}{OpenApi.Name} lists them.");
        }

        Allow([.. here.Select(each => each.Method)]);
        var route = here.First(each => each.Method == Method);
        var operation = route.Bind(route.Match(segments)!, http.Request.Query, route.TakesBody ? await ReadBodyAsync() : []) with { By = actor };
        await IoThread.Leave();
        var result = await operation.PerformAsync(server);
        if (operation.IsAudited())
        {
            KeepSession();
        }

        return result;
    }

    private void Allow(params string[] methods)
    {
        if (!methods.Contains(Method))
        {
            http.Response.Headers.Allow = string.Join(", ", methods);
            throw new ApiException(405, $"This path takes {http.Response.Headers.Allow}.");
        }
    }

    private async Task<JsonObject> ReadBodyAsync()
    {
        if (!http.Features.GetRequiredFeature<IHttpRequestBodyDetectionFeature>().CanHaveBody)
        {
            return [];
        }

        if (!http.Request.HasJsonContentType())
        {
            throw new ApiException(415, "The body must be JSON, sent with Content-Type: application/json.");
        }

        try
        {
            var options = new JsonDocumentOptions { AllowDuplicateProperties = false, MaxDepth = 32 };
            var body = await JsonNode.ParseAsync(http.Request.Body, documentOptions: options, cancellationToken: http.RequestAborted);

            // Copying it through text finds strings that are not Unicode.
            return JsonNode.Parse(body?.ToJsonString() ?? "null") as JsonObject ?? throw new JsonException();
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or ArgumentException)
        {
            throw new ApiException(400, "The body is not one JSON object in UTF-8.");
        }
    }

    private Task SendAsync(string mediaType, byte[] content)
    {
        (http.Response.ContentType, http.Response.ContentLength) = (mediaType, content.Length);
        return HttpMethods.IsHead(http.Request.Method) ? Task.CompletedTask : http.Response.Body.WriteAsync(content).AsTask();
    }

    private ProblemDetails ProblemOf(Exception error)
    {
        switch (error)
        {
            case ApiException refusal:
                return ProblemDetails.Of(refusal.Status, refusal.Message);
            case OperationException failure:
                return ProblemDetails.Of(failure);
            case StateException outage:
                return ProblemDetails.Of(503, outage.Message);
            case BadHttpRequestException malformed:
                return ProblemDetails.Of(malformed.StatusCode, malformed.Message);
            default:
                LogFault(facilities.Logger, error, _path);
                return ProblemDetails.Of(500, "A fault in Roost ended the request. Its log has the details.");
        }
    }

    // An open console asks every second, which would drown all else.
    private void Record()
    {
        var (status, duration) = (http.Response.StatusCode, facilities.Time.GetElapsedTime(_began));
        _snapshot.Console?.Trace?.Received(_connection.Id, $"{http.Request.Method} {_path} {http.Request.Protocol}");
        _snapshot.Console?.Trace?.Sent(_connection.Id, $"{http.Request.Protocol} {status}");
        if (Method != HttpMethods.Get || status >= 400)
        {
            _snapshot.Console?.Log?.Write(new LogRecord
            {
                Time = facilities.Time.GetUtcNow() - duration,
                Duration = duration,
                Client = _visitor.Address,
                ClientPort = _visitor.Remote.Port,
                User = _user?.Name,
                Method = http.Request.Method,
                Target = _path,
                Path = VirtualPath.Root.Resolve(_path),
                Protocol = http.Request.Protocol,
                Scheme = _visitor.Scheme,
                Host = _visitor.Authority,
                Status = status,
                BytesSent = http.Response.ContentLength ?? 0,
                BytesReceived = http.Request.ContentLength ?? 0,
            });
        }
    }

    [LoggerMessage(LogLevel.Error, "A fault in Roost ended the console's request for {Path}.")]
    private static partial void LogFault(ILogger logger, Exception error, string path);
}
