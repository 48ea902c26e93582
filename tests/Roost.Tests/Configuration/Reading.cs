using Roost.Configuration;
using Roost.Configuration.Binding;
using Roost.Configuration.Syntax;

namespace Roost.Tests.Configuration;

/// <summary>A configuration bound to a root record of a test's choice, with all that was reported on the way.</summary>
internal sealed record Reading<T>(T Settings, Diagnostics Diagnostics)
{
    public IReadOnlyList<Diagnostic> Problems => Diagnostics.InFileOrder();

    public Diagnostic Problem => Assert.Single(Problems);

    public T Valid
    {
        get
        {
            Assert.Empty(Problems.Select(problem => problem.ToString()));
            return Settings;
        }
    }
}

internal static class Reading
{
    public static Reading<T> Of<T>(string text, params string[] overrides)
        where T : Section, new() =>
        Of<T>(ConfigurationSource.FromText(text, ".") with { Overrides = overrides, Environment = _ => null });

    public static Reading<T> Of<T>(ConfigurationSource source)
        where T : Section, new()
    {
        var diagnostics = new Diagnostics();
        var tree = new ConfigurationReader(source, diagnostics).Read();
        return new Reading<T>(tree is null ? new T() : Sections.Bind<T>(tree, source.Environment, diagnostics), diagnostics);
    }
}
