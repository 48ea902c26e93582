using System.IO.Compression;
using System.Security.Cryptography;
using Roost.Web.Static;

namespace Roost.Tests.Web;

public sealed class CompressionTests : ServerTest
{
    private static readonly string Script = string.Concat(Enumerable.Range(0, 500).Select(line => $"console.log({line});\n"));

    public CompressionTests() => Folder.Write("www/a.js", Script);

    [Theory]
    [InlineData("gzip", "gzip")]
    [InlineData("gzip, deflate, br, zstd", "br")]
    [InlineData("gzip, ZSTD", "zstd")]
    [InlineData("br;q=0.5, gzip;q=0.9", "gzip")]
    [InlineData("*, br;q=0", "zstd")]
    [InlineData("gzip;q=0", null)]
    [InlineData("identity, gzip;q=0.5", null)]
    [InlineData(";;;", null)]
    public async Task The_best_coding_that_the_client_accepts_is_used(string accepted, string? coding)
    {
        await Server.StartSiteAsync();

        var reply = await Server.GetAsync("/a.js", $"Accept-Encoding: {accepted}");

        Assert.Equal((coding, Script), (reply["Content-Encoding"], Decode(reply)));
    }

    [Theory]
    [InlineData("br")]
    [InlineData("zstd")]
    [InlineData("gzip")]
    public async Task A_file_too_large_for_the_cache_is_compressed_as_it_is_sent(string coding)
    {
        var large = string.Concat(Enumerable.Repeat(Script, 400));
        Folder.Write("www/large.js", large);
        await Server.StartSiteAsync();

        var reply = await Server.GetAsync("/large.js", $"Accept-Encoding: {coding}");

        Assert.Equal((coding, true), (reply["Content-Encoding"], Decode(reply) == large));
    }

    [Fact]
    public async Task While_every_encoder_is_held_by_a_slow_client_a_large_file_is_sent_as_it_is()
    {
        var large = Convert.ToHexString(RandomNumberGenerator.GetBytes(600_000));
        Folder.Write("www/large.txt", large);
        await Server.StartSiteAsync(Block("/slow", "root = \"www\"\nlimits.rate = \"10 KB/s\""));
        var slow = new List<RawHttp>();
        while (slow.Count < FileCache.MostEncoders)
        {
            slow.Add(await Server.OpenAsync());
            await slow[^1].SendAsync($"{new RawRequest("/slow/large.txt", "Accept-Encoding: gzip")}");
            var head = slow[^1].ReadHeadAsync();
            await Wait.UntilAsync(() =>
            {
                Clock.Advance(TimeSpan.FromMilliseconds(50));
                return head.IsCompleted;
            });
            Assert.Equal("gzip", (await head)["Content-Encoding"]);
        }

        var (reply, plain) = (await Server.GetAsync("/large.txt", "Accept-Encoding: gzip"), await Server.GetAsync("/large.txt"));
        slow.ForEach(client => client.Dispose());

        Assert.Equal((null, plain["ETag"], "1200000"), (reply["Content-Encoding"], reply["ETag"], reply["Content-Length"]));
        Assert.True(reply.Text == large);
        await Wait.UntilAsync(async () => (await Server.GetAsync("/large.txt", "Accept-Encoding: gzip"))["Content-Encoding"] == "gzip");
    }

    [Fact]
    public async Task Each_coding_has_its_etag_vary_is_always_sent_and_a_range_is_never_compressed()
    {
        await Server.StartSiteAsync();
        var (plain, gzip, brotli) =
            (await Server.GetAsync("/a.js"), await Server.GetAsync("/a.js", "Accept-Encoding: gzip"),
                await Server.GetAsync("/a.js", "Accept-Encoding: br"));
        var unchanged = await Server.GetAsync("/a.js", "Accept-Encoding: gzip", $"If-None-Match: {gzip["ETag"]}");
        var part = await Server.GetAsync("/a.js", "Accept-Encoding: gzip", "Range: bytes=0-999");

        Assert.Distinct([plain["ETag"], gzip["ETag"], brotli["ETag"]]);
        Assert.All([plain, gzip, unchanged, part], reply => Assert.Equal("Accept-Encoding", reply["Vary"]));
        Assert.Equal((304, gzip["ETag"]), (unchanged.Status, unchanged["ETag"]));
        Assert.Equal((206, null, plain["ETag"], Script[..1000]), (part.Status, part["Content-Encoding"], part["ETag"], part.Text));
        Assert.Equal(200, await Server.StatusAsync("/a.js", $"If-None-Match: {gzip["ETag"]}"));
        Assert.Equal(200, await Server.StatusAsync("/a.js", "Accept-Encoding: gzip", "Range: bytes=5-", $"If-Range: {gzip["ETag"]}"));
    }

    [Theory]
    [InlineData("br", ".br")]
    [InlineData("zstd", ".zst")]
    [InlineData("gzip", ".gz")]
    public async Task A_twin_is_sent_whole_with_its_own_length(string coding, string suffix)
    {
        Folder.Write($"www/a.js{suffix}", "twin");
        await Server.StartSiteAsync();

        var reply = await Server.GetAsync("/a.js", "Accept-Encoding: gzip, br, zstd");

        Assert.Equal((200, "4", coding, "twin"), (reply.Status, reply["Content-Length"], reply["Content-Encoding"], reply.Text));
        Assert.StartsWith("text/javascript", reply["Content-Type"], StringComparison.Ordinal);
        Assert.Equal(Script, await Server.TextAsync("/a.js"));
    }

    [Fact]
    public async Task A_twin_older_than_its_file_is_left_alone()
    {
        File.SetLastWriteTimeUtc(Folder.Write("www/a.js.br", "stale"), DateTime.UtcNow.AddMinutes(-1));
        await Server.StartSiteAsync();

        Assert.Equal(Script, Decode(await Server.GetAsync("/a.js", "Accept-Encoding: br")));
    }

    [Theory]
    [InlineData("compress = false")]
    [InlineData("compress = { types = \"text/css\" }")]
    [InlineData("compress = { min_size = \"1 MB\" }")]
    public async Task Compression_keeps_to_its_settings(string settings)
    {
        Folder.Write("www/a.js.gz", "twin");
        await Server.StartSiteAsync($"precompressed = false\n{settings}");

        Assert.Equal(Script, await Server.TextAsync("/a.js", "Accept-Encoding: gzip"));
    }

    [Fact]
    public async Task A_higher_level_makes_a_smaller_reply()
    {
        await Server.StartSiteAsync("compress.level = 1" + Block("/best", "root = \"www\"\ncompress.level = 9"));

        var (fast, best) = (await Server.GetAsync("/a.js", "Accept-Encoding: gzip"), await Server.GetAsync("/best/a.js", "Accept-Encoding: gzip"));

        Assert.InRange(best.Body.Length, 1, fast.Body.Length - 1);
    }

    private static string Decode(RawReply reply)
    {
        var body = new MemoryStream(reply.Body);
        using var reader = new StreamReader(reply["Content-Encoding"] switch
        {
            "br" => new BrotliStream(body, CompressionMode.Decompress),
            "gzip" => new GZipStream(body, CompressionMode.Decompress),
            "zstd" => new ZstdSharp.DecompressionStream(body),
            _ => body,
        });
        return reader.ReadToEnd();
    }
}
