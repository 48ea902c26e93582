using System.Security.Cryptography;

namespace Roost.Interop.Tests.Ftp;

/// <summary>A tree of the names and sizes that trip clients and servers.</summary>
internal static class Trees
{
    public static IReadOnlyList<string> Names { get; } =
    [
        "plain.txt", "empty", "large.bin", ".hidden", "-dash", "two  blanks.txt", "t #01.mp3", "p_1%3a9.deb", "a;type=b", "q\"uo'te",
        "x[1]{2}&$.txt", "Jan  1  2020 date", "226 Done", "汉语.txt", "Ünï cödé/😀.txt", "Ünï cödé/deep/er/файл", "dot.dir/a+b=c@d",
    ];

    public static void Plant(string folder)
    {
        foreach (var name in Names)
        {
            var length = name switch { "empty" => 0, "large.bin" => 3_000_001, _ => 1000 };
            Directory.CreateDirectory(Path.GetDirectoryName(Path.Join(folder, name))!);
            File.WriteAllBytes(Path.Join(folder, name), RandomNumberGenerator.GetBytes(length));
        }
    }

    public static void AssertSame(string expected, string actual) => Assert.Equal(Describe(expected), Describe(actual));

    private static IEnumerable<string> Describe(string folder) => Directory.GetFiles(folder, "*", SearchOption.AllDirectories)
        .Select(file => $"{Path.GetRelativePath(folder, file)} {Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(file)), 0, 8)}")
        .Order(StringComparer.Ordinal);
}
