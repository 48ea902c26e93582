using System.Text.Json.Nodes;
using CsCheck;
using Roost.Configuration;
using Roost.Configuration.Binding;
using Roost.Tests.Support;

namespace Roost.Tests.Configuration;

public sealed class BindingTests
{
    [Fact]
    public void Each_kind_of_value_is_bound()
    {
        var sample = Read("""
            name = "Zoë"
            listing = true
            count = 0x10
            body = "1.5 KiB"
            idle = "1h30m"
            mode = "self-signed"
            root = 'www'
            index = ["a", "b"]
            errors = { 404 = "/missing.html" }
            """).Valid;

        Assert.Equal(("Zoë", true, 16, 1536L), (sample.Name, sample.Listing, sample.Count, sample.Body?.Bytes));
        Assert.Equal((TimeSpan.FromMinutes(90), SampleMode.SelfSigned, "/srv/www"), (sample.Idle, sample.Mode, sample.Root?.From("/srv")));
        Assert.Equal(["a", "b"], sample.Index);
        Assert.Equal("/missing.html", sample.Errors[404]);
    }

    [Fact]
    public void What_is_not_given_has_its_default_and_a_given_setting_knows_its_place()
    {
        var sample = Read("\nlisting = true").Valid;

        Assert.Equal(5, sample.Count);
        Assert.False(sample.Gives(nameof(sample.Count)));
        Assert.Equal("command line:2:11", sample.Where(nameof(sample.Listing))?.ToString());
    }

    [Fact]
    public void A_list_of_one_may_be_written_as_its_value()
    {
        var sample = Read("index = 'a'\nweb.main.paths = { match = '/x' }").Valid;

        Assert.Equal(["a"], sample.Index);
        Assert.Equal("/x", Assert.Single(sample.Web["main"].Paths).Match);
    }

    [Theory]
    [InlineData("log = false", false, null, 10)]
    [InlineData("log = 'a.log'", true, "a.log", 10)]
    [InlineData("log = { file = 'a.log', keep = 3 }", true, "a.log", 3)]
    [InlineData("log.keep = 3", true, null, 3)]
    [InlineData("[log]\nenabled = false", false, null, 10)]
    public void A_bare_value_stands_for_the_short_form_of_a_table(string text, bool enabled, string? file, int keep)
    {
        var log = Read(text).Valid.Log;
        Assert.Equal((enabled, file, keep), (log.Enabled, log.File, log.Keep));
    }

    [Fact]
    public void Named_tables_and_blocks_keep_the_order_of_the_file()
    {
        var web = Read("[web.z]\n[[web.z.paths]]\nmatch = '/2'\n[web.a]\n[[web.z.paths]]\nmatch = '/1'").Valid.Web;

        Assert.Equal(["z", "a"], web.Keys);
        Assert.Equal(["/2", "/1"], web["z"].Paths.Select(block => block.Match));
    }

    [Fact]
    public void An_overlay_replaces_given_values_merges_tables_and_leaves_the_earlier_section_alone()
    {
        var site = Read("""
            [web.main]
            compress = false
            index = ["a", "b"]
            headers = { A = "1", B = "2" }
            log = { enabled = false, file = "a.log" }
            [[web.main.paths]]
            match = "/x"
            index = "c"
            headers = { B = "3", C = "4" }
            log.keep = 1
            """).Valid.Web["main"];

        var merged = site.Options.Overlay(site.Paths[0].Options);

        Assert.False(merged.Compress);
        Assert.Equal(["c"], merged.Index);
        Assert.Equal(["A=1", "B=3", "C=4"], merged.Headers.Select(header => $"{header.Key}={header.Value}"));
        Assert.Equal((true, "a.log", 1), (merged.Log.Enabled, merged.Log.File, merged.Log.Keep));
        Assert.Equal((2, 8), (merged.Where(nameof(merged.Compress))?.Line, merged.Where(nameof(merged.Index))?.Line));
        Assert.Equal(("2", false), (site.Options.Headers["B"], site.Options.Log.Enabled));
    }

    [Theory]
    [InlineData("name = '${WORD}/${WORD}'", "hello/hello")]
    [InlineData("name = '${UNSET:-other}'", "other")]
    [InlineData("name = '${EMPTY:-other}'", "other")]
    [InlineData("name = '${EMPTY}'", "")]
    [InlineData("name = '$${WORD} $WORD $1'", "${WORD} $WORD $1")]
    [InlineData("name = '${NESTED}'", "${WORD}")]
    [InlineData("index = '${NESTED}'", "${WORD}")]
    [InlineData("index = ['${NESTED}']", "${WORD}")]
    [InlineData("log = '${NESTED}'", "${WORD}")]
    [InlineData("layouts = '${WORD}'", "${WORD}")]
    [InlineData("layouts = ['${WORD}']", "${WORD}")]
    public void The_environment_is_read_exactly_once_and_not_where_a_dollar_has_its_own_meaning(string text, string expected)
    {
        var sample = ReadWithEnvironment(text).Valid;
        Assert.Equal(expected, sample.Name ?? sample.Log.File ?? sample.Layouts.Concat(sample.Index).First());
    }

