namespace Roost.Configuration;

/// <summary>A file or folder named in the configuration. A relative one starts at the main configuration file's folder.</summary>
internal sealed record DiskPath(string Text) : ISettingValue<DiskPath>
{
    public static string Kind => "path";

    public static DiskPath Parse(string text)
    {
        if (string.IsNullOrWhiteSpace(text))
        {
            throw new SettingException("The path is empty.", "Name a file or folder; \".\" is the configuration's own folder.");
        }

        // "C:\temp\new" is valid TOML, with a tab and a line feed in it.
        if (text.Any(char.IsControl))
        {
            throw new SettingException(
                "The path holds a control character, as a Windows path in double quotes does (\\t is a tab, \\n a new line).",
                "Put the path in single quotes, or write it with forward slashes.");
        }

        if (!OperatingSystem.IsWindows() && text is [_, ':', '\\' or '/', ..])
        {
            throw new SettingException($"`{text}` is a Windows path, and this is not Windows.", "Give the path that it has on this machine.");
        }

        return new DiskPath(text);
    }

    public string From(string folder) => Path.TrimEndingDirectorySeparator(Path.GetFullPath(Text, folder));

    public override string ToString() => Text;
}
