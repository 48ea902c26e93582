using System.Reflection;

namespace Roost.Services;

/// <summary>What is built into the program: its version, and the files of the <c>Assets</c> folders.</summary>
internal static class Assets
{
    public static string Version { get; } =
        typeof(Assets).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion.Split('+')[0];

    public static string Text(string name)
    {
        using var reader = new StreamReader(typeof(Assets).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }
}
