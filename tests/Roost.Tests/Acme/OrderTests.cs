using System.Buffers.Text;
using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;
using Roost.Admin;
using Roost.Tests.Web.Proxying;
using Roost.Tls;

namespace Roost.Tests.Acme;

/// <summary>What RFC 8555 allows an authority, and Pebble never does.</summary>
public sealed class OrderTests : ServerTest
{
    private readonly ConcurrentQueue<string> _asked = new();
    private string? _issued;

    [Theory]
    [InlineData("/certificate", 503, null)]
    [InlineData("/finalize", 502, null)]
    [InlineData("/order", 200, 3600)]
    public async Task A_certificate_that_was_issued_is_fetched_later_and_not_ordered_again(string path, int status, int? retryAfter)
    {
        var isTroubled = true;
        await using var authority = await StartAsync(context =>
        {
            if (!isTroubled || _issued is null || context.Request.Path != path)
            {
                return null;
            }

            (context.Response.StatusCode, context.Response.Headers.RetryAfter) = (status, retryAfter is null ? null : $"{retryAfter}");
            return Order(context, "processing");
        });
        await Wait.UntilAsync(() => Server.Errors.Contains("There is no certificate", StringComparison.Ordinal));

        isTroubled = false;
        await Wait.UntilAsync(() =>
        {
            Clock.Advance(TimeSpan.FromMinutes(20));
            return Server.Errors.Contains("is in use", StringComparison.Ordinal);
        });

        Server.TakeErrors();
        Assert.Equal((1, 1), (Count("/new-order"), Count("/finalize")));
    }

    [Fact]
    public async Task A_proved_order_is_taken_up_again_ten_times_and_then_gives_way_to_a_new_one()
    {
        await using var authority = await StartAsync(context =>
        {
            context.Response.StatusCode = context.Request.Path == "/certificate" ? 503 : 200;
            return null;
        });
        await Wait.UntilAsync(() => Server.Errors.Contains("There is no certificate", StringComparison.Ordinal));

        var orders = new List<int>();
        while (orders.Count < 11)
        {
            await Assert.ThrowsAsync<OperationException>(() => new RenewCertificate("a.example").PerformAsync(Server.Server));
            orders.Add(Count("/new-order"));
        }

        Assert.Equal([.. Enumerable.Repeat(1, 10), 2], orders);
    }

    [Fact]
    public async Task The_waits_for_a_decision_add_up_to_five_minutes_at_most()
    {
        await using var authority = await StartAsync(context =>
        {
            context.Response.Headers.RetryAfter = Count("/order") > 1 ? "300" : null;
            return context.Request.Path == "/order" ? Order(context, "pending") : null;
        });

        await Wait.UntilAsync(() => Server.Errors.Contains("There is no certificate", StringComparison.Ordinal));

        Assert.Contains("has not decided in 5 minutes", Server.TakeErrors(), StringComparison.Ordinal);
        Assert.Equal(2, Count("/order"));
    }

