using System.Text;
using Roost.Admin;

namespace Roost.Tests.Web;

/// <summary>Where Roost differs from Apache on purpose. What they share is tested against Apache itself.</summary>
public sealed class HtaccessTests : ServerTest
{
    private const string Everything = """
        Require all granted
        Satisfy Any
        Allow from all
        Options +Indexes +ExecCGI +Includes +FollowSymLinks
        DirectoryIndex /private/a.txt
        FallbackResource /private/a.txt
        ErrorDocument 401 /private/a.txt
        ErrorDocument 403 /private/a.txt
        ErrorDocument 404 /private/a.txt
        ErrorDocument 405 /private/a.txt
        RewriteEngine On
        RewriteRule ^in$ /private/a.txt
        """;

    [Theory]
    [InlineData("users = '*'")]
    [InlineData("clients = '10.0.0.1'")]
    [InlineData("status = 403")]
    [InlineData("methods = 'POST'")]
    [InlineData("download = false")]
    [InlineData("signed_links.secret = 'a long enough secret'")]
    public async Task A_file_lifts_no_restriction(string restriction)
    {
        Folder.Write("www/private/a.txt", "TREASURE");
        Folder.Write("www/.htaccess", Everything);
        Folder.Write("www/private/.htaccess", Everything);
        await Server.StartSiteAsync("htaccess = true" + Block("/private", restriction));

        foreach (var path in new[] { "/private/a.txt", "/private/", "/private/in", "/in", "/", "/none" })
        {
            Assert.DoesNotContain("TREASURE", (await Server.GetAsync(path)).Text, StringComparison.Ordinal);
        }
    }

    [Fact]
    public async Task A_file_switches_on_no_script_listing_or_proxy_and_reaches_nothing_outside()
    {
        Folder.Write("www/a.cgi", "#!/bin/sh\ntouch ran");
        Folder.Link("www/out", Folder.Write("secret", "TREASURE"));
        Folder.Write("www/.htaccess", $"""
            Options +ExecCGI +Indexes +FollowSymLinks
            AddHandler cgi-script .cgi
            Header set X-A theirs
            RewriteEngine On
            RewriteRule ^proxy http://127.0.0.1:1/ [P]
            RewriteRule ^disk {Folder["secret"]}
            RewriteRule ^up ../secret
            RewriteRule ^own .htaccess
            """);
        await Server.StartSiteAsync("htaccess = true\nlisting = false\ndot_files = true\nheaders.X-A = 'ours'");

        Assert.Equal(("ours", 403), ((await Server.GetAsync("/a.cgi"))["X-A"], await Server.StatusAsync("/")));
        Assert.False(File.Exists(Folder["www/ran"]));
        foreach (var path in new[] { "/out", "/proxy", "/disk", "/up", "/own", "/.htaccess" })
        {
            Assert.Equal(404, await Server.StatusAsync(path));
        }
    }

