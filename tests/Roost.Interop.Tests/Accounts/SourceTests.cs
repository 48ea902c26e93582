namespace Roost.Interop.Tests.Accounts;

public sealed class SourceTests : IAsyncDisposable
{
    // "secret", in SHA-1.
    private const string Hash = "{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=";
    private const string Query = "SELECT name, hash FROM people WHERE name = lower(@user)";
    private const string People = $"CREATE TABLE people (name TEXT, hash TEXT); INSERT INTO people VALUES ('ann', '{Hash}'), ('eve', NULL)";

    private readonly RoostProcess _roost = new();

    public ValueTask DisposeAsync() => _roost.DisposeAsync();

    [Theory]
    [InlineData("-B")]
    [InlineData("-m")]
    [InlineData("-d")]
    [InlineData("-5")]
    public async Task Htpasswd_files_let_their_users_in(string kind)
    {
        (await Tool.RunAsync("htpasswd", "-cb", kind, _roost.Folder["people"], "ann", "secret")).Succeeded();
        await StartAsync("htpasswd = 'people'");

        await AssertOnlyAnnGetsInAsync();
    }

    [Fact]
    public async Task A_password_file_is_followed_and_never_served_and_the_first_to_have_a_name_decides()
    {
        _roost.Folder.Write("www/people", $"ann:{Hash}\nbob:{Hash}\neve:!locked\n");
        _roost.Folder.Write("later", $"eve:{Hash}\nzoe:{Hash}\n");
        await StartAsync("htpasswd = 'www/people'\n[sources.later]\nhtpasswd = 'later'\n[users.bob]\npassword = 'plain:own'");
        Assert.Equal("207 401 207 401 207", await StatusesAsync("ann:secret", "bob:secret", "bob:own", "eve:secret", "zoe:secret"));
        Assert.Equal("404", await CurlAsync("-o", "/dev/null", "-w", "%{http_code}", $"{_roost.Url()}/people"));

        _roost.Folder.Write("www/people", $"eve:{Hash}\n");

        await Wait.UntilAsync(async () => await StatusesAsync("ann:secret", "eve:secret") == "401 207");
    }

    [Fact]
    public async Task A_line_of_net_ftpserver_has_its_own_password_and_root()
    {
        var other = (await Tool.RunAsync("openssl", "passwd", "-1", "other")).Succeeded().Trim();
        _roost.Folder.Write("passwd", $"# people\n\nann:{Hash}:nobody\r\nann:{other}:nobody:{_roost.Folder["www"]}\n");
        _roost.Folder.Write("www/page", "");
        await StartAsync("ftpd_passwd = 'passwd'");

        await AssertOnlyAnnGetsInAsync();
        Assert.Equal("page", (await CurlAsync("-l", "-u", "ann:other", _roost.Url("ftp"))).Trim());
    }

    [Fact]
    public async Task A_password_file_is_heeded_while_the_configuration_is_broken_and_no_line_opens_the_whole_database()
    {
        _roost.Folder.Write("passwd", $"ann:{Hash}:nobody\n");
        await StartAsync("ftpd_passwd = 'passwd'");
        File.AppendAllText(_roost.Folder["roost.toml"], "\nbogus = 1");

        _roost.Folder.Write("passwd", $"zoe:{Hash}:nobody\nall:{Hash}:nobody:db:\n");

        Assert.Equal("401 207 403", await StatusesAsync("ann:secret", "zoe:secret", "all:secret"));
    }

    [Fact]
    public async Task Pam_judges_the_password_and_the_account()
    {
        _roost.Folder.Write("verify", """test "$(tr -d '\0')" = secret""");
        _roost.Folder.Write("pam/roost", $"""
            auth [success=1 default=ignore] pam_exec.so quiet expose_authtok /bin/sh {_roost.Folder["verify"]}
            auth requisite pam_deny.so
            auth required pam_permit.so
            account required pam_succeed_if.so quiet user in ann:root

            """);
        await StartAsync("pam = 'pam/roost'");

        await AssertOnlyAnnGetsInAsync(anyCase: false);
        Assert.Equal("401", await StatusesAsync("root:secret"));
    }

