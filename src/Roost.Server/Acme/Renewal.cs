using System.Threading.Channels;
using Microsoft.Extensions.Logging;
using Roost.Access;
using Roost.Network;
using Roost.State;
using Roost.Tls;

namespace Roost.Acme;

/// <summary>Keeps one automatic certificate current for as long as the configuration wants it.</summary>
internal sealed partial class Renewal(CertificateSlot slot, Renewals owner, TimeProvider time, ILogger logger)
{
    private const int MaxResumptions = 10;

    // Timers stand still while a machine sleeps, and know nothing of a clock that is set.
    private static readonly TimeSpan LongestSleep = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan BetweenLooks = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan BetweenOrderChecks = TimeSpan.FromHours(1);

    // Null only wakes it; anything else asks for an order now, and is told when that is over.
    private readonly Channel<TaskCompletionSource?> _calls = Channel.CreateUnbounded<TaskCompletionSource?>();
    private Schedule _schedule = new();
    private AcmePlan? _plan;
    private Uri? _waitingOrder;
    private (DnsRecord Record, DateTimeOffset Since)? _awaited;
    private StoredCertificate? _unsaved;
    private ServerCertificate? _known;

    // Outlasts an outage, as the authority may have issued the certificate, and limits how many it does.
    private ProvedOrder? _proved;

    // Held from the first try until the certificate is there, or each node would use up the authority's patience with failures of its own.
    private PeerLock? _turn;

    private CertificateStore Store => owner.Keeper.Store;

    private string Directory => _plan!.Settings.Directory;

    /// <summary>One from another authority, such as a staging one, serves on only until this one has issued its own.</summary>
    private ServerCertificate? Own => slot.Record is { } record && record.Directory == Directory ? record.Certificate : null;

    public void Wake() => _calls.Writer.TryWrite(null);