    [Fact]
    public void The_environment_can_give_numbers_and_switches()
    {
        var sample = ReadWithEnvironment("count = '${UNSET:-7}'\nlisting = '${UNSET:-true}'\nlog = '${UNSET:-false}'").Valid;
        Assert.Equal((7, true, false), (sample.Count, sample.Listing, sample.Log.Enabled));
    }

    [Fact]
    public void Overrides_replace_add_and_reach_into_lists()
    {
        var sample = Read(
            "count = 1\n[[web.main.paths]]\nmatch = '/a'",
            "count=9", "listing = true", "name=12", "index=['a', 'b']", "web.main.paths.0.match=/b", "web.new.listen=[::1]:80").Valid;

        Assert.Equal((9, true, "12", "/b"), (sample.Count, sample.Listing, sample.Name, sample.Web["main"].Paths[0].Match));
        Assert.Equal(["a", "b"], sample.Index);
        Assert.Equal(["[::1]:80"], sample.Web["new"].Listen);
    }

    [Theory]
    [InlineData("log = 'a.log'", true, "a.log")]
    [InlineData("log = false", false, null)]
    public void An_override_of_one_key_keeps_what_the_short_form_said(string text, bool enabled, string? file)
    {
        var log = Read(text, "log.keep=3").Valid.Log;
        Assert.Equal((enabled, file, 3), (log.Enabled, log.File, log.Keep));
    }

    [Fact]
    public void An_override_of_the_short_form_s_own_key_wins() => Assert.Equal("b.log", Read("log = 'a.log'", "log.file=b.log").Valid.Log.File);

    [Theory]
    [InlineData("count", "An override is a key")]
    [InlineData("=1", "An override is a key")]
    [InlineData("include=a.toml", "cannot be overridden")]
    [InlineData("cuont=1", "Did you mean `count`?")]
    [InlineData("count=many", "not a whole number")]
    [InlineData("web.main.paths.1.match=/b", "names no entry")]
    public void A_bad_override_is_reported_as_coming_from_the_command_line(string assignment, string expected)
    {
        var report = Read("[[web.main.paths]]\nmatch = '/a'", assignment).Problem.ToString();

        Assert.StartsWith("-o:1:", report);
        Assert.Contains(expected, report);
    }

    [Theory]
    [InlineData("0", 0)]
    [InlineData("512 B", 512)]
    [InlineData("64kb", 64_000)]
    [InlineData("10 MiB", 10 << 20)]
    [InlineData("2.5 GB", 2_500_000_000)]
    public void Sizes_count_in_thousands_or_in_powers_of_two(string text, long bytes) => Assert.Equal(bytes, ByteSize.Parse(text).Bytes);

    [Theory]
    [InlineData("30", "has no unit")]
    [InlineData("1M", "not a unit")]
    [InlineData("-1s", "not a time")]
    [InlineData("", "not a time")]
    [InlineData("9999999999999y", "too large")]
    public void A_time_that_could_be_misread_is_refused(string text, string expected) =>
        Assert.Contains(expected, Assert.Throws<SettingException>(() => Units.Time.Parse(text)).Message);

    [Fact]
    public void A_quantity_reads_back_as_it_was_written() => Gen.Select(Gen.Long[0, 99_999], Gen.OneOf(1L, 1000, 1024, 60_000)).ForAll(pair =>
    {
        var amount = pair.Item1 * pair.Item2;
        Assert.Equal(amount, Units.Size.Parse(Units.Size.Format(amount)));
        Assert.Equal(amount * TimeSpan.TicksPerMillisecond, Units.Time.Parse(Units.Time.Format(amount * TimeSpan.TicksPerMillisecond)));
    });

    [Fact]
    public void The_reference_and_the_schema_show_help_default_and_range()
    {
        var page = SettingsReference.Markdown(typeof(Sample));
        var schema = JsonNode.Parse(SettingsReference.JsonSchema(typeof(Sample)))!;

        Assert.Contains("| `count` | number, 1 to 100 | `5` | A number. |", page);
        Assert.Contains("| `idle` | time, at least 1s | `\"15m\"` | A time. |", page);
        Assert.Contains("## `[[web.NAME.paths]]`", page);
        Assert.Equal(5, (int)schema["properties"]!["count"]!["default"]!);
        Assert.False((bool)schema["additionalProperties"]!);
    }

    private static Reading<Sample> Read(string text, params string[] overrides) => Reading.Of<Sample>(text, overrides);

    private static Reading<Sample> ReadWithEnvironment(string text) => Reading.Of<Sample>(ConfigurationSource.FromText(text, ".") with
    {
        Environment = name => name switch { "WORD" => "hello", "EMPTY" => "", "NESTED" => "${WORD}", _ => null },
    });
}
