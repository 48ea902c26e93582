using System.Text;
using Roost.Admin;

namespace Roost.Tests.Web;

/// <summary>Where Roost differs from Apache on purpose. What they share is tested against Apache itself.</summary>
public sealed class HtaccessTests : ServerTest
{
    private const string Env = "#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n'\nenv\n";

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
    [InlineData("<IfModule mod_auth_digest.c>\nAuthType Digest\nRequire valid-user\n</IfModule>", 403)]
    [InlineData("<IfModule authnz_ldap_module>\nRequire ldap-group x\n</IfModule>", 403)]
    [InlineData("SetEnvIf User-Agent ^bad[a-z]++ bad\nDeny from env=bad", 403)]
    [InlineData("SetEnvIfExpr true bad\nSetEnvIf bad 1 worse\n<RequireAll>\nRequire all granted\nRequire not env worse\n</RequireAll>", 403)]
    [InlineData("RewriteRule a++ - [E=bad:1]\nRewriteCond %{ENV:bad} 1\nRewriteRule .* - [F]", 403)]
    [InlineData("RewriteEngine yes\nRewriteRule .* - [F]", 403)]
    [InlineData("RewriteRule [[:alpah:]] - [F]", 403)]
    [InlineData("SetEnvIfExpr true other\nDeny from env=bad", 200)]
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
    [InlineData("<IfModule mod_php5.c>\nphp_flag engine off\n</IfModule>")]
    [InlineData("<IfModule mod_php7.c>\nphp_flag engine off\n</IfModule>")]
    [InlineData("<IfModule php8_module>\nphp_admin_value engine 0\n</IfModule>")]
    [InlineData("SetHandler cgi-script\nOptions -ExecCGI")]
    [InlineData("<If \"true\">\nSetHandler none\n</If>")]
    [InlineData("<FilesMatch \"\\.ph++p$\">\nSetHandler none\n</FilesMatch>")]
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

    [Theory]
    [InlineData("RemoveHandler .cgi .pl .py")]
    [InlineData("AddHandler default-handler CGI")]
    [InlineData("<IfModule mod_cgi.c>\n<Files *.cgi>\nOptions -ExecCGI\n</Files>\n</IfModule>")]
    public async Task A_folder_can_switch_some_cgi_programs_off(string text)
    {
        Folder.Write("www/a.cgi", Env);
        Folder.Write("www/a.sh", Env);
        Folder.Write("www/.htaccess", text);
        await Server.StartSiteAsync("htaccess = true\ncgi = true");

        Assert.Equal((403, 200), (await Server.StatusAsync("/a.cgi"), await Server.StatusAsync("/a.sh")));
    }

    [Fact]
    public async Task Scripts_get_no_variable_from_a_file_that_the_server_vouches_for()
    {
        Folder.Write("www/a.cgi", Env);
        Folder.Write("www/.htaccess", """
            SetEnv REMOTE_USER forged
            SetEnv REMOTE.USER forged
            SetEnvIf Request_URI . AUTH_TYPE=forged SSL_CLIENT_VERIFY=forged OWN=kept
            RewriteEngine On
            RewriteRule ^b$ a.cgi [E=REMOTE_USER:forged]
            """);
        await Server.StartSiteAsync("htaccess = true\ncgi = true");

        Assert.Matches("(?s)^(?!.*forged).*OWN=kept", await Server.TextAsync("/b"));
    }

    [Theory]
    [InlineData("<IfModule mod_ssl.c>\nSSLRequireSSL\n</IfModule>", 403, "folder is closed")]
    [InlineData("# one\r# two\fthree\rNonsense\rRequire all denied\r", 403, ".htaccess:3: ")]
    [InlineData("Options -Indexes -FollowSymLinks", 200, "`links`")]
    [InlineData("Allow from 10.0.0.1, 127.0.0.1", 403, "comma")]
    [InlineData("FallbackResource x.php", 200, "slash")]
    [InlineData("AuthUserFile plain\nRequire valid-user", 401, "plain text")]
    [InlineData("AuthUserFile a\nRequire valid-user", 401, "name:hash")]
    public async Task The_log_says_what_is_wrong(string text, int status, string said)
    {
        Pages("/a");
        Folder.Write("www/plain", "ann:secret");
        Folder.Write("www/.htaccess", text);
        await Server.StartSiteAsync("htaccess = true");

        Assert.Equal(status, await Server.StatusAsync("/a"));
        Assert.Contains(said, (await Server.ReadLogAsync("roost.log", 1))[0], StringComparison.Ordinal);
    }

    [Fact]
    public async Task Files_may_be_saved_in_the_ways_of_windows_and_old_macs()
    {
        Pages("/a", "/café.txt");
        Folder.Write("www/users", [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes("# all\rann:{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=\r")]);
        Folder.Write("www/.htaccess",
            Encoding.Latin1.GetBytes("AuthUserFile users\nRequire valid-user\n<Files \"café.txt\">\nRequire all denied\n</Files>"));
        await Server.StartSiteAsync("htaccess = true");

        Assert.Equal((200, 403), (await Server.StatusAsync("/a", Ann), await Server.StatusAsync("/caf%C3%A9.txt", Ann)));
    }

    [Fact]
    public async Task Check_reports_a_password_root_that_is_missing() =>
        Assert.Contains("nowhere", await CheckAsync(TestServer.Site("htaccess.password_root = 'nowhere'")), StringComparison.Ordinal);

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
