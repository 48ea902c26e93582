using CsCheck;
using Roost.Tests.Support;

namespace Roost.Tests.Configuration;

public sealed class DiagnosticTests
{
    [Fact]
    public void A_report_gives_place_problem_line_and_remedy() => Assert.Equal(
        """
        command line:2:3: error: There is no setting `listnig` at the top level.
            |   listnig = true
            |   ^
            Did you mean `listing`?
        """,
        Read("count = 1\n  listnig = true").Problem.ToString());

    [Theory]
    [InlineData("Listing = true", "1:1", "Did you mean `listing`?")]
    [InlineData("zzz = 1", "1:1", "The settings here are: version, include,")]
    [InlineData("listing = 'true'", "1:11", "without quotes")]
    [InlineData("count = '5'", "1:9", "without quotes")]
    [InlineData("count = 1.5", "1:9", "cannot be a fraction")]
    [InlineData("count = 101", "1:9", "Its range is 1 to 100.")]
    [InlineData("count = 99999999999", "1:9", "too large")]
    [InlineData("idle = '500ms'", "1:8", "Its range is at least 1s.")]
    [InlineData("body = '2 TB'", "1:8", "Its range is at most 1 TB.")]
    [InlineData("idle = 30", "1:8", "has no unit")]
    [InlineData("name = 2026-01-01", "1:8", "in quotes")]
    [InlineData("mode = 'selfsigned'", "1:8", "Did you mean `self-signed`?")]
    [InlineData("index = ['😀', 1]", "1:16", "cannot be a number")]
    [InlineData("errors = { oops = 'a' }", "1:12", "not a whole number")]
    [InlineData("errors = { 404 = 'a', 0404 = 'b' }", "1:23", "given twice")]
    [InlineData("name = '${UNSET}'", "1:8", "UNSET is not set")]
    [InlineData("name = '${'", "1:8", "$${")]
    [InlineData("[web]\nlisten = ':80'", "2:1", "[web.main]")]
    [InlineData("[[web.main.paths]]\ncompress = true", "1:1", "needs `match`")]
    [InlineData("count = 1\ncount = 2", "2:1", "already given at command line:1")]
    [InlineData("[web.a]\n[web.a]", "2:6", "already given at command line:1")]
    [InlineData("root = \"C:\\temp\\new\"", "1:8", "single quotes")]
    [InlineData("root = 'C:\\site'", "1:8", "this is not Windows")]
    public void A_bad_setting_is_reported_once_at_its_place(string text, string place, string expected)
    {
        var report = Read(text).Problem.ToString();

        Assert.StartsWith($"command line:{place}: error: ", report);
        Assert.Contains(expected, report);
    }

    [Theory]
    [InlineData("root = \"C:\\web\\site\"", "Use single quotes")]
    [InlineData("root = \"C:\\Users\\ann\"", "Use single quotes")]
    [InlineData("root = \"C:\\temp\\\"", "Use single quotes")]
    [InlineData("name = \"^a\\.b$\"", "Use single quotes")]
    [InlineData("name = “main”", "typographic quotes")]
    [InlineData("name = \"main”", "typographic quotes")]
    [InlineData("index = [‘a’, ‘b’]", "typographic quotes")]
    [InlineData("name =\u00A0'main'", "U+00A0")]
    [InlineData("name = \"main", "not closed")]
    [InlineData("name = main", "Write name = \"main\".")]
    [InlineData("name = :8080", "Write name = \":8080\".")]
    [InlineData("idle = 30s", "Write idle = \"30s\".")]
    [InlineData("name = 127.0.0.1", "Write name = \"127.0.0.1\".")]
    [InlineData("root = C:\\web", "Write root = 'C:\\web'.")]
    [InlineData("listing = yes", "Write listing = true.")]
    [InlineData("listing = False", "Write listing = false.")]
    [InlineData("name: main", "equals sign")]
    [InlineData("; a comment", "Start it with #")]
    [InlineData("name =", "missing value")]
    [InlineData("[web.main", "bracket")]
    [InlineData("name = 'a'\rlisting = true", "carriage return")]
    public void A_slip_of_syntax_is_explained_once_on_its_own_line(string line, string expected)
    {
        foreach (var ending in new[] { "", "\n", "\ncount = 1\n", "\r\ncount = 1\r\n" })
        {
            var problem = Read($"version = 1\n{line}{ending}").Problem;

            Assert.Contains(expected, problem.ToString());
            Assert.Equal(2, problem.Location?.Line);
        }
    }

