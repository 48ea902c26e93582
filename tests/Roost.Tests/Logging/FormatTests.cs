using System.Net;
using System.Text;
using System.Text.Json;
using CsCheck;
using Microsoft.AspNetCore.Http;
using Roost.Access;
using Roost.Configuration;
using Roost.Logging;
using Roost.Logging.Formats;
using Roost.Tests.Support;

namespace Roost.Tests.Logging;

public sealed class FormatTests : LogTest
{
    private static readonly Gen<string> ClientText =
        Gen.OneOf("a", " ", "\"", "\\", "\n", "\r", "\t", "\0", "\e[2J", "[", "]", ",", "|", "%s", "$user", "\u0085", "\u2028", "\u202E", "ü", "😀")
            .Array[1, 8].Select(parts => string.Concat(parts));

    private LogRecord Full => Request with
    {
        Duration = TimeSpan.FromMilliseconds(1500.25),
        ClientPort = 50000,
        LocalAddress = IPAddress.Parse("fe80::1%2"),
        LocalPort = 443,
        User = "ann",
        Query = "?b=c",
        Scheme = "https",
        Host = "example.org",
        BytesReceived = 7,
        ContentType = "text/html",
        File = "/srv/a",
        RequestHeaders = new HeaderDictionary { ["Referer"] = "http://a/", ["User-Agent"] = "curl 8", ["X-Id"] = "in" },
        ResponseHeaders = new HeaderDictionary { ["X-Id"] = "out" },
    };

    [Theory]
    [InlineData("common", """192.0.2.1 - ann [04/Mar/2026:10:35:09 -0330] "GET /a?b=c HTTP/1.1" 200 512""")]
    [InlineData("combined", "192.0.2.1 - ann [04/Mar/2026:10:35:09 -0330] \"GET /a?b=c HTTP/1.1\" 200 512 \"http://a/\" \"curl 8\"")]
    [InlineData("$client_address:$client_port $server_address $server_port $service", "192.0.2.1:50000 fe80::1 443 web.main")]
    [InlineData("$method $scheme://$host$target $path $query $protocol", "GET https://example.org/a?b=c /a b=c HTTP/1.1")]
    [InlineData("$received $type $file $duration ${duration_ms}ms $$1", "7 text/html /srv/a 1.500250 1500ms $1")]
    [InlineData("$time_iso $time_unix", "2026-03-04T10:35:09.042-03:30 1772633109")]
    [InlineData("$year $short_year $month $month_name $day $hour $minute $second $millisecond $zone", "2026 26 03 Mar 04 10 35 09 042 -0330")]
    [InlineData("$header_x_id ${reply_header_X-Id} $header_missing", "in out -")]
    public async Task A_format_shows_its_variables(string format, string expected)
    {
        Open($"format = '{format}'").Write(Full);
        Assert.Equal([expected], await LinesAsync());
    }

    [Fact]
    public async Task By_default_the_format_is_combined_with_dashes_for_what_is_unknown()
    {
        Open("utc = true").Write(new LogRecord { Time = Time.GetUtcNow(), Client = null, Status = 400 });
        Assert.Equal(["- - - [04/Mar/2026:14:05:09 +0000] \"-\" 400 0 \"-\" \"-\""], await LinesAsync());
    }

    [Fact]
    public void The_manual_explains_every_variable() =>
        Assert.All(LayoutParser.Names, name => Assert.Contains($"`${name}`", File.ReadAllText(Repository.PathOf("docs/logs.md"))));

    [Fact]
    public void Json_has_numbers_texts_and_nulls()
    {
        var line = JsonElement.Parse(Format("json", Full with { User = null }));

        Assert.Equal((200, 1.50025), (line.GetProperty("status").GetInt32(), line.GetProperty("duration").GetDouble()));
        Assert.Equal(Time.GetUtcNow(), line.GetProperty("time").GetDateTimeOffset());
        Assert.Equal(("192.0.2.1", null), (line.GetProperty("client").GetString(), line.GetProperty("user").GetString()));
    }

    [Fact]
    public void Whatever_a_client_says_a_combined_line_keeps_its_fields() => ClientText.ForAll(text => Assert.Matches(
        """\A192\.0\.2\.1 - [!#-Z\\-~]+ \[[^\]]+\] "[!#-~]+ [!#-~]+ [!#-~]+" 200 512 "[ !#-~]+" "[ !#-~]+"\n\z""",
        Format("combined", Saying(text))), count: 2000);

