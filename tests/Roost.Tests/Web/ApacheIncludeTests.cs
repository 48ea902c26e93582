namespace Roost.Tests.Web;

public sealed class ApacheIncludeTests : ServerTest
{
    [Theory]
    [InlineData("-R '127.0.0.0/8'", "yes")]
    [InlineData("-R '10.0.0.0/8'", "no")]
    [InlineData("%{REMOTE_ADDR} -ipmatch '127.0.0.1'", "yes")]
    [InlineData("%{REMOTE_ADDR} -ipmatch '2001:db8::/32'", "no")]
    [InlineData("'-x' = -x", "yes")]
    [InlineData("-R 'office'", "!")]
    [InlineData("-A /private", "!")]
    [InlineData("-f '/nothing'", "!")]
    [InlineData("%{HTTP_HOST} -strmatch 'intranet*'", "!")]
    [InlineData("%{HTTP_HOST} in {'intranet'}", "!")]
    [InlineData("%{SERVER_PORT} eq 1", "!")]
    public async Task An_operator_is_carried_out_or_takes_no_branch(string test, string expected) =>
        Assert.Equal(expected, await RunAsync($"""<!--#if expr="{test}" -->yes<!--#else -->no<!--#endif -->"""));

    [Theory]
    [InlineData("""<!--#echo decoding="url" var="QUERY_STRING" -->""", "&lt;a+b")]
    [InlineData("""<!--#echo decoding="urlencoded" var="QUERY_STRING" -->""", "&lt;a b")]
    [InlineData("""<!--#set var="a" decoding="base64" value="w7w=" --><!--#echo var="a" -->""", "ü")]
    [InlineData("""<!--#set var="a" decoding="entity" encoding="url" value="&lt;" --><!--#echo var="a" -->""", "%3C")]
    [InlineData("""<!--#set var="a" decoding="base64" value="?" -->""", "!")]
    public async Task Values_are_decoded_and_then_encoded(string page, string expected) => Assert.Equal(expected, await RunAsync(page));

    [Theory]
    [InlineData("virtual='/one' onerror='/two'", "/one")]
    [InlineData("virtual='/none' onerror='/two'", "/two")]
    [InlineData("file='none' onerror='/none' onerror='two' onerror='/one' virtual='/one'", "/two/one")]
    [InlineData("virtual='/none' onerror='/none'", "!")]
    [InlineData("onerror='/one'", "!")]
    public async Task Onerror_stands_in_for_an_include_that_fails(string arguments, string expected)
    {
        Pages("/one", "/two");

        Assert.Equal(expected, await RunAsync($"<!--#include {arguments} -->"));
    }

    private async Task<string> RunAsync(string page)
    {
        Folder.Write("www/a.shtml", page);
        await Server.StartSiteAsync("ssi = { enabled = true, error_text = \"!\" }");
        return await Server.TextAsync("/a.shtml?%3Ca+b");
    }
}