    [Theory]
    [InlineData("index = [")]
    [InlineData("index = ['a',")]
    [InlineData("log = { file = 'a'")]
    [InlineData("name = \"\"\"a")]
    [InlineData("log.")]
    public void A_file_that_ends_early_is_refused_at_its_end(string line) =>
        Assert.Equal(2, Read($"version = 1\n{line}").Problem.Location?.Line);

    [Fact]
    public void All_problems_are_reported_together_in_the_order_of_the_file()
    {
        var problems = Read("""
            root = "C:\web"
            listnig = true
            name = “main”
            count = 0
            [web.main]
            listen = :80
            compres = false
            [[web.main.paths]]
            """).Problems;

        Assert.Equal([1, 2, 3, 4, 6, 7, 8], problems.Select(problem => problem.Location!.Line));
    }

    [Theory]
    [InlineData("password = hunter2")]
    [InlineData("password = \"hunter2")]
    [InlineData("password = “hunter2”")]
    [InlineData("password = \"hunter2\\q\"")]
    [InlineData("password: hunter2")]
    [InlineData("password hunter2")]
    [InlineData("pasword = 'hunter2'")]
    [InlineData("pw = 'plain:hunter2'")]
    [InlineData("relay = { user = 'a', password = 'hunter2' }")]
    [InlineData("signed_links = { secret = 'hunter2' }")]
    [InlineData("headers = { Authorization = 'Bearer hunter2' }")]
    [InlineData("database = 'postgres://roost:hunter2@db/roost'")]
    [InlineData("database = postgres://roost:hunter2@db/roost")]
    public void A_secret_is_in_no_report(string line)
    {
        Assert.Contains("********", string.Concat(Read(line).Problems));
        Assert.DoesNotContain("hunter2", string.Concat(Read(line).Problems));
        Assert.DoesNotContain("hunter2", string.Concat(Read("", line).Problems));
    }

    [Fact]
    public void A_very_long_line_is_quoted_around_the_mistake()
    {
        var lines = Read($"index = ['{new string('a', 5000)}', 42]").Problem.ToString().Split('\n');

        Assert.All(lines, line => Assert.InRange(line.Length, 1, 200));
        Assert.Equal(lines[1].IndexOf("42", StringComparison.Ordinal), lines[2].IndexOf('^', StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("[")]
    [InlineData("{a=")]
    public void Endless_nesting_is_an_error_and_not_a_crash(string opening) =>
        Assert.True(Read("name = " + string.Concat(Enumerable.Repeat(opening, 100_000))).Diagnostics.HasErrors);

    [Fact]
    public void A_file_cut_off_anywhere_gives_reports_and_never_an_exception()
    {
        const string Whole = """"
            "a\tb" = ["\u00e4\uD800\U0001F600\UFFFFFFFF\x41\😀", """a\
              \""", '''b''', 0x1F, 1_0.5e+3, -inf, 2026-01-01T10:00:00.5+01:00, 99999999999999999999, { a.'b' = true }] # c
            [[a."b"]]
            """";
        var starts = Enumerable.Range(0, Whole.Length).Where(at => at == 0 || Whole[at] is '\\' or ' ');

        Assert.All(from start in starts from end in Enumerable.Range(start, Whole.Length - start) select Whole[start..end], part =>
            Assert.All([part, "name = " + part, "name = \"" + part], text =>
                Assert.All(Read(text).Problems, problem => Assert.StartsWith("command line:", problem.ToString()))));
    }

    [Fact]
    public void Any_damage_to_a_file_gives_reports_and_never_an_exception()
    {
        const string Whole = "name = \"a\\n\" # b\nlog = { keep = 1 }\r\nindex = [\n'x',\n'''y''']\n[web.a]\n[[web.a.paths]]\nmatch = '${A:-b}'\n";
        var scraps = Gen.OneOf("", "\"", "'", "[", "]", "{", "}", "=", ".", ",", "\n", "\r", "\\", "#", "😀", "\0", "1e", "2026-13-01", "\"\"\"");
        Gen.Select(Gen.Int[0, Whole.Length - 4], Gen.Int[0, 3], scraps).Array[1, 3].ForAll(edits =>
        {
            var text = edits.OrderByDescending(edit => edit.Item1).Aggregate(
                Whole + "      ", (so, edit) => so.Remove(edit.Item1, edit.Item2).Insert(edit.Item1, edit.Item3));
            Assert.All(Read(text.TrimEnd(' ')).Problems, problem => Assert.StartsWith("command line:", problem.ToString()));
        });
    }

    private static Reading<Sample> Read(string text, params string[] overrides) => Reading.Of<Sample>(text, overrides);
}
