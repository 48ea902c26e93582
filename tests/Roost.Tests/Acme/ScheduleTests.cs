using System.Collections.Concurrent;
using System.Net;
using System.Net.Http.Headers;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json.Nodes;
using Dapper;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;
using Roost.Acme;
using Roost.Admin;
using Roost.Services;
using Roost.State;
using Roost.Tests.Web.Proxying;

namespace Roost.Tests.Acme;

/// <summary>When Roost turns to the authority. Pebble stands behind a front that adds what Debian's version lacks: advice and limits.</summary>
public sealed class ScheduleTests : ServerTest, IAsyncLifetime
{
    private const string Host = "example.test";

    private readonly Pebble _pebble = new();
    private readonly ConcurrentQueue<(string Path, string Payload)> _asked = new();
    private LiveBackend? _front;
    private volatile RenewalWindow? _advice;
    private volatile Func<HttpContext, Task>? _atNewOrder;

    private string Configuration =>
        $"[web.main]\nlisten_tls = '127.0.0.1:0'\nroot = 'www'\ntls = 'auto'\nhosts = '{Host}'\n{_pebble.Settings($"{_front!.Url}/dir")}";

    private int OrdersTried => _asked.Count(request => request.Path == "/order-plz");

    async ValueTask IAsyncLifetime.InitializeAsync()
    {
        await _pebble.StartAsync(new() { ["certificateValidityPeriod"] = 90 * 86_400 });
        _front = await LiveBackend.StartAsync(
            RelayAsync, listen => listen.UseHttps(X509Certificate2.CreateFromPemFile(_pebble.Trust, _pebble.Key)), IPAddress.Parse(_pebble.Address));
    }

    async ValueTask IAsyncDisposable.DisposeAsync()
    {
        await DisposeAsync();
        await (_front?.DisposeAsync() ?? default);
        await _pebble.DisposeAsync();
    }

    [Fact]
    public async Task Without_advice_it_renews_with_a_third_of_the_lifetime_left_and_only_once()
    {
        await Server.StartAsync(Configuration);
        var first = await IssuedAsync();

        await PassAsync(TimeSpan.FromDays(59));
        Assert.Equal(1, _pebble.Orders);
        await PassAsync(TimeSpan.FromDays(2));
        await IssuedAsync(after: first);

        // By Roost's clock the new one is as old as the first was.
        await PassAsync(TimeSpan.FromMinutes(30));
        Assert.Equal(2, _pebble.Orders);
    }

    [Fact]
    public async Task Advice_moves_the_renewal_either_way_and_the_order_names_what_it_replaces()
    {
        _advice = new RenewalWindow(Clock.GetUtcNow().AddDays(80), Clock.GetUtcNow().AddDays(81));
        await Server.StartAsync(Configuration);
        var first = await IssuedAsync();
        var identifier = AcmeClient.IdentifierOf(first);
        await Wait.UntilAsync(() => _asked.Any(request => request.Path == $"/advice/{identifier}"));

        await PassAsync(TimeSpan.FromDays(70));
        Assert.Equal(1, _pebble.Orders);
        _advice = new RenewalWindow(Clock.GetUtcNow().AddHours(-2), Clock.GetUtcNow().AddHours(-1));
        await PassAsync(TimeSpan.FromHours(7));

        await IssuedAsync(after: first);
        Assert.Contains(_asked, request => request.Payload.Contains($"\"replaces\":\"{identifier}\"", StringComparison.Ordinal));
    }

    [Fact]
    public void A_certificate_is_named_as_in_the_example_of_RFC_9773()
    {
        var request = new CertificateRequest("CN=a", ECDsa.Create(), new("SHA256"));
        request.CertificateExtensions.Add(
            X509AuthorityKeyIdentifierExtension.CreateFromSubjectKeyIdentifier(Convert.FromHexString("69885B6B87464041E1B37B847BA0AE2CDE01C8D4")));
        var signer = X509SignatureGenerator.CreateForECDsa(ECDsa.Create());

        using var certificate = request.Create(request.SubjectName, signer, Clock.GetUtcNow(), Clock.GetUtcNow(), [0x87, 0x65, 0x43, 0x21]);

        Assert.Equal("aYhba4dGQEHhs3uEe6CuLN4ByNQ.AIdlQyE", AcmeClient.IdentifierOf(certificate));
    }

    [Fact]
    public async Task A_rate_limit_is_waited_out_whatever_is_reloaded_restarted_or_asked()
    {
        _atNewOrder = context => RefuseAsync(context, 429, "rateLimited", retryAfter: "86400");
        await Server.StartAsync(Configuration);
        await ProblemAsync("It has asked for a pause until");
        _atNewOrder = null;

        await Server.RestartAsync();
        await Server.ReloadAsync(Configuration + "email = 'ann@example.org'");
        await PassAsync(TimeSpan.FromHours(23));
        var refusal = await Assert.ThrowsAsync<OperationException>(() => new RenewCertificate(Host).PerformAsync(Server.Server));

        Assert.Contains("limits how often", refusal.Message, StringComparison.Ordinal);
        Assert.Equal(1, OrdersTried);
        await PassAsync(TimeSpan.FromHours(2));
        await IssuedAsync();
        Assert.Empty(Server.Server.Status().Warnings!);
    }

