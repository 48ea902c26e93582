using System.Security.Cryptography;

namespace Roost.Interop.Tests.Ftp;

/// <summary>Archives are fetched with curl, and unpacked by the tools that people use.</summary>
public sealed class ArchiveTests
{
    private const string Compress = "archives.programs = { '.Z' = ['compress', '-c'] }";

    private static readonly string[] Names =
    [
        "empty", "a b/-c 'd' \"e\"", ".hidden", "grüße/日本語 🐦.txt", new('n', 98), new('m', 99), new('x', 255), new('ü', 60),
        $"{new string('д', 120)}/{new string('y', 200)}/{new string('z', 200)}",
    ];

    [Theory]
    [InlineData(".gz", "gzip -dc")]
    [InlineData(".bz2", "bzip2 -dc")]
    [InlineData(".zst", "zstd -dc")]
    [InlineData(".uue", "uudecode -o /dev/stdout")]
    [InlineData(".Z", "compress -dc")]
    [InlineData(".Z.bz2.uue", "uudecode -o /dev/stdout | bzip2 -dc | compress -dc")]
    public async Task A_filtered_file_comes_back_the_same(string suffix, string unpack)
    {
        await using var host = await Host.StartAsync(Security.Plain, Compress);
        foreach (var length in new[] { 0, 1, 45, 1_000_001 })
        {
            host.Files.Write("home/f.bin", RandomNumberGenerator.GetBytes(length));
            await host.CurlAsync("--output", host.Files["got"], host.Url($"f.bin{suffix}"));
            Assert.Equal("", await ShellAsync(host, $"cat got | {unpack} | cat > back; cmp back home/f.bin"));
        }
    }

    [Theory]
    [InlineData(".tar", "tar xf ../got")]
    [InlineData(".tar.gz", "tar xzf ../got")]
    [InlineData(".tar.bz2", "tar xjf ../got")]
    [InlineData(".tar.zst", "tar --zstd -xf ../got")]
    [InlineData(".tar.Z", "tar xZf ../got")]
    [InlineData(".tar.gz.uue", "uudecode ../got; tar xzf d.tar.gz")]
    [InlineData(".zip", "unzip -q ../got")]
    public async Task A_packed_folder_comes_back_the_same(string suffix, string unpack)
    {
        await using var host = await Host.StartAsync(Security.Explicit, Compress);
        foreach (var (index, name) in Names.Index())
        {
            host.Files.Write($"home/d/{name}", RandomNumberGenerator.GetBytes(index * index * 2048 / 3));
        }

        host.Files.Folder("home/d/nothing here");
        File.SetLastWriteTimeUtc(host.Files["home/d/empty"], DateTime.UnixEpoch.AddSeconds(1_000_000_000));
        await host.CurlAsync("--output", host.Files["got"], host.Url($"d{suffix}"));
        Assert.Equal("1000000000\n", await ShellAsync(host, $"mkdir out; cd out; {unpack}; diff -r d ../home/d; stat -c %Y d/empty"));
    }

    [Theory]
    [InlineData("d.tar", "tar tf got", "d/ d/listed/ d/open")]
    [InlineData("d.zip", "unzip -Z1 got", "d/ d/listed/ d/open")]
    [InlineData("d.list.gz", "gzip -dc < got", "d/ d/listed/ d/listed/f d/open")]
    [InlineData(".tar", "tar tf got", "d/ d/listed/ d/open")]
    public async Task Rights_hold_inside(string name, string list, string expected)
    {
        await using var host = await Host.StartAsync(Security.Plain, """
            [[groups.g.paths]]
            match = ["/d/shut", "*.key"]
            can = "none"
            [[groups.g.paths]]
            match = "/d/listed"
            can = "list"
            [[groups.g.paths]]
            match = "/d/unseen"
            visible = false
            [users.bob]
            password = "plain:secret"
            root = "home"
            groups = "g"
            """);
        Array.ForEach(["open", "a.key", "shut/f", "listed/f", "unseen/f"], file => host.Files.Write($"home/d/{file}", "x"));
        host.Files.Link("home/d/out", host.Files.Write("outside", "x"));
        host.Files.Link("home/d/loop", ".");
        await host.CurlAsync("--user", "bob:secret", "--output", host.Files["got"], host.Url(name));
        Assert.Equal(expected.Split(' '), (await ShellAsync(host, list)).Split('\n')[..^1].Order(StringComparer.Ordinal));
        Assert.Equal("550\n550\n550\n", await host.PythonAsync("""
            ftp.login("bob", "secret")
            for name in ["d/a.key.gz", "d/listed/f.gz", "d/shut.tar"]:
                try: ftp.retrbinary("RETR " + name, len)
                except ftplib.error_perm as error: print(str(error)[:3])
            """));
    }

    private static Task<string> ShellAsync(Host host, string script) => Host.RunAsync(
        "bash", "-c", $"set -eo pipefail; export LC_ALL=C.UTF-8 TZ=UTC; cd \"$0\"; exec 2>&1; {script}", host.Files.Path);
}