    [Theory]
    [InlineData("Require ldap-group x", 403)]
    [InlineData("Deny from bad.example", 403)]
    [InlineData("Requier all denied", 403)]
    [InlineData("AuthType Digest", 403)]
    [InlineData("SSLRequireSSL", 403)]
    [InlineData("<If \"true\">\nRequire all denied\n</If>", 403)]
    [InlineData("<Files a>\nRequire all denied", 403)]
    [InlineData("RewriteRule ( - [F]", 403)]
    [InlineData("RewriteRule . - [F,XYZ]", 403)]
    [InlineData("AuthUserFile ../users\nRequire valid-user", 403)]
    [InlineData("RewriteRule . b [XYZ]", 200)]
    [InlineData("<If \"true\">\nHeader set A b\n</If>", 200)]
    [InlineData("php_value memory_limit 1G", 200)]
    [InlineData("SetEnv LD_PRELOAD hunter2", 200)]
    [InlineData("Header set Content-Length 1", 200)]
    public async Task What_is_not_understood_is_logged_and_closes_the_folder_if_it_concerns_access(string text, int status)
    {
        Pages("/a", "/d/a", "/d/sub/a");
        Folder.Write("users", "ann:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=");
        Folder.Write("www/d/.htaccess", $"RewriteEngine On\n{text.Replace("../", "../../", StringComparison.Ordinal)}");
        Folder.Write("www/d/sub/.htaccess", "Header set A b");
        await Server.StartSiteAsync("htaccess = true");

        Assert.Equal((status, status, 200),
            (await Server.StatusAsync("/d/a", Ann), await Server.StatusAsync("/d/sub/a"), await Server.StatusAsync("/a")));

        var line = Assert.Single(await Server.ReadLogAsync("roost.log", 1));
        Assert.Contains("www/d/.htaccess:2: ", line, StringComparison.Ordinal);
        Assert.DoesNotContain("hunter2", line, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_file_that_cannot_be_read_closes_its_folder()
    {
        Pages("/a");
        Folder.Link("www/.htaccess", Folder.Write("elsewhere", "Require all denied"));
        await Server.StartSiteAsync("htaccess = true");

        Assert.Equal(403, await Server.StatusAsync("/a"));
        Assert.Contains("leaves the root", (await Server.ReadLogAsync("roost.log", 1))[0], StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_change_shows_at_once_in_any_encoding_and_nothing_is_read_unless_asked()
    {
        Pages("/a");
        await Server.StartSiteAsync("htaccess = true" + Block("/plain", "root = 'www'\nhtaccess = false"));
        Assert.Equal(200, await Server.StatusAsync("/a"));

        foreach (var encoding in new[] { Encoding.UTF8, Encoding.Unicode })
        {
            Folder.Write("www/.htaccess", [.. encoding.Preamble, .. encoding.GetBytes("Redirect gone /a\r\n")]);
            Assert.Equal((410, 200), (await Server.StatusAsync("/a"), await Server.StatusAsync("/plain/a")));
            File.Delete(Folder["www/.htaccess"]);
            Assert.Equal(200, await Server.StatusAsync("/a"));
        }
    }

    [Fact]
    public async Task A_password_file_may_lie_in_the_password_root_and_guessing_is_counted()
    {
        Pages("/a");
        Folder.Write("www/.htaccess", $"AuthUserFile {Folder.Write("passwords/site", "ann:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=")}\nRequire valid-user");
        await Server.StartSiteAsync("htaccess.password_root = 'passwords'\nlog.format = '$user'");

        Assert.Equal(200, await Server.StatusAsync("/a", Ann));
        Assert.Equal((401, 401), (await Server.StatusAsync("/a", RawHttp.Basic("other", "secret")), await Server.StatusAsync("/a")));
        Assert.Equal(1, Server.Server.Statistics.Read("web.main").FailedLogins);
        Assert.Contains("ann", await Server.ReadLogAsync("web-main.log", 3));
    }

    [Theory]
    [InlineData("php_flag engine off")]
    [InlineData("<IfModule mod_php.c>\nphp_flag engine off\n</IfModule>")]
    [InlineData("RemoveHandler .php")]
    [InlineData("AddType text/plain .php")]
    [InlineData("<FilesMatch \"\\.php$\">\nSetHandler none\n</FilesMatch>")]
    public async Task A_folder_for_uploads_can_switch_php_off(string text)
    {
        Pages("/up/a.php", "/up/a.txt");
        Folder.Write("www/up/.htaccess", text);
        await Server.StartSiteAsync("htaccess = true\nphp = 'unix:none.sock'");

        Assert.Equal((403, 403, 200),
            (await Server.StatusAsync("/up/a.php"), await Server.StatusAsync("/up/a.php/x"), await Server.StatusAsync("/up/a.txt")));
    }

    [Fact]
    public async Task Includes_listings_and_explain_follow_the_files_too()
    {
        Pages("/closed.txt", "/ignored.bak");
        Folder.Write("www/a.shtml", "<!--#include file=closed.txt -->");
        Folder.Write("www/.htaccess", "IndexIgnore *.bak\n<Files closed.txt>\nRequire all denied\n</Files>");
        await Server.StartSiteAsync("htaccess = true\nlisting = true" + Block("*.shtml", "ssi.error_text = '-'"));

        Assert.Equal("-", await Server.TextAsync("/a.shtml"));
        Assert.Matches("(?s)^(?!.*(closed|ignored)).*a.shtml", await Server.TextAsync("/?format=json"));
        Assert.Equal("www/.htaccess:3", (await new Explainer(Server.Source).ExplainAsync(new Question("/closed.txt"))).Steps[^1].Origin);
    }
}
