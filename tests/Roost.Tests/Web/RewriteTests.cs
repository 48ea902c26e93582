namespace Roost.Tests.Web;

public sealed class RewriteTests : ServerTest
{
    [Theory]
    [InlineData("^/old/(.*)$", "to = '/new/$1'", "/old/a%20b%3F%2541?x=1", "/new/a%20b%3F%2541?x=1")]
    [InlineData("^/old/(.*)$", "to = '/find?q=$1'", "/old/a&admin=1?x=1", "/find?q=a%26admin%3D1&x=1")]
    [InlineData("^/old/(.*)$", "to = '/new?'", "/old/a?x=1", "/new")]
    [InlineData("^/old/(.*)$", "to = '/new#top'", "/old/a?x=1", "/new?x=1#top")]
    [InlineData("^/old/(.*)$", "to = '/new?y=2'\nkeep_query = false", "/old/a?x=1", "/new?y=2")]
    [InlineData("^/old/(.*)$", "to = '/new/$1'", "/old/a%0D%0AX:%201", "/new/a%0D%0AX%3A%201")]
    [InlineData("^/old(.*)$", "to = '/$1'", "/old/evil.example", "/evil.example")]
    [InlineData("^/old/(.*)$", "to = '$1'", "/old/https:evil.example", "/https%3Aevil.example")]
    [InlineData("^/old/(.*)$", "to = '/new/$1'\nescape = false", "/old/a%2520b", "/new/a%20b")]
    [InlineData("^/OLD", "to = '/a%20b ü \\$1'\nignore_case = true", "/old", "/a%20b%20%C3%BC%20$1")]
    [InlineData("^post/(\\d+)$", "to = 'show?id=$1'\nbase = '/blog'", "/blog/post/7", "/blog/show?id=7")]
    [InlineData("", "to = 'https://new.example%{REQUEST_URI}'", "/a%20b?x=1", "https://new.example/a%20b?x=1")]
    [InlineData("(.*)", "to = 'https://www.%1$1'\nconditions = '%{HTTP_HOST} ~ ^(ex.*)'", "/a", "https://www.example.org/a")]
    [InlineData("", "to = '/p/%1?'\nconditions = '%{QUERY_STRING} ~ id=([^&]+)'", "/?id=a%20b", "/p/a%20b")]
    public async Task A_redirect_keeps_each_value_in_its_place(string from, string settings, string target, string location)
    {
        await Server.StartSiteAsync(Rule(from, $"{settings}\nstatus = 301"));

        var reply = await Server.GetAsync(target);

        Assert.Equal((301, location), (reply.Status, reply["Location"]));
    }

    [Theory]
    [InlineData("%{HTTP_USER_AGENT} ~ Bot", true)]
    [InlineData("%{HTTP_USER_AGENT} ~ bot", false)]
    [InlineData("%{HTTP_USER_AGENT} ~* bot", true)]
    [InlineData("%{HTTP_USER_AGENT} !~ Bot", false)]
    [InlineData("${HTTP_USER_AGENT} == Some Bot", true)]
    [InlineData("%{HTTP_MISSING} == \"\"", true)]
    [InlineData("\"%{REQUEST_METHOD} $1\" != GET a.txt", false)]
    [InlineData("%{HTTP_X_N} < 9", true)]
    [InlineData("%{HTTP_X_N} -lt 9", false)]
    [InlineData("%{HTTP_X_N} -ge 10.0", true)]
    [InlineData("%{HTTP_USER_AGENT} -ne 1", false)]
    [InlineData("-f %{REQUEST_FILENAME}", true)]
    [InlineData("!-f %{REQUEST_FILENAME}", false)]
    [InlineData("-d %{DOCUMENT_ROOT}/sub", true)]
    [InlineData("-s /sub/empty", false)]
    [InlineData("-e /sub/empty", true)]
    [InlineData("-e %{DOCUMENT_ROOT}/../roost.toml", false)]
    [InlineData("-e /etc/passwd", false)]
    public async Task Conditions_test_text_numbers_and_files(string condition, bool holds)
    {
        Pages("/a.txt");
        Folder.Write("www/sub/empty", "");
        await Server.StartSiteAsync(Rule("^/(.*)", $"status = 418\nconditions = ['{condition}']"));

        Assert.Equal(holds ? 418 : 200, await Server.StatusAsync("/a.txt", "User-Agent: Some Bot", "X-N: 10"));
    }

