namespace Roost.Configuration;

/// <summary>A value that cannot be used. Whoever knows where the value stands turns this into a <see cref="Diagnostic"/>.</summary>
internal sealed class SettingException(string problem, string remedy) : Exception(problem)
{
    public string Remedy { get; } = remedy;
}
