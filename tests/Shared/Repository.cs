namespace Roost.Testing;

internal static class Repository
{
    public static string Root { get; } = Above(AppContext.BaseDirectory);

    public static string PathOf(string relative) => Path.Join(Root, relative);

    private static string Above(string folder) => File.Exists(Path.Join(folder, "Roost.slnx")) ? folder : Above(Path.GetDirectoryName(folder)!);
}
