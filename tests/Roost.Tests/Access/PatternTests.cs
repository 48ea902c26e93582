using System.Text.RegularExpressions;
using CsCheck;
using Roost.Access;
using Roost.Configuration;
using Roost.Tests.Support;

namespace Roost.Tests.Access;

public sealed class PatternTests
{
    [Theory]
    [InlineData("/a", "/a", true)]
    [InlineData("/a", "/a/b/c", true)]
    [InlineData("/a/", "/a", true)]
    [InlineData("/a", "/ab", false)]
    [InlineData("/", "/anything", true)]
    [InlineData("*.php", "/a/b/c.php", true)]
    [InlineData("*.php", "/c.php/x", false)]
    [InlineData("/*.php", "/a/b/c.php", true)]
    [InlineData("/v?/x", "/v😀/x", true)]
    [InlineData("/[!a-c]", "/b", false)]
    [InlineData("/[^a-c]", "/d", true)]
    [InlineData(@"/a\[1\]", "/a[1]/below", true)]
    public void A_match_covers_what_the_manual_says(string pattern, string path, bool covers) =>
        Assert.Equal(covers, PathPattern.Parse(pattern).Covers(VirtualPath.Of(path)));

    [Fact]
    public void A_pattern_for_a_folders_content_covers_the_folder_itself() =>
        Assert.True(PathPattern.Parse("/private/*").Covers(VirtualPath.Of("/private"), isFolder: true));

    [Theory]
    [InlineData("private")]
    [InlineData("/a/../b")]
    [InlineData("/a//b")]
    [InlineData("/a[")]
    [InlineData("/[z-a]")]
    [InlineData(@"/a\")]
    public void A_match_that_could_never_hold_is_refused(string pattern) => Assert.Throws<SettingException>(() => PathPattern.Parse(pattern));

    [Fact]
    public void A_glob_agrees_with_its_regular_expression()
    {
        var token = Gen.OneOf(("a", "a"), ("b", "b"), ("/", "/"), ("*", ".*"), ("?", "."), ("[ab]", "[ab]"), ("[!a]", "[^a]"), (@"\*", @"\*"));
        Gen.Select(token.Array[0, 7], Gen.String[Gen.Char["ab/*"], 0, 9]).ForAll(sample =>
        {
            var (tokens, text) = sample;
            var expected = Regex.IsMatch(text, $"^{string.Concat(tokens.Select(t => t.Item2))}$");
            Assert.Equal(expected, Glob.Parse(string.Concat(tokens.Select(t => t.Item1))).IsMatch(text));
        }, count: 20_000);
    }

    [Fact]
    public void Many_stars_do_not_take_exponential_time() =>
        Assert.False(Glob.Parse(string.Concat(Enumerable.Repeat("*a", 200)) + "b").IsMatch(new string('a', 4000)));

    [Fact]
    public void Every_spelling_of_a_path_has_one_normal_form() => Gen.OneOf("a", "b", ".", "..", "", "...", ".a", "a.").Array[0, 9].ForAll(parts =>
    {
        var expected = new List<string>();
        foreach (var part in parts.Where(part => part is not ("" or ".")))
        {
            expected = part == ".." ? [.. expected.SkipLast(1)] : [.. expected, part];
        }

        Assert.Equal("/" + string.Join('/', expected), VirtualPath.Of("/" + string.Join('/', parts)).Text);
    });

    [Fact]
    public void Blocks_apply_in_file_order_however_often_they_are_asked_for()
    {
        var pattern = Gen.OneOf("/", "/a", "/a/b", "/b", "*a", "*/b*", "/?");
        var path = Gen.OneOf("a", "b", "ab").Array[0, 3].Select(parts => VirtualPath.Of("/" + string.Join('/', parts)));
        Gen.Select(pattern.Array[1, 2].Array[0, 6], path.Array[20]).ForAll(sample =>
        {
            var blocks = sample.Item1.Select((match, i) => new NumberedBlock(i) { Match = [.. match.Select(PathPattern.Parse)] }).ToList();
            var resolver = new BlockResolver<NumberedBlock, string>("", blocks, (rules, block, _) => rules + block.Number);
            Assert.All(sample.Item2, asked => Assert.Equal(
                string.Concat(blocks.Where(block => block.Match.Any(match => match.Covers(asked))).Select(block => block.Number)),
                resolver.Resolve(asked)));
        }, count: 500);
    }

    [Theory]
    [InlineData("www.example.org", "exact")]
    [InlineData("WWW.Example.ORG.:8080", "exact")]
    [InlineData("a.shop.example.org", "long")]
    [InlineData("a.example.org", "short")]
    [InlineData("xn--bcher-kva.example", "international")]
    [InlineData("[::1]:80", "address")]
    [InlineData("other.test", "nameless")]
    public void A_host_is_found_by_name_then_longest_pattern_then_default(string host, string expected)
    {
        var hosts = new Dictionary<string, string[]>
        {
            ["nameless"] = [],
            ["short"] = ["*.example.org"],
            ["long"] = ["*.shop.example.org"],
            ["exact"] = ["www.example.org"],
            ["international"] = ["Bücher.example"],
            ["address"] = ["[::1]"],
        };
        var table = new HostTable<string>([.. hosts.Keys], name => [.. hosts[name].Select(HostPattern.Parse)]);
        Assert.Equal(expected, table.Find(HostPattern.NameIn(host)));
    }

    private sealed record NumberedBlock(int Number) : PathBlock;
}
