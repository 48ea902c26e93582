namespace Roost.Tests.Web;

/// <summary>Warnings of access that is wider or narrower than it looks.</summary>
public sealed class CheckTests : ServerTest
{
    private const string Mount = "[[web.main.paths]]\nmatch = '/dl'\nroot = 'www/files'\n";
    private const string Files = "\n[[web.main.paths]]\nmatch = '/files'\n";
    private const string Open = "Files in /dl can also be had from /files, ";
    private const string Sent = "where scripts are not run but sent as they are.";

    [Theory]
    [InlineData(Mount + "users = 'ann'", Open + "without this `users`.")]
    [InlineData(Mount + "clients = 'lan'", Open + "without this `clients`.")]
    [InlineData(Mount + "signed_links.secret = 'long enough to be good'", Open + "without this `signed_links`.")]
    [InlineData("clients = 'lan'\n" + Mount + "users = 'ann'", Open + "without this `users`.")]
    [InlineData("[[web.main.paths]]\nmatch = '/dl'\nroot = 'link'\nusers = 'ann'", Open + "without this `users`.")]
    [InlineData(Mount + "[[web.main.paths]]\nmatch = '/dl/*.zip'\nusers = 'ann'", Open + "without this `users`.")]
    [InlineData(Mount + Files + "users = 'ann'", "Files in /files can also be had from /dl, without this `users`.")]
    [InlineData(Mount + "cgi = true", Open + Sent)]
    [InlineData(Mount + "php.address = '127.0.0.1:9'", Open + Sent)]
    [InlineData(Mount + "[[web.main.paths]]\nmatch = '/dl/*.pl'\ncgi = true", Open + Sent)]
    [InlineData(Mount, null)]
    [InlineData("users = 'ann'\n" + Mount, null)]
    [InlineData("users = 'ann'\n" + Mount + "public = true", null)]
    [InlineData(Mount + "users = 'ann'" + Files + "users = 'ann'", null)]
    [InlineData(Mount + "users = 'ann'" + Files + "clients = 'lan'", null)]
    [InlineData(Mount + "users = 'ann'" + Files + "status = 404", null)]
    [InlineData(Mount + "cgi = true" + Files + "download = false", null)]
    [InlineData(Mount + "[[web.main.paths]]\nmatch = '*.pl'\ncgi = true", null)]
    [InlineData("[[web.main.paths]]\nmatch = '/files'\nroot = 'www/files'\nusers = 'ann'", null)]
    [InlineData("[[web.main.paths]]\nmatch = '/dl'\nroot = 'www/.hidden'\nusers = 'ann'", null)]
    public Task A_second_way_to_guarded_files_is_reported(string settings, string? warning)
    {
        Folder.Link("link", Folder.Folder("www/files"));
        Folder.Folder("www/.hidden");
        return ExpectAsync(settings, warning);
    }

    [Theory]
    [InlineData("users = ['*', '!ann']", "`!ann` never decides, as `*` comes before it.")]
    [InlineData("users = ['@staff', '!jeff']", "`!jeff` never decides, as `@staff` comes before it.")]
    [InlineData("users = ['@staff', '!@editors']", "`!@editors` never decides, as `@staff` comes before it.")]
    [InlineData("users = ['ann', 'ANN']", "`ANN` never decides, as `ann` comes before it.")]
    [InlineData("users = ['!@staff', 'jeff']", "This `users` list admits nobody.")]
    [InlineData("clients = ['lan', '!10.1.*']", "`!10.1.*` never decides, as `lan` comes before it.")]
    [InlineData("[groups.far]\nclients = ['*', '!lan']", "`!lan` never decides, as `*` comes before it.")]
    [InlineData("users = '@new'\n[groups.new]", "The group `new` has no member.")]
    [InlineData("users = ['!@new', '*']\n[groups.new]", null)]
    [InlineData("users = ['!jeff', '@staff', 'ann']", null)]
    [InlineData("users = ['!@editors', '@staff']", null)]
    [InlineData("clients = ['!10.1.*', 'lan', '!*']", null)]
    public Task An_entry_without_effect_is_reported(string settings, string? warning) => ExpectAsync(settings, warning);

    [Fact]
    public async Task The_log_calls_a_warning_so_once()
    {
        await Server.StartSiteAsync("clients = '!lan'");
        await Server.Server.FlushLogsAsync();

        Assert.Matches(@"^\S+ warning: \S*roost.toml:4:11: This `clients` list admits nobody", Server.Errors);
    }

    private async Task ExpectAsync(string settings, string? warning)
    {
        var report = await CheckAsync(TestServer.Site(settings + Accounts));

        Assert.DoesNotContain("error: ", report, StringComparison.Ordinal);
        Assert.Equal(warning is null ? [] : [warning], report.Split("warning: ").Skip(1).Select(rest => rest.Split('\n')[0]));
    }
}