    [Fact]
    public void Whatever_a_client_says_reads_back_from_json() => ClientText.ForAll(text =>
    {
        var line = Format("json", Saying(text));
        var parsed = JsonElement.Parse(line);

        Assert.Matches(@"\A[ -~]+\n\z", line);
        Assert.Equal((text, text), (parsed.GetProperty("user").GetString(), parsed.GetProperty("agent").GetString()));
    }, count: 2000);

    [Theory]
    [InlineData("$user,$agent,$target", ',')]
    [InlineData("$user | $agent | $target", '|')]
    [InlineData("$user\t$agent\t$target", '\t')]
    [InlineData("user=$user,agent=$agent,target=$target", ',')]
    [InlineData("$scheme://$host$target,$status,$user", ',')]
    public void A_client_cannot_add_a_field_to_a_custom_format(string format, char separator) =>
        ClientText.ForAll(text => Assert.Equal(3, Format(format, Saying(text)).Split(separator).Length), count: 500);

    [Fact]
    public void Very_long_values_are_cut_and_the_line_stays_whole()
    {
        var line = JsonElement.Parse(Format("json", Saying(new string('"', 100_000))));

        Assert.EndsWith("\"...", line.GetProperty("agent").GetString());
        Assert.Equal(200, line.GetProperty("status").GetInt32());
    }

    [Fact]
    public void A_password_in_a_url_is_left_out() =>
        Assert.Equal("http://host/a@b http://host/a@b\n", Format("$target $referer", Saying("http://ann:hunter2@host/a@b")));

    [Theory]
    [InlineData("combind", "Did you mean `combined`?")]
    [InlineData("$stauts", "Did you mean `status`?")]
    [InlineData("$status $", "$$")]
    [InlineData("$status\n$path", "line break")]
    [InlineData("$header_Authorization", "Log $user")]
    public void A_bad_format_is_refused_with_a_remedy(string format, string remedy) =>
        Assert.Contains(remedy, Assert.Throws<SettingException>(() => LogFormat.Parse(format)).Remedy);

    [Fact]
    public async Task A_request_that_matches_any_exclusion_is_left_out()
    {
        var log = Open("format = '$status'\nexclude = { paths = '/health', clients = 'lan', statuses = [404, '3xx'], types = 'image/*' }");

        log.Write(Request with { Path = VirtualPath.Of("/health/a") });
        log.Write(Request with { Client = IPAddress.Parse("10.0.0.1") });
        log.Write(Request with { Status = 404 });
        log.Write(Request with { Status = 399 });
        log.Write(Request with { ContentType = "Image/PNG; a=b" });
        log.Write(Full with { Status = 400, Path = VirtualPath.Of("/healthy") });

        Assert.Equal(["400"], await LinesAsync());
    }

    [Theory]
    [InlineData("PASS hunter2", "PASS ****")]
    [InlineData("\u00FF\u00F4pass\thunter2\r\n", "\u00FF\u00F4pass ****")]
    [InlineData("ACCT hunter2", "ACCT ****")]
    [InlineData("USER ann\r\nPASS hunter2\r\nPASV", "USER ann|PASS ****|PASV")]
    [InlineData("USER ann\rPASS hunter2", @"USER ann\x0DPASS ****")]
    [InlineData("PASS hun\u0085ter\r2", "PASS ****")]
    [InlineData("authorization: Basic\r\n hunter2\r\nCookie: a=hunter2\r\nHost: a", "authorization: ****| ****|Cookie: ****|Host: a")]
    [InlineData("GET http://ann:hunter2@host/ HTTP/1.1", "GET http://host/ HTTP/1.1")]
    [InlineData("CWD Zoë\e[2J", @"CWD Zoë\x1B[2J")]
    public async Task A_trace_shows_each_line_without_its_secrets(string received, string expected)
    {
        var trace = Activate("web.main.trace = 'trace.log'").Trace!;

        trace.Received("7", received);
        trace.Sent("7", "200 Fine.\r\n");

        Assert.Equal(
            [.. expected.Split('|').Select(line => $"> {line}"), "< 200 Fine."],
            (await LinesAsync("trace.log")).Select(line => line.Replace("2026-03-04T10:35:09.042-03:30 web.main 7 ", "", StringComparison.Ordinal)));
    }

    private static string Format(string format, LogRecord record)
    {
        var line = new LineBuilder();
        LogFormat.Parse(format).Write(ref line, record, new LineContext("web.main", ClientName: null, record.Time));
        var text = Encoding.UTF8.GetString(line.Finish());
        line.Dispose();
        return text;
    }

    private LogRecord Saying(string text)
    {
        var bytes = Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(text));
        var headers = new HeaderDictionary { ["Referer"] = bytes, ["User-Agent"] = bytes };
        return Request with { User = text, Method = text, Target = text, Protocol = text, Host = text, RequestHeaders = headers };
    }
}
