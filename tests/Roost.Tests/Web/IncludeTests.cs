namespace Roost.Tests.Web;

public sealed class IncludeTests : ServerTest
{
    private const string Error = "[an error occurred while processing this directive: ";

    [Theory]
    [InlineData("<!--#echo var=\"DOCUMENT_URI\"-->|<!-- #ECHO var=DOCUMENT_NAME -->|<!--#echo var='NONE' -->", "/dir/page.shtml|page.shtml|")]
    [InlineData("<!--#echo var=\"HTTP_X_TEXT\" -->", "&lt;a &amp; &#39;é&#39;&gt;")]
    [InlineData("<!--#echo var=\"HTTP_X_TEXT\" encoding=\"none\" -->", "<a & 'é'>")]
    [InlineData("<!--#echo encoding=\"url\" var=\"HTTP_X_TEXT\" -->", "%3Ca%20%26%20'%C3%A9'%3E")]
    [InlineData("<!--#echo encoding=\"reverse-url\" var=\"QUERY_STRING\" -->", "q=a b")]
    [InlineData("<!--#echo var=\"HTTP_AUTHORIZATION\" -->", "")]
    [InlineData("<!--#set var=a value=\"${REQUEST_METHOD}x \\$a \\\"-->\" --><!--#echo encoding=none var=a -->", "GETx $a \"-->")]
    [InlineData("<!-- #set var=\"a\" value='$REQUEST_METHOD' --><!--#echo var=a -->", "$REQUEST_METHOD")]
    [InlineData("<!--#config echomsg=\"?\" --><!--#echo var=NONE -->", "?")]
    [InlineData("<!--#include file=\"part.txt\" -->|<!--#include virtual=\"../top.txt\" encoding=\"entity\" -->", "<part>|&lt;top&gt;")]
    [InlineData("<!--#set var=a value=1 --><!--#include virtual=\"inner.shtml?x\" --><!--#echo var=b -->", "1x2")]
    [InlineData("<!--#fsize file=\"big.bin\" --> <!--#config sizefmt=\"ABBREV\" --><!--#fsize virtual=\"big.bin\" -->", "2500 2.5 KB")]
    [InlineData("<!--#fsize virtual=\"inner.shtml?abc\" -->", "3")]
    [InlineData("<!--#flastmod file=\"part.txt\" -->", "Sunday, 03-Feb-2002 16:05:06 GMT")]
    [InlineData("<!--#config timefmt=\"%a %b %e %I%p %j %U %W %y %%\" --><!--#flastmod file=part.txt -->", "Sun Feb  3 04PM 034 05 04 02 %")]
    [InlineData("<!--#config errmsg=\"oops\" --><!--#include file=\"none\" -->|<!--#nonsense -->|<!--#echo -->", "oops|oops|oops")]
    [InlineData("<!-- #header --><!-- plain --><!--#comment it's gone -->", "<!-- #header --><!-- plain -->")]
    [InlineData("<!--#echo var=\"X_ABYSS_STATS_HOST_TOTAL\" -->", "0")]
    [InlineData("<!--#if expr=\"\" -->a<!--#if expr=x -->b<!--#else -->c<!--#endif --><!--#elif expr=x -->d<!--#else -->e<!--#endif -->", "d")]
    [InlineData("<!--#if expr=\"$QUERY_STRING = /^(.)=(.)/\" --><!--#echo var=1 --><!--#echo var=2 --><!--#endif -->", "qa")]
    public async Task Directives_work_in_both_spellings(string page, string expected) => Assert.Equal(expected, await RunAsync(page));

    [Theory]
    [InlineData("$REQUEST_METHOD = GET", true)]
    [InlineData("\\\"$REQUEST_METHOD\\\" == \\\"GET\\\" && ${NONE} = ''", true)]
    [InlineData("$REQUEST_METHOD != GET || !($NONE)", true)]
    [InlineData("a = b || c = c && d = e", false)]
    [InlineData("10 < 9", true)]
    [InlineData("10 -lt 9", false)]
    [InlineData("a b = 'a b'", true)]
    [InlineData("$DOCUMENT_URI = /dir/page.shtml", true)]
    [InlineData("$DOCUMENT_URI = /^\\/dir\\/.*l$/", true)]
    [InlineData("$DOCUMENT_URI != /PAGE/i", false)]
    [InlineData("%{REQUEST_METHOD} == 'GET' && v('QUERY_STRING') =~ m#q=# && -z v('NONE')", true)]
    [InlineData("$HTTP_X_TRICK = admin", false)]
    [InlineData("admin = /${HTTP_X_TRICK}/", false)]
    public async Task Expressions_compare_and_a_clients_text_stays_text(string expression, bool holds) =>
        Assert.Equal(holds ? "yes" : "no", await RunAsync($"<!--#if expr=\"{expression}\" -->yes<!--#else -->no<!--#endif -->"));

