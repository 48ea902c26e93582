using System.Net.Http.Headers;
using System.Text;

namespace Roost.Interop.Tests.Htaccess;

/// <summary>
/// Each case has a folder of its own, which its text calls @ on the site and ~ on the disk. What follows "---" is the .htaccess of its
/// folder "sub". Every request below is put to both servers, and the answers must agree.
/// </summary>
public sealed class SameAsApacheTests(ApacheAndRoost servers) : IClassFixture<ApacheAndRoost>
{
    private const string On = "RewriteEngine On\n";
    private const string Login = "AuthType Basic\nAuthName \"Back room\"\nAuthUserFile ~/.users\nAuthGroupFile ~/.groups\n";

    private const string Echo = """
        #!/bin/sh
        printf 'Content-Type: text/plain\n\n'
        echo "$SCRIPT_NAME|$PATH_INFO|$QUERY_STRING|$REQUEST_URI|$REMOTE_USER|$A|$REDIRECT_A"
        """;

    private static readonly string[] Files =
        ["a.txt", "b.txt", "s.css", "index.html", "README", "sub/a.txt", "sub/other.html", "sub/deep/index.html"];
    private static readonly string[] Compared = ["Location", "WWW-Authenticate", "Cache-Control", "X-A", "X-B"];

    private static readonly string[] Requests =
    [
        "/", "/a.txt", "/a.txt?x=1", "/b.txt", "/s.css", "/README", "/none", "/old", "/old/x/y?x=1", "/sub", "/sub/", "/sub/a.txt", "/sub/none?x=1",
        "/sub/deep/", "/echo.cgi/p?x=1", "/A.TXT", "POST /echo.cgi", "HEAD /a.txt", "/a.txt User-Agent:BadBot", "/s.css Referer:http://evil.example/",
        "/echo.cgi ann:secret", "/sub/a.txt ann:secret", "/a.txt ann:wrong", "/a.txt nobody:secret", "/a.txt md5:secret", "/a.txt sha:secret",
        "/a.txt des:secret", "/a.txt sha512:secret", "/a.txt des:wrong", "/a.txt md5:wrong",
    ];