    /// <summary>Ends when the try is over; the slot then has the new certificate or the problem.</summary>
    public Task OrderNowAsync()
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        _calls.Writer.TryWrite(done);
        return done.Task;
    }

    public async Task RunAsync(CancellationToken stopping)
    {
        try
        {
            await RepeatAsync(stopping);
        }
        finally
        {
            EndTurn();
        }
    }

    private async Task RepeatAsync(CancellationToken stopping)
    {
        while (true)
        {
            var asking = new List<TaskCompletionSource>();
            while (_calls.Reader.TryRead(out var call))
            {
                asking.AddRange(call is null ? [] : [call]);
            }

            await IoThread.Leave();
            await StepAsync(isAsked: asking is not [], stopping);
            asking.ForEach(call => call.SetResult());

            var next = new[] { _schedule.NextOrder(Own), Own is null ? DateTimeOffset.MaxValue : _schedule.NextAdvice }.Min();
            using var woken = CancellationTokenSource.CreateLinkedTokenSource(stopping);
            var sleep = Task.Delay(new TimeSpan(Math.Clamp((next - time.GetUtcNow()).Ticks, 0, LongestSleep.Ticks)), time, woken.Token);
            await Task.WhenAny(sleep, _calls.Reader.WaitToReadAsync(woken.Token).AsTask());
            await woken.CancelAsync();
            stopping.ThrowIfCancellationRequested();
        }
    }

    private async Task StepAsync(bool isAsked, CancellationToken stopping)
    {
        try
        {
            TakeUp(owner.Plan);
            NoteRenewalElsewhere();
            if (Own is { } current && _schedule.NextAdvice <= time.GetUtcNow())
            {
                await AskForAdviceAsync(current, stopping);
            }

            var isDue = (isAsked ? _schedule.PausedUntil ?? default : _schedule.NextOrder(Own)) <= time.GetUtcNow();
            if (isDue && TryTakeTurn(isAsked) && (isAsked || !await IsStillAwaitedAsync(stopping)))
            {
                _unsaved ??= new StoredCertificate(slot.Name, CertificateSource.Auto, (await OrderAsync(stopping)).WholePem, Directory);
                Save(_unsaved);
            }
        }
        catch (Exception error) when (!stopping.IsCancellationRequested)
        {
            await IoThread.Leave();
            Fail(error);
        }
    }

    /// <summary>False if another node is ordering this certificate, or has just got it.</summary>
    private bool TryTakeTurn(bool isAsked)
    {
        if (!owner.Peers.AreJoined || _turn is { IsLost: false })
        {
            return true;
        }

        _turn = owner.Peers.TryLock($"certificate {slot.Name}");
        if (_turn is null)
        {
            _schedule.TryAgainAt(time.GetUtcNow() + BetweenLooks);
            slot.Problem = isAsked ? $"Another node is ordering the certificate for {slot.Hosts[0]}. Its log tells how that goes." : slot.Problem;
            return false;
        }

        owner.Keeper.Refresh();
        return !NoteRenewalElsewhere();
    }

    private bool NoteRenewalElsewhere()
    {
        if (!owner.Peers.AreJoined || Own is not { } current || current.Leaf.Thumbprint == _known?.Leaf.Thumbprint)
        {
            return false;
        }

        Settle(current);
        return true;
    }

    private void Settle(ServerCertificate current)
    {
        (slot.Problem, _known, _unsaved, _waitingOrder, _awaited, _proved) = (null, current, null, null, null, null);
        _schedule.Succeeded(current, time.GetUtcNow());
        EndTurn();
    }

    private void EndTurn()
    {
        _turn?.Dispose();
        _turn = null;
    }

    private void TakeUp(AcmePlan plan)
    {
        var (old, directory) = (_plan, plan.Settings.Directory);
        _plan = plan;
        if (old?.Settings.Directory != directory)
        {
            (_schedule, _waitingOrder, _awaited, _proved, _unsaved, _known) = (new Schedule(), null, null, null, null, Own);
            if (Store.ReadNotes().GetValueOrDefault(slot.Name) is { } note && note.Directory == directory)
            {
                (_schedule.PausedUntil, _waitingOrder) = (note.NotBefore, Urls.TryParse(note.Url, out var url) ? url : null);
                (slot.Problem, _schedule.IsUnfinished) = (note.Problem, true);
            }
        }
        else if (old != plan)
        {
            _awaited = null;
            _schedule.Reloaded();
        }
    }

    private async Task AskForAdviceAsync(ServerCertificate current, CancellationToken stopping)
    {
        Reply<RenewalInfo>? reply = null;
        try
        {
            using var turn = await owner.TakeTurnAsync(stopping);
            using var client = new AcmeClient(_plan!, time, stopping);
            if ((await client.DirectoryAsync()).RenewalInfo is { } url && AcmeClient.IdentifierOf(current.Leaf) is { } identifier)
            {
                reply = await client.GetAsync<RenewalInfo>(new Uri($"{url.OriginalString.TrimEnd('/')}/{identifier}", UriKind.RelativeOrAbsolute));
            }
        }
        catch (AcmeException)
        {
            // The last advice holds, or the rule of the third.
        }
        finally
        {
            _schedule.Advised(reply?.Body.SuggestedWindow, reply?.RetryAt, time.GetUtcNow());
        }
    }

    // While a person has yet to make the record, only DNS is asked; and now and then the authority, as orders expire.
    private async Task<bool> IsStillAwaitedAsync(CancellationToken stopping)
    {
        var isAwaited = _awaited is var (record, since) && time.GetUtcNow() < since + BetweenOrderChecks
            && !(await _plan!.Dns.TextsAsync(record.Name, stopping)).Records.Contains(record.Text);
        if (isAwaited)
        {
            _schedule.TryAgainAt(time.GetUtcNow() + BetweenLooks);
        }

        return isAwaited;
    }

    private async Task<ServerCertificate> OrderAsync(CancellationToken stopping)
    {
        // A name and its wildcard have one DNS record, which a simple program would overwrite.
        using var domain = await owner.TakeDomainAsync(slot.Hosts[0].TrimStart('*', '.'), stopping);
        using var turn = await owner.TakeTurnAsync(stopping);
        using var client = new AcmeClient(_plan!, time, stopping);
        await owner.SignInAsync(client, Directory, stopping);
        var ordering = new Ordering(client, _plan!, slot, owner.Challenges, owner.Borrow, time, stopping);
        try
        {
            _proved = _proved is { Resumptions: < MaxResumptions } earlier ? earlier with { Resumptions = earlier.Resumptions + 1 } : null;
            if (_proved is not null && !await ordering.CanFinishAsync(_proved))
            {
                _proved = null;
            }

            _proved ??= await ordering.ProveAsync(_waitingOrder, Own is null ? null : AcmeClient.IdentifierOf(Own.Leaf));
            return await ordering.FinishAsync(_proved);
        }
        catch (Exception error) when (error is not AcmeException { IsRefusal: false })
        {
            _proved = null;
            throw;
        }
    }

    private void Save(StoredCertificate issued)
    {
        // Only a certificate that would outlast a restart replaces one that works.
        var certificate = issued.Certificate!;
        if (!(slot.Record?.Certificate?.NotAfter > time.GetUtcNow()))
        {
            slot.Current = certificate;
        }

        Store.Save(issued);
        (slot.Record, slot.Current) = (issued, certificate);
        Settle(certificate);
        owner.Keeper.Refresh();
        LogIssued(slot.Hosts[0], certificate.NotAfter);
        owner.Renewed?.Invoke(slot.Hosts, certificate.NotAfter);
    }

    private void Fail(Exception error)
    {
        var (now, refusal) = (time.GetUtcNow(), error as AcmeException);
        _schedule.Failed(refusal?.IsRefusal ?? error is not StateException, refusal?.RetryAt, now);
        _awaited = null;
        if (error is RecordAwaitedException awaited)
        {
            (_awaited, _waitingOrder) = ((awaited.Record, now), awaited.Order);
            _schedule.TryAgainAt(now + BetweenLooks);
        }

        var cause = error is AcmeException or StateException ? error.Message : $"A fault in Roost ended the order. {error}";
        var problem = (slot.Record is null
            ? $"There is no certificate for {slot.Hosts[0]} yet." : $"The certificate for {slot.Hosts[0]} is not renewed.")
            + $" {cause}";
        if (problem != slot.Problem)
        {
            LogProblem(problem);
        }

        slot.Problem = problem;
        try
        {
            Store.SaveNote(slot.Name, new OrderNote(Directory, problem, _waitingOrder?.OriginalString, _schedule.PausedUntil));
        }
        catch (StateException)
        {
            // The note is for `roost check` and the next start. The log has it too.
        }
    }

    [LoggerMessage(LogLevel.Information, "The new certificate for {Host} is in use. It is valid until {End:yyyy-MM-dd}.")]
    private partial void LogIssued(string host, DateTimeOffset end);

    [LoggerMessage(LogLevel.Error, "{Problem}")]
    private partial void LogProblem(string problem);
}
