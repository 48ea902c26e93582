using System.Text;
using Roost.Configuration;
using Roost.Configuration.Syntax;

namespace Roost.Tests.Configuration;

public sealed class ConfigurationFileTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public static MatrixTheoryData<string, bool, string> Savings => new(["utf-8", "utf-16", "utf-16BE", "utf-32"], [true, false], ["\n", "\r\n"]);

    private ConfigurationSource Source => ConfigurationSource.At(_folder.Path) with { Environment = name => name == "SITE" ? "shop" : null };

    [Theory]
    [MemberData(nameof(Savings))]
    public void A_file_reads_the_same_and_is_written_back_the_same_however_it_was_saved(string encodingName, bool hasMark, string newLine)
    {
        var encoding = Encoding.GetEncoding(encodingName);
        byte[] Saved(string text) => [.. hasMark ? encoding.Preamble : [], .. encoding.GetBytes(text.ReplaceLineEndings(newLine))];
        const string Text = "# Zoë 😀\nname = '''\nä\nb'''\ncount = 0\n";
        _folder.Write("roost.toml", Saved(Text));

        var reading = Read();
        var file = reading.Problem.Location!.File;

        Assert.Equal("ä\nb", reading.Settings.Name);
        Assert.Equal("roost.toml:5:9", reading.Problem.Location.ToString());
        Assert.Equal(Saved(Text + "listing = true\n"), TomlEditor.Set(file, ["listing"], "true").ToBytes());
    }

    [Fact]
    public void A_file_in_a_code_page_is_refused_with_the_line()
    {
        _folder.Write("roost.toml", Encoding.Latin1.GetBytes("count = 1\nname = 'Zoë'\n"));

        Assert.StartsWith("Line 2 of", Read().Problem.Problem);
        Assert.Equal("Save it as UTF-8.", Read().Problem.Remedy);
    }

    [Fact]
    public void A_missing_file_is_named() => Assert.Equal($"The file {_folder["roost.toml"]} does not exist.", Read().Problem.Problem);

    [Fact]
    public void Includes_merge_in_name_order_and_skip_hidden_and_other_files()
    {
        _folder.Write("roost.toml", "version = 1\ninclude = ['conf.d/*.toml', 'none/*.toml', '${SITE}.toml']\n[[web.main.paths]]\nmatch = '/0'");
        _folder.Write("conf.d/b.toml", "version = 1\n[[web.main.paths]]\nmatch = '/b'");
        _folder.Write("conf.d/a.toml", "[web.main]\nlisten = ':80'\n[[web.main.paths]]\nmatch = '/a'");
        _folder.Write("conf.d/.#a.toml", "junk");
        _folder.Write("conf.d/a.toml~", "junk");
        _folder.Write("shop.toml", "[web.shop]");

        var web = Read().Valid.Web;

        Assert.Equal(["main", "shop"], web.Keys);
        Assert.Equal([":80"], web["main"].Listen);
        Assert.Equal(["/0", "/a", "/b"], web["main"].Paths.Select(block => block.Match));
    }

    [Fact]
    public void A_file_is_read_once_however_often_it_is_included()
    {
        _folder.Write("roost.toml", "include = '*.toml'\ncount = 2");
        _folder.Write("a.toml", "include = ['roost.toml', 'a.toml']\nname = 'a'");

        Assert.Equal((2, "a"), (Read().Valid.Count, Read().Valid.Name));
    }

    [Fact]
    public void Problems_name_the_included_file_and_a_repeated_key_names_both()
    {
        _folder.Write("roost.toml", "include = 'conf.d/a.toml'\nname = 'a'\n\ncount = 0");
        _folder.Write("conf.d/a.toml", "name = 'b'");

        var problems = Read().Problems;

        Assert.Equal(["roost.toml:4:9", "conf.d/a.toml:1:1"], problems.Select(problem => problem.Location!.ToString()));
        Assert.Contains("already given at roost.toml:2", problems[1].Problem);
    }

    [Theory]
    [InlineData("include = 'gone.toml'", "does not exist")]
    [InlineData("include = '.'", "is a folder")]
    [InlineData("include = '*/a.toml'", "Only the file name")]
    [InlineData("include = 1", "takes file names")]
    [InlineData("include = '${UNSET}'", "is not set")]
    [InlineData("include = a.toml", "Write include = \"a.toml\".")]
    public void A_bad_include_is_reported_once_where_it_is_named(string text, string expected)
    {
        _folder.Write("roost.toml", text);

        Assert.StartsWith("roost.toml:1:", Read().Problem.ToString());
        Assert.Contains(expected, Read().Problem.ToString());
    }

    [Fact]
    public void A_draft_stands_in_for_the_saved_file()
    {
        var path = _folder.Write("roost.toml", "count = 1");
        Assert.Equal(2, Reading.Of<Sample>(Source with { Drafts = Source.Drafts.Add(path, "count = 2") }).Valid.Count);
    }

    [Fact]
    public void A_name_that_does_not_exist_is_a_folder_unless_it_ends_in_toml()
    {
        Assert.Equal(_folder["site/roost.toml"], ConfigurationSource.At(_folder["site"]).File);
        Assert.Equal(_folder["site.toml"], ConfigurationSource.At(_folder["site.toml"]).File);
    }

    public void Dispose() => _folder.Dispose();

    private Reading<Sample> Read() => Reading.Of<Sample>(Source);
}
