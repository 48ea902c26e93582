using System.Net;
using System.Net.Security;
using Roost.Services;
using Roost.Web.Resolving;

namespace Roost.Web.Proxying;

/// <summary>One server that requests are passed to: the connections to it, and what is known of its health.</summary>
internal sealed class Backend : IDisposable
{
    /// <summary>How long one that could not be reached is passed over.</summary>
    private static readonly TimeSpan Rest = TimeSpan.FromSeconds(10);

    private readonly Facilities _facilities;
    private readonly CancellationTokenSource _retired = new();
    private long _restsUntil;
    private volatile bool _failsChecks;
    private int _running;

    public Backend(BackendPlan plan, Facilities facilities)
    {
        (Plan, _facilities) = (plan, facilities);
        Client = HttpClients.Create(plan.ConnectTimeout, ConnectAsync);
        if (plan.Health is { } health)
        {
            _ = WatchAsync(health, _retired.Token);
        }
    }

    public BackendPlan Plan { get; }

    public HttpMessageInvoker Client { get; }

    public int Running => Volatile.Read(ref _running);

    public bool IsUp => !_failsChecks && Now >= Volatile.Read(ref _restsUntil);

    // Not the time of day, which may be set back.
    private long Now => _facilities.Time.GetElapsedTime(0).Ticks;

    public async Task<Outcome?> RunAsync(Func<Backend, Task<Outcome?>> attempt)
    {
        Interlocked.Increment(ref _running);
        try
        {
            var outcome = await attempt(this);
            if (outcome is Mishap { IsUnsent: true })
            {
                Volatile.Write(ref _restsUntil, Now + Rest.Ticks);
            }

            return outcome;
        }
        finally
        {
            Interlocked.Decrement(ref _running);
        }
    }

    /// <summary>Ends the checks. Requests that began under the old configuration may still come, so connections are left to expire.</summary>
    public void Retire() => _retired.Cancel();

    public void Dispose()
    {
        Retire();
        _retired.Dispose();
        Client.Dispose();
    }

    private async ValueTask<Stream> ConnectAsync(SocketsHttpConnectionContext context, CancellationToken cancellation)
    {
        var stream = await HttpClients.ConnectAsync((EndPoint?)Plan.Socket ?? context.DnsEndPoint, cancellation, Plan.Address.IsTls);
        if (!Plan.Address.IsTls)
        {
            return stream;
        }

        var secure = new SslStream(stream);
        try
        {
            await secure.AuthenticateAsClientAsync(Plan.TlsOptions(http2: context.InitialRequestMessage.Version.Major == 2), cancellation);
            return secure;
        }
        catch
        {
            await secure.DisposeAsync();
            throw;
        }
    }

    private async Task WatchAsync(HealthPlan health, CancellationToken retired)
    {
        // The reload that made this must not wait for it.
        await Task.Yield();
        for (var failures = 0; !retired.IsCancellationRequested;)
        {
            var problem = await CheckAsync(health, retired);
            failures = problem is null ? 0 : Math.Min(failures + 1, health.Failures);
            if (_failsChecks != (failures == health.Failures) && !retired.IsCancellationRequested)
            {
                Turn(problem);
            }

            await Task.Delay(health.Interval, _facilities.Time, retired).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private void Turn(string? problem)
    {
        _failsChecks = problem is not null;
        if (problem is null)
        {
            Volatile.Write(ref _restsUntil, 0);
            _facilities.Logger.BackendRecovered(Plan.Name);
        }
        else
        {
            _facilities.Logger.BackendUnhealthy(Plan.Name, problem);
        }
    }

    /// <returns>What is wrong, or null.</returns>
    private async Task<string?> CheckAsync(HealthPlan health, CancellationToken retired)
    {
        using var deadline = new CancellationTokenSource(health.Timeout, _facilities.Time);
        using var ending = retired.Register(deadline.Cancel);
        try
        {
            return await health.Probe.SendAsync(Client, Plan.Origin, deadline.Token) is >= 400 and var status ? $"It answers {status}." : null;
        }
        catch (Exception error) when (error is HttpRequestException or OperationCanceledException or ObjectDisposedException)
        {
            return error is HttpRequestException ? error.GetBaseException().Message : "It does not answer in time.";
        }
    }
}
