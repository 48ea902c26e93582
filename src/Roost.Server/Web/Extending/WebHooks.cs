using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;
using Roost.Extensibility;
using Roost.Network;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Extending;

/// <summary>The events <c>request</c> and <c>response</c>.</summary>
internal static class WebHooks
{
    public static RequestInfo Describe(Caller caller) => new(
        caller.Method, $"{caller.Visitor.HostName}".ToLowerInvariant(), caller.RawTarget, Target.Parse(caller.RawTarget)?.Text ?? "/",
        FieldsOf(caller.RawTarget.Split('?', 2).ElementAtOrDefault(1)), TextOf(caller.Headers));

    /// <summary>Null if the request goes on, perhaps to another path.</summary>
    public static async ValueTask<Outcome?> AskAsync(WebRequest request)
    {
        var (caller, hooks) = (request.Caller, request.Caller.HooksOf(request.Site));
        request.Explanation?.Add("hooks", "they may refuse, rewrite or answer the request; `roost explain` does not run them");
        var e = await hooks.AskAsync(EventKind.Request, caller.SituationAt(request.Site, request.Target.Path));
        caller.HookHeaders = e.NewHeaders;
        if (OutcomeOf(e) is { } outcome)
        {
            return outcome;
        }

        if (e.Rewritten is not { } url)
        {
            return null;
        }

        request.WasRewritten = true;
        return url is ['/', ..] && Target.Parse(url) is { } target
            ? Locator.FixedStatus(request) ?? await Doorkeeper.AdmitAsync(request, target)
            : RefusalFor(hooks.Reject(e, "a request is rewritten to a path that starts with a slash"));
    }

    /// <summary>Gives a reply that is about to be sent the headers that hooks want.</summary>
    public static async ValueTask FinishAsync(Caller caller, Site site, Target? target, Reply reply)
    {
        Apply(caller.HookHeaders ?? [], reply);
        if (site.Hooks.Has(EventKind.Response))
        {
            var situation = caller.SituationAt(site, target?.Path) with { Status = reply.Status, Headers = TextOf(reply.Headers) };
            Apply((await site.Hooks.AskAsync(EventKind.Response, situation)).NewHeaders, reply);
        }
    }

    public static Refusal RefusalFor(Denial denial) => new(denial.IsFailure ? 500 : 403, denial.Text);

    /// <summary>Null if no hook has refused or answered.</summary>
    public static Outcome? OutcomeOf(HookEvent e) => e.Denial is { } denial ? RefusalFor(denial) : e.Answer is null ? null : new OwnAnswer(e);

    private static void Apply(IEnumerable<(string Name, string Value)> headers, Reply reply)
    {
        foreach (var (name, value) in headers.Where(header => !HttpText.IsFraming(header.Name)))
        {
            if (value != "" && name.Equals("Set-Cookie", StringComparison.OrdinalIgnoreCase))
            {
                reply.Headers.Append(name, HttpText.ToHeader(value));
            }
            else
            {
                reply.Headers[name] = value == "" ? null : HttpText.ToHeader(value);
            }
        }
    }

    // QueryHelpers would take names that differ in case for one.
    private static Dictionary<string, string> FieldsOf(string? query)
    {
        var fields = new Dictionary<string, string>();
        foreach (var field in new QueryStringEnumerable(query))
        {
            fields[$"{field.DecodeName()}"] = $"{field.DecodeValue()}";
        }

        return fields;
    }

    // Only the event `login` is told a password.
    private static Dictionary<string, string> TextOf(IHeaderDictionary headers) => headers
        .Where(header => !header.Key.EndsWith("Authorization", StringComparison.OrdinalIgnoreCase)
            || !header.Value.Any(value => value!.StartsWith("Basic", StringComparison.OrdinalIgnoreCase)))
        .ToDictionary(header => header.Key.ToLowerInvariant(), header => HttpText.FromHeader(RequestVariables.Join(header.Key, header.Value)));

    private sealed record OwnAnswer(HookEvent Event) : Delegation
    {
        public override string Description => "a hook";

        public override async ValueTask<Outcome?> SendAsync(WebRequest request, Reply reply)
        {
            await using var content = Event.Answer!.Body;

            // What a handler echoes of a request must not be taken for a page, unless it says so.
            (reply.Status, reply.Headers.ContentType, reply.Headers.XContentTypeOptions) = (Event.Answer.Status, "text/plain", "nosniff");
            Apply(Event.NewHeaders, reply);
            request.Caller.HookHeaders = Event.Kind == EventKind.Request ? null : request.Caller.HookHeaders;
            if (reply.Status is 204 or 205 or 304)
            {
                return null;
            }

            await IoThread.Leave();
            var type = reply.Headers.ContentType is [{ } given and not "text/plain"] ? given : "text/plain; charset=utf-8";
            var length = content.CanSeek ? content.Length - content.Position : (long?)null;
            using var body = reply.Headers.ContentEncoding.Count > 0
                ? new BodyWriter(reply, coding: null, level: 0)
                : BodyWriter.Begin(reply, new MediaType(type, request.Rules), length);
            var buffer = new byte[Math.Clamp(length ?? long.MaxValue, 1, 64 * 1024)];
            while (reply.WantsBody && await content.ReadAsync(buffer, request.Caller.Gone) is > 0 and var count)
            {
                await body.WriteAsync(buffer.AsMemory(0, count));
                await IoThread.Leave();
            }

            await body.CompleteAsync();
            return null;
        }
    }
}
