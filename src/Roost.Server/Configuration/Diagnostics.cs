namespace Roost.Configuration;

/// <summary>Gathers every problem of one reading of the configuration, so that all are reported together.</summary>
internal sealed class Diagnostics
{
    private readonly HashSet<Diagnostic> _found = [];

    public bool HasErrors { get; private set; }

    public void Error(Location? location, string problem, string remedy)
    {
        HasErrors = true;
        _found.Add(new Diagnostic(Severity.Error, location, problem, remedy));
    }

    public void Warning(Location? location, string problem, string remedy) =>
        _found.Add(new Diagnostic(Severity.Warning, location, problem, remedy));

    public IReadOnlyList<Diagnostic> InFileOrder() =>
        [.. _found.OrderBy(d => d.Location?.File.Order ?? int.MaxValue).ThenBy(d => d.Location?.Offset)];
}