    [Theory]
    [InlineData("ldap", "")]
    [InlineData("ldaps", ", bind_dn = 'uid=eve,o=test', bind_password = 'secret'")]
    public async Task Ldap_finds_the_entry_and_signs_in_as_it(string scheme, string login)
    {
        await using var slapd = new Slapd();
        await slapd.StartAsync();
        _roost.Environment["LDAPTLS_CACERT"] = slapd.Certificate;
        var url = $"{scheme}://127.0.0.1:{(scheme == "ldap" ? slapd.Port : slapd.TlsPort)}";
        await StartAsync($"ldap = {{ url = '{url}', base = 'o=test', filter = '(ou=staff)'{login} }}");

        await AssertOnlyAnnGetsInAsync();
    }

    [Fact]
    public async Task A_directory_that_cannot_prove_who_it_is_gets_no_password()
    {
        await using var slapd = new Slapd();
        await slapd.StartAsync();
        await StartAsync($"ldap = {{ url = 'ldaps://127.0.0.1:{slapd.TlsPort}', base = 'o=test' }}");

        Assert.Equal("503", await StatusesAsync("ann:secret"));
    }

    [Fact]
    public async Task A_query_in_sqlite_gives_the_hash()
    {
        (await Tool.RunAsync("python3", "-c", "import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript(sys.argv[2])",
            _roost.Folder["people.db"], People)).Succeeded();
        await StartAsync($"sql = {{ file = 'people.db', query = '{Query}' }}");

        await AssertOnlyAnnGetsInAsync();
    }

    [Fact]
    public async Task A_query_in_postgres_gives_the_hash_and_a_source_that_is_down_lets_nobody_past()
    {
        await using var postgres = new Postgres();
        var address = await postgres.CreateAsync();
        await postgres.QueryAsync(address, People);
        _roost.Folder.Write("later", $"zoe:{Hash}\n");
        await StartAsync($"sql = {{ database = '{address}', query = '{Query}' }}\n[sources.later]\nhtpasswd = 'later'");
        await AssertOnlyAnnGetsInAsync();

        await postgres.StopAsync();

        Assert.Equal("503", await StatusesAsync("zoe:secret"));
        await Wait.UntilAsync(() => _roost.Output.Contains("sources.staff gave no answer", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("", "exactly one of")]
    [InlineData("htpasswd = 'none'", "cannot be read")]
    [InlineData("pam = 'no-such-service'", "no PAM service")]
    [InlineData("ldap = { url = 'ldap://127.0.0.1' }", "needs a `base`")]
    [InlineData("sql = { file = 'roost.toml', query = 'SELECT 1' }", "with @user in it")]
    public async Task Check_names_a_mistake(string source, string message)
    {
        _roost.Folder.Write("roost.toml", $"ftp.main.listen = '127.0.0.1:0'\n[sources.staff]\n{source}");

        var result = await _roost.CommandAsync("check");

        Assert.NotEqual(0, result.ExitCode);
        Assert.Contains(message, result.All, StringComparison.Ordinal);
    }

    private static async Task<string> CurlAsync(params string[] arguments) => (await Tool.RunAsync("curl", ["-sS", .. arguments])).Succeeded();

    private async Task AssertOnlyAnnGetsInAsync(bool anyCase = true)
    {
        await CurlAsync("-u", anyCase ? "ANN:secret" : "ann:secret", "-T", _roost.Folder["roost.toml"], $"{_roost.Url("ftp")}/sent");
        Assert.True(File.Exists(_roost.Folder["home/ann/sent"]));
        Assert.Equal("207", await StatusesAsync("ann:secret"));
        Assert.Equal("401 401 401 401 401 401 401", await StatusesAsync(
            "ann:wrong", "ann:", "eve:secret", "ａnn:secret", "ann)(uid=ann:secret", "x' OR name = 'ann:secret", "../ann:secret"));
        Assert.DoesNotContain("secret", _roost.Output, StringComparison.Ordinal);
    }

    private async Task<string> StatusesAsync(params string[] logins) => string.Join(' ', await Task.WhenAll(logins.Select(login =>
        CurlAsync("-u", login, "-X", "PROPFIND", "-H", "Depth: 0", "-o", "/dev/null", "-w", "%{http_code}", $"{_roost.Url()}/dav/"))));

    private Task StartAsync(string source) => _roost.StartAsync($$"""
        groups.staff = { root = "home/{user}", can = "all" }
        ftp.main = { listen = "127.0.0.1:0", users = "@staff" }
        web.main = { listen = "127.0.0.1:0", root = "www", paths = [{ match = "/dav", webdav = true }] }

        [sources.staff]
        groups = "staff"
        {{source}}
        """);
}