    [Fact]
    public async Task A_proof_stays_up_while_the_authority_is_briefly_away()
    {
        await using var authority = await StartAsync(context =>
        {
            context.Response.StatusCode = context.Request.Path == "/authorization" && Count("/authorization") == 2 ? 503 : 200;
            return null;
        });

        await Wait.UntilAsync(() => Server.Errors.Contains("certificate for a.example", StringComparison.Ordinal));

        Assert.Contains("is in use", Server.TakeErrors(), StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_proof_that_fails_while_the_authority_keeps_trying_gives_way_to_the_next()
    {
        await using var authority = await StartAsync(context =>
        {
            if (context.Request.Path != "/authorization" || Count("/http-01") == 0 || Count("/new-order") > 1)
            {
                return null;
            }

            context.Response.Headers.RetryAfter = "600";
            var error = new { type = "urn:ietf:params:acme:error:caa" };
            return new { status = "pending", challenges = new[] { new { type = "http-01", status = "processing", error } } };
        });

        await Wait.UntilAsync(() => Server.Errors.Contains("certificate for a.example", StringComparison.Ordinal));

        Assert.Contains("is in use", Server.TakeErrors(), StringComparison.Ordinal);
        Assert.Equal(1, Count("/tls-alpn-01"));
    }

    [Fact]
    public async Task New_terms_are_reported_with_the_page_to_visit()
    {
        await using var authority = await StartAsync(context =>
        {
            context.Response.StatusCode = context.Request.Path == "/new-order" ? 403 : 200;
            return context.Response.StatusCode == 200 ? null
                : new { type = "urn:ietf:params:acme:error:userActionRequired", detail = "New terms", instance = "https://ca.example/agree" };
        });

        await Wait.UntilAsync(() => Server.Errors.Contains("New terms", StringComparison.Ordinal));

        Assert.Contains("https://ca.example/agree", Server.TakeErrors(), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Eight_orders_run_at_a_time()
    {
        using var answers = new SemaphoreSlim(0);
        var hosts = Enumerable.Range(0, 10).Select(number => $"host{number}.example");
        await using var authority = await StartAsync(_ => null, string.Join("', '", hosts), hold: async context =>
        {
            if (context.Request.Path == "/new-order")
            {
                await answers.WaitAsync(context.RequestAborted);
                context.Response.StatusCode = 403;
            }
        });

        // An order that had no turn to wait for would be sent long before so many requests are answered.
        await Wait.UntilAsync(() => Count("/new-order") >= 8);
        using var http = new HttpClient();
        for (var round = 0; round < 50; round++)
        {
            await http.GetStringAsync($"{authority.Url}/idle");
        }

        Assert.Equal(8, Count("/new-order"));
        answers.Release();
        await Wait.UntilAsync(() => Count("/new-order") == 9);
    }

    [Fact]
    public async Task A_record_is_given_fifteen_seconds_to_go()
    {
        Folder.Write("dns.sh", "[ $1 = present ] || { touch removing; exec sleep 100; }");
        await using var authority = await StartAsync(
            _ => null, acme: "challenges = 'dns'\ndns = { command = ['sh', 'dns.sh'], wait = '0' }");
        await Wait.UntilAsync(() => File.Exists(Folder["removing"]));

        await Clock.RunOutAsync(TimeSpan.FromSeconds(15), Wait.UntilAsync(() => Server.Errors.Contains("is in use", StringComparison.Ordinal)));

        Assert.Contains("is in use", Server.TakeErrors(), StringComparison.Ordinal);
    }

    private static string At(HttpContext context, string path) => $"http://{context.Request.Host}/{path}";

    private static object Order(HttpContext context, string status) => new
    {
        status,
        authorizations = new[] { At(context, "authorization") },
        finalize = At(context, "finalize"),
        certificate = At(context, "certificate"),
    };

    private static object Challenge(HttpContext context, string type) => new { type, url = At(context, type), token = "t" };

    private int Count(string path) => _asked.Count(asked => asked == path);

    /// <param name="instead">Gives a body in place of the usual one, or null.</param>
    /// <param name="hold">Runs before each answer.</param>
    private async Task<LiveBackend> StartAsync(
        Func<HttpContext, object?> instead, string hosts = "a.example", string acme = "", RequestDelegate? hold = null)
    {
        var authority = await LiveBackend.StartAsync(async context =>
        {
            _asked.Enqueue(context.Request.Path);
            (context.Response.Headers["Replay-Nonce"], context.Response.Headers.Location) = ("nonce", At(context, "order"));
            await (hold?.Invoke(context) ?? Task.CompletedTask);
            var usual = await AnswerAsync(context);
            var body = instead(context) ?? usual;
            await (body is string text ? context.Response.WriteAsync(text) : context.Response.WriteAsJsonAsync(body));
        });
        await Server.StartAsync($"""
            [server]
            dns = "127.0.0.1:{new Uri(authority.Url).Port}"
            [acme]
            directory = "{authority.Url}/directory"
            http_listen = "127.0.0.1:0"
            tls_listen = "127.0.0.1:0"
            {acme}
            [web.main]
            listen_tls = "127.0.0.1:0"
            hosts = ['{hosts}']
            root = "www"
            tls = "auto"
            """);
        return authority;
    }

    private async Task<object> AnswerAsync(HttpContext context) => context.Request.Path.Value switch
    {
        "/directory" => new { newNonce = At(context, "nonce"), newAccount = At(context, "account"), newOrder = At(context, "new-order") },
        "/new-order" => Begin(context),
        "/authorization" => new
        {
            status = _asked.Last(path => path is "/new-order" or "/http-01" or "/tls-alpn-01" or "/dns-01") == "/new-order" ? "pending" : "valid",
            challenges = new[] { Challenge(context, "http-01"), Challenge(context, "tls-alpn-01"), Challenge(context, "dns-01") },
        },
        "/order" => Order(context, _issued is null ? "ready" : "valid"),
        "/finalize" => await IssueAsync(context),
        "/certificate" => _issued!,
        _ => new object(),
    };

    private object Begin(HttpContext context)
    {
        _issued = null;
        return Order(context, "pending");
    }

    private async Task<object> IssueAsync(HttpContext context)
    {
        static byte[] Decode(JsonNode? text) => Base64Url.DecodeFromChars((string)text!);

        var payload = JsonNode.Parse(Decode((await JsonNode.ParseAsync(context.Request.Body))!["payload"]));
        var request = CertificateRequest.LoadSigningRequest(
            Decode(payload!["csr"]), HashAlgorithmName.SHA256, CertificateRequestLoadOptions.UnsafeLoadCertificateExtensions);
        var now = Clock.GetUtcNow();
        using var leaf = request.Create(CertificateMaker.NewAuthority(now).Leaf, now.AddHours(-1), now.AddDays(365), [1]);
        _issued = leaf.ExportCertificatePem();
        return Order(context, "processing");
    }
}
