using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using Microsoft.Extensions.Logging;
using Roost.Access;
using Roost.Extensibility;
using Roost.Limiting;
using Roost.Processes;
using Roost.Scripting;

namespace Roost.Services.Hooks;

/// <summary>Posts events to a URL, signed as the Standard Webhooks specification has it. Nobody waits for it, so it decides nothing.</summary>
internal sealed partial class Webhook(
    HookSettings settings, Uri url, byte[] key, Turnstile turns, TimeProvider time, Background background, ILogger logger)
{
    private const string EncodedKey = "whsec_";

    private static readonly TimeSpan LongestWait = TimeSpan.FromHours(1);

    private static readonly Lazy<HttpClient> Client = new(() =>
    {
        var client = OutgoingHttp.Create();
        client.Timeout = Timeout.InfiniteTimeSpan;
        return client;
    });

    private readonly Allowance _pending = new(settings.Concurrency + settings.Queue);

    /// <summary>The rest of the URL is often a secret.</summary>
    public string Name => $"{url.Scheme}://{url.Authority}";

    /// <summary>Null after an error.</summary>
    public static Webhook? Compile(HookSettings hook, string scope, Background background, ILogger logger, Compilation compilation)
    {
        var (diagnostics, secret) = (compilation.Diagnostics, hook.Secret?.Text);
        if (!Urls.TryParse(hook.Url?.Text, out var url) || url is not { Scheme: "http" or "https", UserInfo: "" })
        {
            diagnostics.Error(hook.Where(nameof(hook.Url)), "That is not the URL of a webhook.", "Write it like \"https://example.org/roost\".");
            return null;
        }

        var isEncoded = secret?.StartsWith(EncodedKey, StringComparison.Ordinal) ?? false;
        if (secret is null or EncodedKey || (isEncoded && !Base64.IsValid(secret.AsSpan(EncodedKey.Length))))
        {
            diagnostics.Error(hook.Where(nameof(hook.Secret)), "A webhook needs a `secret` to sign with.",
                $"Give a long random text, or \"{EncodedKey}\" and a key in base64.");
            return null;
        }

        if (!OutgoingHttp.IsSafe(url))
        {
            diagnostics.Warning(hook.Where(nameof(hook.Url)), "Events travel to this webhook unencrypted.", "Use https.");
        }

        return new Webhook(hook, url, isEncoded ? Convert.FromBase64String(secret[EncodedKey.Length..]) : Encoding.UTF8.GetBytes(secret),
            compilation.Supervisor.TurnstileFor(scope), compilation.Time, background, logger);
    }

    public Task PostLater(HookEvent e)
    {
        var fields = Fields.Of(e, time.GetUtcNow());
        fields.Remove("password");
        var body = JsonSerializer.SerializeToUtf8Bytes(fields, ProgramHook.Json);
        var hasRoom = _pending.TryTake();
        if (!hasRoom || !background.TryRun(() => DeliverAsync(e.Kind.Name(), body)))
        {
            LogLost(Name, e.Kind.Name(), "too many events are waiting");
            if (hasRoom)
            {
                _pending.Return();
            }
        }

        return Task.CompletedTask;
    }

    private async Task DeliverAsync(string kind, byte[] body)
    {
        var (id, wait) = ($"msg_{RandomNumberGenerator.GetHexString(32, lowercase: true)}", settings.RetryAfter);
        for (var retries = 0; await TryPostAsync(id, body) is var (problem, mayPass); retries++)
        {
            if (!mayPass || retries == settings.Retries || background.Closing.IsCancellationRequested)
            {
                LogLost(Name, kind, problem);
                break;
            }

            // A stop cuts the wait short, for one last try.
            await Task.Delay(wait, time, background.Closing).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            wait = 2 * wait < LongestWait ? 2 * wait : LongestWait;
        }

        _pending.Return();
    }

    /// <summary>Null once it has arrived.</summary>
    private async Task<(string Problem, bool MayPass)?> TryPostAsync(string id, byte[] body)
    {
        try
        {
            using var turn = await turns.EnterAsync(settings.Concurrency, new QueueSettings { Queue = settings.Queue, QueueWait = LongestWait });
            using var late = new CancellationTokenSource(settings.Patience, time);
            using var deadline = CancellationTokenSource.CreateLinkedTokenSource(background.Closed, late.Token);
            var seconds = $"{time.GetUtcNow().ToUnixTimeSeconds()}";
            var signature = Convert.ToBase64String(HMACSHA256.HashData(key, (byte[])[.. Encoding.ASCII.GetBytes($"{id}.{seconds}."), .. body]));
            using var request = new HttpRequestMessage(HttpMethod.Post, url)
            {
                Content = new ByteArrayContent(body) { Headers = { ContentType = new("application/json") } },
                Headers = { { "webhook-id", id }, { "webhook-timestamp", seconds }, { "webhook-signature", $"v1,{signature}" } },
            };
            using var reply = await Client.Value.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, deadline.Token);
            return reply.IsSuccessStatusCode ? null : ($"the answer was {(int)reply.StatusCode}", (int)reply.StatusCode is 408 or 429 or >= 500);
        }
        catch (Exception error) when (error is HttpRequestException or OperationCanceledException or ProgramException)
        {
            return (error is OperationCanceledException ? "no answer came in time" : OutgoingHttp.CauseOf(error), true);
        }
    }

    [LoggerMessage(LogLevel.Error, "The webhook at {Url} has not got an event {Kind}, which is given up: {Cause}")]
    private partial void LogLost(string url, string kind, string cause);
}