    [Fact]
    public async Task A_stop_gives_up_an_order_that_a_command_waits_for()
    {
        _atNewOrder = context => Task.Delay(Timeout.InfiniteTimeSpan, context.RequestAborted);
        await Server.StartAsync(Configuration);
        await Wait.UntilAsync(() => OrdersTried == 1);
        var renewing = new RenewCertificate(Host).PerformAsync(Server.Server);

        Server.Server.BeginStop(gradual: false);

        Assert.Contains("given up", (await Assert.ThrowsAsync<OperationException>(() => renewing)).Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Failures_back_off_and_the_site_serves_meanwhile()
    {
        Pages("/a");
        _atNewOrder = context => RefuseAsync(context, 400, "rejectedIdentifier");
        await Server.StartAsync(Configuration + "[web.other]\nlisten = '127.0.0.1:0'\nroot = 'www'");
        await ProblemAsync("correct `hosts`");

        var tries = new List<int>();
        foreach (var minutes in new[] { 14, 2, 28, 4 })
        {
            await PassAsync(TimeSpan.FromMinutes(minutes));
            tries.Add(OrdersTried);
        }

        Assert.Equal([1, 2, 2, 3], tries);
        Assert.Equal(200, await Server.StatusAsync("/a"));
        Assert.True((await Presented.AtAsync(Server.Url("https"), Host)).MatchesHostname(Host));
        Assert.Contains("correct `hosts`", await CheckAsync(Folder.Read("roost.toml")), StringComparison.Ordinal);
    }

    [Fact]
    public async Task When_a_renewal_cannot_be_stored_the_old_certificate_stays_and_none_is_ordered_twice()
    {
        await Server.StartAsync(Configuration);
        var first = await IssuedAsync();
        Sql("CREATE TRIGGER full BEFORE INSERT ON certificates BEGIN SELECT RAISE(ABORT, 'database or disk is full'); END");

        await Assert.ThrowsAsync<OperationException>(() => new RenewCertificate(Host).PerformAsync(Server.Server));
        await ProblemAsync("disk is full");
        Assert.Equal(first, await IssuedAsync());

        Sql("DROP TRIGGER full");
        await PassAsync(TimeSpan.FromMinutes(1));
        await IssuedAsync(after: first);
        Assert.Equal(2, _pebble.Orders);
    }

    [Fact]
    public async Task Damaged_records_are_replaced_and_stop_nothing()
    {
        await Server.StartAsync(Configuration + "[ftp.main]\nlisten_tls = '127.0.0.1:0'\ntls = 'self-signed'");
        var first = await IssuedAsync();
        await Server.Server.DisposeAsync();
        Sql("UPDATE certificates SET pem = substr(pem, 1, 400); UPDATE acme_accounts SET pem = x'00ff'");

        await Server.RestartAsync();

        await IssuedAsync(after: first);
        Assert.Contains("Roost local authority", (await Presented.AtAsync(Server.Url("ftps"), "")).Issuer, StringComparison.Ordinal);
    }

    private static Task RefuseAsync(HttpContext context, int status, string kind, string? retryAfter = null)
    {
        (context.Response.StatusCode, context.Response.Headers.RetryAfter) = (status, retryAfter);
        return context.Response.WriteAsJsonAsync(new { type = $"urn:ietf:params:acme:error:{kind}", detail = "No." });
    }

    private Task<X509Certificate2> IssuedAsync(X509Certificate2? after = null) => Presented.IssuedAsync(Server.Url("https"), Host, after);

    private Task ProblemAsync(string words) =>
        Wait.UntilAsync(() => Server.Server.Status().Warnings!.Any(warning => warning.Contains(words, StringComparison.Ordinal)));

    /// <summary>Moves the clock, and waits until Roost has done what that gives it to do.</summary>
    private async Task PassAsync(TimeSpan time)
    {
        await Wait.UntilAsync(() => Clock.Sleepers > 0);
        Clock.Advance(time);
        await Wait.UntilAsync(() => Clock.Sleepers > 0);
    }

    private void Sql(string statement)
    {
        using var database = Database.Open(Folder["data"]);
        database.Write(connection => connection.Execute(statement));
    }

    private async Task RelayAsync(HttpContext context)
    {
        var (path, body) = (context.Request.Path.Value!, await new StreamReader(context.Request.Body).ReadToEndAsync());
        _asked.Enqueue((path, body == "" ? "" : Encoding.UTF8.GetString(WebEncoders.Base64UrlDecode((string)JsonNode.Parse(body)!["payload"]!))));
        if (path.StartsWith("/advice/", StringComparison.Ordinal))
        {
            await context.Response.WriteAsJsonAsync(new RenewalInfo(_advice!));
            return;
        }

        if (path == "/order-plz" && _atNewOrder is { } instead)
        {
            await instead(context);
            return;
        }

        using var http = OutgoingHttp.Create([X509CertificateLoader.LoadCertificateFromFile(_pebble.Trust)]);
        using var request = new HttpRequestMessage(new HttpMethod(context.Request.Method), new Uri(new Uri(_pebble.Directory), path));
        request.Headers.Host = context.Request.Host.Value;
        request.Content = body == "" ? null : new StringContent(body, new MediaTypeHeaderValue("application/jose+json"));
        using var response = await http.SendAsync(request);
        var text = await response.Content.ReadAsStringAsync();
        context.Response.StatusCode = (int)response.StatusCode;
        foreach (var (name, values) in response.Headers.Where(header => header.Key is "Replay-Nonce" or "Location"))
        {
            context.Response.Headers[name] = values.First();
        }

        var advice = path == "/dir" && _advice is not null ? $"\"renewalInfo\": \"https://{context.Request.Host}/advice\", " : "";
        await (text == "" ? Task.CompletedTask : context.Response.WriteAsync(text.Insert(1, advice)));
    }
}