    [Theory]
    [InlineData("<!--#include file=\"../top.txt\" -->", "must stay in the page")]
    [InlineData("<!--#include file=\"/etc/passwd\" -->", "must stay in the page")]
    [InlineData("<!--#include virtual=\"/../roost.toml\" -->", "gets 404")]
    [InlineData("<!--#include virtual=\"$HTTP_X_TEXT\" -->", "/dir/&lt;a &amp;")]
    [InlineData("<!--#include virtual=\"page.shtml\" -->", "nested more than 16 deep")]
    [InlineData("<!--#exec cmd=\"echo hello\" -->", "switched off")]
    [InlineData("<!--#if expr=\"(a\" -->secret<!--#else -->secret<!--#endif -->", "lacks a )")]
    [InlineData("<!--#endif -->", "no #if is open")]
    [InlineData("<!--#if expr=x -->", "has no #endif")]
    [InlineData("<!--#echo var=\"a", "has no end")]
    public async Task A_directive_that_fails_says_why(string page, string cause)
    {
        var text = await RunAsync(page);

        Assert.StartsWith(Error, text, StringComparison.Ordinal);
        Assert.Contains(cause, text, StringComparison.Ordinal);
        Assert.DoesNotContain("secret", text, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_page_that_includes_itself_many_times_comes_to_an_end() => Assert.Contains(
        "includes too much", await RunAsync(string.Concat(Enumerable.Repeat("<!--#include file=page.shtml -->", 5))), StringComparison.Ordinal);

    [Fact]
    public async Task A_command_gets_a_clients_text_as_data_and_none_of_the_servers_environment() => Assert.Equal(
        "x' || 'a; touch no | .* dir []\n",
            await RunAsync("<!--#exec cmd=\"echo \\\"$HTTP_X_TRICK\\\" $(basename $PWD) [$HOME]\" -->", "{ exec_cmd = true }"));

    [Fact]
    public async Task Printenv_lists_the_variables_as_text()
    {
        var text = await RunAsync("<!--#printenv -->");

        Assert.Contains("\nHTTP_X_TEXT=&lt;a", text, StringComparison.Ordinal);
        Assert.Contains("\nDOCUMENT_NAME=page.shtml\n", text, StringComparison.Ordinal);
        Assert.DoesNotContain("Basic", text, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_page_keeps_its_bytes_and_its_source_is_never_sent()
    {
        Folder.Write("www/a.shtml", [0xE9, .. "<!--#set var=a value=b -->"u8, 0xFF]);
        Folder.Write("www/a.shtml.gz", "twin");
        await Server.StartSiteAsync(Block("*.shtml", "ssi = true"));

        var reply = await Server.GetAsync("/a.shtml", "Range: bytes=0-9", "Accept-Encoding: gzip");

        Assert.Equal([0xE9, 0xFF], reply.Body);
        Assert.Equal((200, "text/html; charset=utf-8", null), (reply.Status, reply["Content-Type"], reply["ETag"]));
    }

    [Fact]
    public async Task A_protected_file_is_included_for_those_who_may_see_it()
    {
        Pages("/private/part");
        Folder.Write("www/a.shtml", "<!--#include virtual=/private/part -->");
        await Server.StartSiteAsync(Block("*.shtml", "ssi.error_text = '-'") + Block("/private", "users = 'ann'") + Accounts);

        Assert.Equal(("-", "/private/part"), (await Server.TextAsync("/a.shtml"), await Server.TextAsync("/a.shtml", Ann)));
    }

    private async Task<string> RunAsync(string page, string ssi = "true")
    {
        Folder.Write("www/dir/page.shtml", page);
        Folder.Write("www/dir/inner.shtml", "<!--#echo var=a --><!--#echo var=QUERY_STRING --><!--#set var=b value=2 -->");
        Folder.Write("www/dir/big.bin", new byte[2500]);
        Folder.Write("www/top.txt", "<top>");
        File.SetLastWriteTimeUtc(Folder.Write("www/dir/part.txt", "<part>"), new DateTime(2002, 2, 3, 16, 5, 6, DateTimeKind.Utc));
        await Server.StartSiteAsync(Block("*.shtml", $"ssi = {ssi}"));
        return await Server.TextAsync("/dir/page.shtml?q=a%20b", "X-Text: <a & 'Ã©'>", "X-Trick: x' || 'a; touch no | .*", Ann);
    }
}