    public static TheoryData<string> Cases =>
    [
        "",

        // As WordPress, Laravel, CodeIgniter and DokuWiki have them.
        "<IfModule mod_rewrite.c>\n" + On
            + "RewriteRule .* - [E=HTTP_AUTHORIZATION:%{HTTP:Authorization}]\nRewriteBase @/\nRewriteRule ^echo\\.cgi$ - [L]\n"
            + "RewriteCond %{REQUEST_FILENAME} !-f\nRewriteCond %{REQUEST_FILENAME} !-d\nRewriteRule . @/echo.cgi [L]\n</IfModule>",
        On + "RewriteCond %{REQUEST_FILENAME} !-d\nRewriteCond %{REQUEST_URI} (.+)/$\nRewriteRule ^ %1 [L,R=301]\n"
            + "RewriteCond %{REQUEST_FILENAME} !-d\nRewriteCond %{REQUEST_FILENAME} !-f\nRewriteRule ^ echo.cgi [L]",
        On + "RewriteCond %{REQUEST_FILENAME} !-f\nRewriteCond %{REQUEST_FILENAME} !-d\nRewriteRule ^(.*)$ echo.cgi/$1 [L]",
        On + "RewriteRule ^old/(.*) echo.cgi?media=$1 [QSA,L]\nRewriteRule ^$ echo.cgi [L]\nRewriteRule ^sub/none echo.cgi?id=1",
        "<Files ~ \"^([\\._]ht|README$)\">\n<IfModule mod_authz_core.c>\nRequire all denied\n</IfModule>\n"
            + "<IfModule !mod_authz_core.c>\nDeny from all\n"
            + "</IfModule>\n</Files>\n<IfModule alias_module>\nRedirectMatch 404 /s\\.css\n</IfModule>",

        On + "RewriteBase @\nRewriteRule ^old/(.*) new/$1 [R=301,L]\nRewriteRule ^a\\.txt$ https://other.example/a? [NC,R]\nRewriteRule ^b - [G]",
        On + "RewriteRule ^a.txt$ b.txt\nRewriteRule ^b.txt$ s.css [L]\nRewriteRule ^none$ a.txt [END]",
        On + "RewriteRule ^old/x/y$ echo.cgi [QSD,E=A:1,L]\nRewriteRule ^echo - [E=A:2]\nRewriteRule ^s.css - [T=text/plain]",
        On + "RewriteRule ^a - [S=1]\nRewriteRule txt$ s.css [L]\nRewriteRule ^old - [C]\nRewriteRule !y$ b.txt [END]",
        On + "RewriteCond %{HTTP_USER_AGENT} badbot [NC,OR]\nRewriteCond %{HTTP_REFERER} ^http://evil [OR]\n"
            + "RewriteCond %{QUERY_STRING} =x=1\nRewriteRule . - [F]",
        On + "RewriteCond %{ENV:REDIRECT_STATUS} ^$\nRewriteRule ^(.*txt)$ sub/$1 [L]",
        On + "RewriteCond %{THE_REQUEST} \\s(.*)\\.txt\\s\nRewriteRule ^ %1 [R=302,L]\nRewriteCond %{REQUEST_FILENAME}.html -f\n"
            + "RewriteRule (.+) $1.html",
        On + "RewriteCond %{HTTPS} off\nRewriteRule ^sub https://example.org%{REQUEST_URI} [R=308,L]",
        On + "RewriteRule ^(none.*)$ $1x [L]",
        On + "RewriteRule a\\.txt$ - [F]\n---\nRewriteRule ^none a.txt",
        On + "RewriteRule a\\.txt$ - [F]\n---\nRewriteOptions Inherit\nRewriteRule ^none other.html",
        On + "RewriteRule a\\.txt$ - [F]\n---\nSetEnv A 1",
        On + "RewriteRule index\\.html$ - [F]",
        "RewriteRule . - [F]",
        On + "RewriteRule ^[[:upper:][:digit:]]+$ - [F]\nRewriteRule ^[^[:^lower:]][[:punct:]]css - [G]\nRewriteRule ^[.[:word:]-]{4}$ b.txt [END]",
        "<FilesMatch \"^[[:alpha:]]\\.txt$\">\nRequire all denied\n</FilesMatch>\nRedirectMatch 410 /[s-t[]\\.[_[:alnum:]-]+$",

        "Redirect 301 @/old https://other.example/new\nRedirect @/a.txt @/b.txt?y=2\nRedirect gone @/s.css\n"
            + "RedirectMatch permanent /sub/(.*)\\.txt$ /t/$1",
        "Require all denied\n<Files \"*.txt\">\nRequire all granted\n</Files>\n---\nRequire ip 127.0",
        "<RequireAll>\nRequire all granted\nRequire not ip 127.0.0.0/255.0.0.0\n</RequireAll>\n---\n<RequireAny>\nRequire ip 10.1\n"
            + "Require local\n</RequireAny>",
        "Order deny,allow\nDeny from all\nAllow from 10.0.0.0/8\n---\nAllow from all",
        "SetEnvIfNoCase User-Agent badbot bad\nOrder Allow,Deny\nAllow from all\nDeny from env=bad\n<FilesMatch \"\\.css$\">\n"
            + "Deny from 127.0.0.1\n</FilesMatch>",
        "<LimitExcept GET>\nRequire all denied\n</LimitExcept>\n---\n<Limit GET>\nOrder allow,deny\n</Limit>",
        Login + "Require valid-user",
        Login + "Require user ann\n---\nRequire group others",
        Login + "Require group staff\n---\nSatisfy Any\nAllow from all",
        Login + "Require valid-user\nRequire local",
        Login + "<Limit POST>\nRequire valid-user\n</Limit>",

        "ErrorDocument 404 @/b.txt\nErrorDocument 403 \"Keep out\"\n---\nErrorDocument 404 https://other.example/",
        "DirectoryIndex none.html b.txt\nDirectoryIndex other.html",
        "FallbackResource @/echo.cgi",
        "DirectoryIndex disabled\nOptions +Indexes\n---\nOptions -Indexes",
        "Options -ExecCGI",
        "Header set X-A 1\nHeader append X-A 2\nHeader always set X-B \"a b\"\n<Files s.css>\nHeader unset X-A\n</Files>\n---\n"
            + "Header edit X-A ^1 one",
        "SetEnv A 1\nSetEnvIf Request_URI txt$ B=2\nHeader set X-B %{B}e env=B\nHeader merge Cache-Control no-store env=!B",
        "ExpiresActive On\nExpiresByType text/css \"access plus 1 month 2 days\"\nExpiresDefault A60\n---\nExpiresActive Off",
        "AddType application/x-own .txt css\n<Files README>\nForceType text/plain\n</Files>\n---\nAddType text/x-sub TXT",
        "<IfVersion >= 2.4>\nHeader set X-A new\n</IfVersion>\n<IfVersion < 2.4>\nDeny from all\n</IfVersion>\n<IfModule mod_none.c>\n"
            + "Nonsense\n</IfModule>",
        "# A comment\r\n  header   SET \\\n X-A 'it is'\r\n",
    ];

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task Both_servers_answer_alike(string htaccess)
    {
        var (apache, roost) = await servers.UrlsAsync();
        var name = await FurnishAsync(htaccess);
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false, AllowAutoRedirect = false });
        var differences = new StringBuilder();

        foreach (var request in Requests)
        {
            var (expected, actual) = (await AskAsync(client, apache, name, request), await AskAsync(client, roost, name, request));
            differences.Append(expected == actual ? "" : $"\n{request}\n  Apache: {expected}\n  Roost:  {actual}");
        }

        Assert.True(differences.Length == 0, $"{htaccess}\n{differences}");
    }

    private static async Task<string> AskAsync(HttpClient client, string server, string folder, string line)
    {
        var words = (line.StartsWith('/') ? $"GET {line}" : line).Split(' ');
        using var request = new HttpRequestMessage(new HttpMethod(words[0]), $"{server}/{folder}{words[1]}");
        switch (words.ElementAtOrDefault(2)?.Split(':', 2))
        {
            case [[>= 'A' and <= 'Z', ..] header, var value]:
                request.Headers.TryAddWithoutValidation(header, value);
                break;
            case not null:
                request.Headers.Authorization = new AuthenticationHeaderValue("Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes(words[2])));
                break;
        }

        using var reply = await client.SendAsync(request);
        var body = await reply.Content.ReadAsStringAsync();
        var headers = Compared.Select(name => reply.Headers.NonValidated.TryGetValues(name, out var values) ? $"{name}: {values}" : null);

        // The pages that each server makes itself differ, and Roost's redirects need no host.
        var type = reply.IsSuccessStatusCode && !words[1].EndsWith("README", StringComparison.Ordinal) ? reply.Content.Headers.ContentType : null;
        var content = body.StartsWith("<!doctype", StringComparison.OrdinalIgnoreCase) || body == "" ? "" : $"{type} {body.Trim()}";
        return $"{(int)reply.StatusCode} {string.Join("; ", headers.OfType<string>())} {content}"
            .Replace(server, "", StringComparison.Ordinal).Replace(", charset=\"UTF-8\"", "", StringComparison.Ordinal);
    }

    private async Task<string> FurnishAsync(string htaccess)
    {
        var (folder, name) = (servers.Folder, $"case{Guid.NewGuid():N}"[..12]);
        Array.ForEach(Files, file => folder.Write($"www/{name}/{file}", file));
        File.SetUnixFileMode(folder.Write($"www/{name}/echo.cgi", Echo), File.GetUnixFileMode(folder["www"]));
        var texts = htaccess.Replace("@", $"/{name}", StringComparison.Ordinal).Replace("~/", folder[$"www/{name}/"], StringComparison.Ordinal)
            .Split("---\n");
        foreach (var (text, place) in texts.Zip(["", "sub/"]))
        {
            folder.Write($"www/{name}/{place}.htaccess", text + "\n");
        }

        if (htaccess.Contains(Login, StringComparison.Ordinal))
        {
            var users = folder.Write($"www/{name}/.users", "");
            folder.Write($"www/{name}/.groups", "staff: ann md5\nothers: sha\n");
            foreach (var (user, kind) in new[] { ("ann", "-B"), ("md5", "-m"), ("sha", "-s"), ("des", "-d"), ("sha512", "-5") })
            {
                (await Tool.RunAsync("htpasswd", "-b", kind, users, user, "secret")).Succeeded();
            }
        }

        return name;
    }
}
