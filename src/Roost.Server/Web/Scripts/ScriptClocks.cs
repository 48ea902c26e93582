using System.IO.Pipelines;
using Roost.Processes;

namespace Roost.Web.Scripts;

/// <summary>The two clocks of a running script: for its silence, which stands still while the client is waited for, and for the whole.</summary>
internal sealed class ScriptClocks : IDisposable
{
    private readonly ScriptSettings _settings;
    private readonly CancellationTokenSource _whole;
    private readonly CancellationTokenSource _silence;
    private readonly Lock _lock = new();
    private bool _isPaused;

    public ScriptClocks(ScriptSettings settings)
    {
        (_settings, _whole) = (settings, new CancellationTokenSource(settings.MaxTime));
        _silence = CancellationTokenSource.CreateLinkedTokenSource(_whole.Token);
        Token = _silence.Token;
        Renew();
    }

    public CancellationToken Token { get; }

    /// <summary>Why the token has fired.</summary>
    public ProgramException Exhaustion => new(_whole.IsCancellationRequested
        ? $"it ran for more than {_settings.MaxTime.TotalSeconds} seconds"
        : $"it was silent for {_settings.Timeout.TotalSeconds} seconds", ProgramFault.TooSlow);

    /// <summary>The script has shown that it lives.</summary>
    public void Renew()
    {
        lock (_lock)
        {
            if (!_isPaused)
            {
                _silence.CancelAfter(_settings.Timeout);
            }
        }
    }

    /// <summary>Passes on what was written, and waits if the client is far behind.</summary>
    /// <returns>False if nobody wants any more.</returns>
    public async ValueTask<bool> FlushAsync(PipeWriter output)
    {
        Pause();
        var result = await output.FlushAsync(_whole.Token);
        _isPaused = false;
        Renew();
        return !result.IsCompleted;
    }

    public void Dispose()
    {
        Pause();
        _silence.Dispose();
        _whole.Dispose();
    }

    private void Pause()
    {
        lock (_lock)
        {
            _isPaused = true;
            _silence.CancelAfter(Timeout.InfiniteTimeSpan);
        }
    }
}
