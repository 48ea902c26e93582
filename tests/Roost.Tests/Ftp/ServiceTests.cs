using System.Net;
using Roost.Access;
using Roost.Configuration;
using Roost.Ftp;
using Roost.Services;
using Roost.Setup;

namespace Roost.Tests.Ftp;

/// <summary>What is decided without a connection: the checks of a configuration, and explanations.</summary>
public sealed class ServiceTests : IDisposable
{
    private const string Outside = "198.51.100.1";

    private const string Accounts = """
        [[users.ann.paths]]
        match = "/site"
        root = "home/www"
        can = "list"
        [[users.ann.paths]]
        match = "/near"
        clients = ["local"]
        [users.anonymous]
        anonymous = true
        root = "home"
        [users.off]
        password = "plain:x"
        enabled = false
        [users.mute]
        """;

    private readonly TempFolder _files = new();

    [Theory]
    [InlineData("require_tls = true", "`require_tls` needs a certificate")]
    [InlineData("active = false\npassive = false", "nothing can be transferred")]
    [InlineData("passive_ports = '50100-50000'", "not a range of ports")]
    [InlineData("passive_ports = '20-30'", "not a range of ports")]
    [InlineData("public_address = '0.0.0.0'", "not an IPv4 address")]
    [InlineData("public_address = '2001:db8::1'", "not an IPv4 address")]
    [InlineData("fallback_encoding = 'klingon'", "not an encoding")]
    [InlineData("fallback_encoding = 'utf-16'", "not an encoding")]
    [InlineData("fallback_encoding = 'IBM037'", "not an encoding")]
    [InlineData("limits = { login_attempts = 0 }", "login_attempts")]
    [InlineData("greeting = '{% if %}'", "not valid Liquid")]
    [InlineData("welcome = { text = 'a', file = 'b' }", "either `text` or `file`")]
    [InlineData("language = 'de'", "no replies in `de`")]
    [InlineData("languages = { de = 'roost.toml' }", "Line 1 of roost.toml is not a translation")]
    [InlineData("commands = [{ match = 'DELETE' }]", "neither a command nor a class")]
    [InlineData("commands = [{ match = '*', arguments = 'a)|(b' }]", "regular expression")]
    [InlineData("logins = [{ users = '@none', max = 1 }]", "no group `none`")]
    [InlineData("listing.time_zone = 'Mars/Olympus'", "not a time zone")]
    [InlineData("search_path = 'pub'", "Begin it with a slash")]
    [InlineData("archives.programs = { Z = 'cat' }", "not a suffix")]
    [InlineData("exec.x = 'no-such-program'", "not installed")]
    public async Task A_setting_that_cannot_work_is_an_error(string service, string problem)
    {
        var reading = await ReadAsync(FtpSite.Toml(service));
        Assert.Null(reading.Snapshot);
        Assert.Contains(problem, Assert.Single(reading.Diagnostics.InFileOrder()).ToString(), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(":21", "", true)]
    [InlineData(":21", "tls = 'self-signed'\nrequire_tls = false", true)]
    [InlineData(":21", "tls = 'self-signed'", false)]
    [InlineData(":21", "clients = ['local']", false)]
    [InlineData(":21", "users = ['!ann', '*']", false)]
    [InlineData("localhost:21", "", false)]
    public async Task Passwords_that_can_cross_the_network_in_the_clear_get_a_warning(string address, string service, bool warns)
    {
        var reading = await ReadAsync(FtpSite.Toml(service, "[users.anonymous]\nanonymous = true", $"listen = '{address}'"));
        Assert.NotNull(reading.Snapshot);
        Assert.Equal(warns, reading.Diagnostics.InFileOrder().Any(found => found.ToString().Contains("unencrypted", StringComparison.Ordinal)));
    }

    [Theory]
    [InlineData("", "ann", "/f", Outside, false, 226, null)]
    [InlineData("", "ann", "/site", Outside, false, 226, null)]
    [InlineData("", "ann", "/none", Outside, false, 550, "result")]
    [InlineData("", "ann", "/site/page", Outside, false, 550, "rights")]
    [InlineData("", "ann", "/near/f", Outside, false, 550, "clients")]
    [InlineData("", "off", "/f", Outside, false, 530, "account")]
    [InlineData("", "mute", "/f", Outside, false, 530, "account")]
    [InlineData("", "ann", "/f", Outside, true, 502, "tls")]
    [InlineData("clients = ['lan']", "ann", "/f", Outside, false, 421, "clients")]
    [InlineData("users = ['ann']", null, "/f", Outside, false, 530, "users")]
    [InlineData(FtpSite.Tls, "ann", "/f", Outside, false, 530, "tls")]
    [InlineData(FtpSite.Tls, "ann", "/f", Outside, true, 226, null)]
    [InlineData(FtpSite.Tls, "ann", "/f", "127.0.0.1", false, 226, null)]
    [InlineData(FtpSite.Tls, null, "/f", Outside, false, 226, null)]
    [InlineData(FtpSite.Tls + "\nrequire_tls = true", null, "/f", "127.0.0.1", false, 530, "tls")]
    [InlineData(FtpSite.Tls + "\nrequire_tls = false", "ann", "/f", Outside, false, 226, null)]
    public async Task An_explanation_names_the_step_that_refuses(
        string service, string? user, string path, string client, bool tls, int code, string? topic)
    {
        var (given, steps) = await ExplainAsync(service, user, path, client, tls);
        Assert.Equal((code, topic), (given, steps.FirstOrDefault(step => step.Verdict == Verdict.Refuses)?.Topic));
    }

    [Fact]
    public async Task An_explanation_names_the_lines_and_the_file()
    {
        var (_, steps) = await ExplainAsync("", "ann", "/site/page", Outside, tls: false);
        Assert.Equal(
        [
            ("account", "ann signs in with a password", 4), ("block", "/site", 9), ("mount", $"/site is {_files["home/www"]}", 10),
            ("file", _files["home/www/page"], null), ("rights", "ann can list", 11), ("result", "Permission denied.", null),
        ], steps.Select(step => (step.Topic, step.Text, step.Origin?.Line)));
    }

    public void Dispose() => _files.Dispose();

    private Task<Reading> ReadAsync(string toml) => ConfigurationLoader.InspectAsync(ConfigurationSource.At(_files.Write("roost.toml", toml)));

    private async Task<(int Code, IReadOnlyList<Step> Steps)> ExplainAsync(string keys, string? user, string path, string client, bool tls)
    {
        Array.ForEach(["home/f", "home/near/f", "home/www/page"], file => _files.Write(file, "x"));
        var service = (await ReadAsync(FtpSite.Toml(keys, Accounts))).Snapshot!.Ftp.All[0];
        var (account, explanation) = (user is null ? null : service.Commons.Accounts.Find(user), new Explanation());
        return (FtpExplainer.Explain(service, VirtualPath.Of(path), account, IPAddress.Parse(client), tls, explanation), explanation.Steps);
    }
}