    [Theory]
    [InlineData("stop", "/b")]
    [InlineData("continue", "/c")]
    [InlineData("restart", "/first")]
    public async Task After_an_internal_rewrite_the_rules_stop_continue_or_restart(string then, string served)
    {
        Pages("/b", "/c", "/first");
        await Server.StartSiteAsync(Rule("^/b", "to = '/first'") + Rule("^/a", "to = '/nowhere'\nenabled = false")
            + Rule("^/a", $"to = '/b'\nthen = '{then}'") + Rule("^/b", "to = '/c'"));

        Assert.Equal(served, await Server.TextAsync("/a"));
    }

    [Fact]
    public async Task An_internal_rewrite_decodes_nothing_twice_and_stays_in_the_site()
    {
        Pages("/files/%2e%2e?", "/sub/index.html");
        Folder.Write("secret", "secret");
        await Server.StartSiteAsync(Rule("^/f/(.*)", "to = '/files/$1'") + Rule("^/q", "to = '/files/%1'\nconditions = '%{QUERY_STRING} ~ (.*)'")
            + Rule("^/folder", "to = '/sub'"));

        Assert.Equal("/files/%2e%2e?", await Server.TextAsync("/f/%252e%252e%3F"));
        Assert.Equal(404, await Server.StatusAsync("/q?../../secret"));
        Assert.Equal("/sub/index.html", await Server.TextAsync("/folder"));
    }

    [Fact]
    public async Task A_blocks_rules_apply_within_it_and_only_marked_rules_apply_to_includes()
    {
        Pages("/x", "/a", "/b");
        Folder.Write("www/page", "<!--#include virtual=/a --><!--#include virtual=/b -->");
        await Server.StartSiteAsync("ssi = true" + Rule("^/a$", "to = '/x'") + Rule("^/b$", "to = '/x'\nsubrequests = true")
            + Block("/in", "rewrites = [{ from = 'y', to = '/x' }]"));

        Assert.Equal(("/a/x", "/x", 404), (await Server.TextAsync("/page"), await Server.TextAsync("/in/y"), await Server.StatusAsync("/out/y")));
    }

    [Fact]
    public async Task A_loop_is_caught_and_logged()
    {
        await Server.StartSiteAsync(Rule("^/(.*)", "to = '/x$1'\nthen = 'restart'"));

        Assert.Equal(500, await Server.StatusAsync("/a"));
        Assert.Contains("roost.toml:6", (await Server.ReadLogAsync("roost.log", 1))[0], StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("^/(a+)+$", 404)]
    [InlineData("^/(?=a)(a|aa)+\\1$", 500)]
    public async Task A_regular_expression_that_explodes_is_bounded(string from, int status)
    {
        await Server.StartSiteAsync(Rule(from, "status = 418"));

        Assert.Equal(status, await Server.StatusAsync($"/{new string('a', 200)}!"));
        Assert.Equal(418, await Server.StatusAsync("/aaaa"));
    }

    [Fact]
    public async Task A_rule_can_abort_and_the_trace_tells_why_without_the_password()
    {
        await Server.StartSiteAsync("log.trace = 'trace.log'" + Rule("^/bot", "abort = true"));
        using var http = await Server.OpenAsync();

        await http.SendAsync($"{new RawRequest("/bot", Ann)}");

        Assert.Equal(0, await http.ReadToEndAsync());
        var trace = string.Join('\n', await Server.ReadLogAsync("trace.log", 5));
        Assert.Contains("* rewrite: ^/bot matches /bot (roost.toml:6)", trace, StringComparison.Ordinal);
        Assert.Contains("Authorization: ****", trace, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("(", "status = 404", "Not enough )")]
    [InlineData("a", "", "does nothing")]
    [InlineData("a", "to = '/$1'", "no such group")]
    [InlineData("a", "to = '/%1/'", "no such group")]
    [InlineData("a", "to = '/%{REQUEST_URL}'", "Did you mean `REQUEST_URI`?")]
    [InlineData("a", "to = '/b'\nstatus = 404", "leads nowhere")]
    [InlineData("a", "to = '/b'\nstatus = 301\nthen = 'continue'", "No rule can follow")]
    [InlineData("a", "status = 404\nconditions = 'a is b'", "is not a condition")]
    [InlineData("^old", "status = 404", "can never match")]
    public async Task Mistakes_in_rules_are_reported(string from, string settings, string message) =>
        Assert.Contains(message, await CheckAsync(TestServer.Site(Rule(from, settings))), StringComparison.Ordinal);
}
