namespace Roost.Testing;

/// <summary>A folder of a test's own, removed afterwards.</summary>
internal sealed class TempFolder : IDisposable
{
    public string Path { get; } = Directory.CreateTempSubdirectory("roost-").FullName;

    /// <summary>The full path of something in the folder.</summary>
    public string this[string relative] => System.IO.Path.Join(Path, relative);

    public string Write(string relative, string text) => Write(relative, System.Text.Encoding.UTF8.GetBytes(text));

    public string Write(string relative, byte[] content)
    {
        File.WriteAllBytes(WithParent(relative), content);
        return this[relative];
    }

    public string Read(string relative) => File.ReadAllText(this[relative]);

    public string Folder(string relative) => Directory.CreateDirectory(this[relative]).FullName;

    public void Link(string relative, string target) => File.CreateSymbolicLink(WithParent(relative), target);

    public void Dispose() => Directory.Delete(Path, recursive: true);

    private string WithParent(string relative)
    {
        Directory.CreateDirectory(System.IO.Path.GetDirectoryName(this[relative])!);
        return this[relative];
    }
}
