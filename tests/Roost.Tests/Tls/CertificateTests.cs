using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Roost.Setup;

namespace Roost.Tests.Tls;

public sealed class CertificateTests : ServerTest
{
    private static readonly PbeParameters Encryption = new(PbeEncryptionAlgorithm.Aes128Cbc, HashAlgorithmName.SHA256, 1000);

    public CertificateTests()
    {
        WritePair("one");
        WritePair("two");
    }

    [Theory]
    [InlineData("cert = 'one.pem', key = 'one.key'")]
    [InlineData("cert = 'one.both'")]
    [InlineData("cert = 'one.key', key = 'one.pem'")]
    [InlineData("cert = 'one.pem', key = 'one.locked', password = 'open'")]
    [InlineData("cert = 'one.pfx', password = 'open'")]
    public async Task The_certificate_is_chosen_by_the_name_that_the_client_asks_for(string files)
    {
        await Server.StartAsync(Site("two", "{ cert = 'two.both' }") + Site("one", $"{{ {files} }}") + Site("three", "'self-signed'"));

        Assert.Equal("CN=one", (await PresentedAsync("ONE.example")).Subject);
        Assert.Equal("CN=two", (await PresentedAsync("unknown.example")).Subject);
        Assert.True((await PresentedAsync("three.example")).MatchesHostname("three.example"));
    }

    [Theory]
    [InlineData("{ cert = 'one.pem', key = 'two.key' }", "The key does not match the certificate for CN=one")]
    [InlineData("{ cert = 'one.key' }", "There is no certificate")]
    [InlineData("{ cert = 'roost.toml' }", "not PEM, DER or PFX")]
    [InlineData("{ cert = 'one.pem', key = 'roost.toml' }", "roost.toml: The file is not PEM")]
    [InlineData("{ cert = 'www' }", "cannot be read")]
    [InlineData("{ cert = 'one.pem' }", "no private key")]
    [InlineData("{ cert = 'one.pem', key = 'one.locked' }", "is encrypted")]
    [InlineData("{ cert = 'one.pem', key = 'one.locked', password = 'hunter2' }", "password is wrong")]
    [InlineData("{ cert = 'one.pfx', password = 'hunter2' }", "Check its `password`")]
    [InlineData("{ cert = 'none.pem' }", "does not exist")]
    [InlineData("{ key = 'one.key' }", "either a certificate file or an issuer")]
    [InlineData("'automatic'", "`automatic` is not one of")]
    [InlineData("{ issuer = 'auto', cert = 'one.both' }", "do not go together")]
    [InlineData("{ cert = 'one.both', key_type = 'rsa' }", "do not go together")]
    [InlineData("{ cert = 'one.both', copy_to = 'a.pem' }", "do not go together")]
    [InlineData("{ stored = 'shop' }", "The store has no certificate `shop`")]
    [InlineData("{ cert = 'one.both', protocols = '1.0' }", "not a version of TLS that Roost speaks")]
    [InlineData("{ cert = 'one.both', protocols = '1.2', profile = 'modern' }", "Keep one of the two")]
    [InlineData("{ cert = 'one.both', ciphers = 'TLS_RSA_WITH_NULL_SHA' }", "not a cipher suite that Roost offers")]
    [InlineData("{ cert = 'one.both', profile = 'modern', ciphers = 'ECDHE-RSA-AES128-GCM-SHA256' }", "No version of TLS is left")]
    [InlineData("{ cert = 'one.both', client_certificates = 'required' }", "`client_trust`")]
    [InlineData("{ cert = 'one.both', client_trust = 'one.key' }", "no root certificate")]
    public async Task Files_that_cannot_be_used_are_reported_without_their_password(string tls, string message)
    {
        var report = await CheckAsync(Site("one", tls));

        Assert.Contains(message, report, StringComparison.Ordinal);
        Assert.DoesNotContain("hunter2", report, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("bücher.example", "xn--bcher-kva.example")]
    [InlineData("*.bücher.example", "www.xn--bcher-kva.example")]
    public async Task A_site_with_an_international_name_gets_its_own_certificate(string hosts, string asked)
    {
        await Server.StartAsync(Site("two", "{ cert = 'two.both' }")
            + Site("one", "{ cert = 'one.both' }").Replace("one.example", hosts, StringComparison.Ordinal));

        Assert.Equal("CN=one", (await PresentedAsync(asked)).Subject);
    }

    [Fact]
    public async Task A_renewed_certificate_is_taken_up_and_the_key_is_never_served()
    {
        await Server.StartAsync(
            "[web.one]\nlisten = '127.0.0.1:0'\nlisten_tls = '127.0.0.1:0'\nroot = '.'\ntls = { cert = 'one.pem', key = 'one.key' }");

        File.Copy(Folder["two.pem"], Folder["one.pem"], overwrite: true);
        await Wait.UntilAsync(() => Server.Server.Status().ReloadProblems.Count > 0);
        Assert.Equal("CN=one", (await PresentedAsync("")).Subject);
        File.Copy(Folder["two.key"], Folder["one.key"], overwrite: true);

        await Wait.UntilAsync(async () => (await PresentedAsync("")).Subject == "CN=two");
        Assert.Equal(404, await Server.StatusAsync("/one.key"));
    }

    [Fact]
    public async Task A_self_signed_certificate_stays_the_same_over_restarts_until_it_nears_its_end()
    {
        await Server.StartAsync(Site("one", "'self-signed'"));
        var first = await PresentedAsync("one.example");

        await Server.RestartAsync();
        Assert.Equal(first, await PresentedAsync("one.example"));
        Assert.All(Directory.GetFiles(Folder["data"], "roost.db*"),
            file => Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(file)));

        await Server.Server.DisposeAsync();
        Clock.Advance(TimeSpan.FromDays(800));
        await Server.RestartAsync();
        Assert.NotEqual(first.Thumbprint, (await PresentedAsync("one.example")).Thumbprint);
    }

    [Fact]
    public async Task A_self_signed_certificate_is_renewed_while_the_server_runs()
    {
        await Server.StartAsync(Site("one", "'self-signed'"));
        var first = await PresentedAsync("one.example");

        // Advancing all the way would fire every timer of those years.
        Clock.AdjustTime(Clock.GetUtcNow().AddDays(799));
        Clock.Advance(TimeSpan.FromDays(1));

        var second = await PresentedAsync("one.example");
        Assert.True(second.NotAfter > first.NotAfter.AddDays(700));
        Assert.Equal(first.Issuer, second.Issuer);
    }

    [Fact]
    public async Task One_that_an_earlier_release_kept_in_a_file_serves_on()
    {
        var pinned = Pki.Localhost();
        Folder.Write($"data/tls/self-signed-{Convert.ToHexStringLower(SHA256.HashData("one.example"u8), 0, 16)}.pem", pinned.WholePem);

        await Server.StartAsync(Site("one", "'self-signed'"));

        Assert.Equal(pinned.Leaf.Thumbprint, (await PresentedAsync("one.example")).Thumbprint);
    }

    [Fact]
    public async Task A_key_is_never_served_whichever_file_holds_it()
    {
        await Server.StartAsync("""
            [web.one]
            listen = '127.0.0.1:0'
            root = '.'
            tls = { cert = 'one.key', key = 'one.pem' }
            [ftp.two]
            listen = '127.0.0.1:0'
            tls = { issuer = 'self-signed', copy_to = 'shared/{host}.pem' }
            """);

        Assert.StartsWith("-----BEGIN PRIVATE KEY", Folder.Read("shared/localhost.pem"), StringComparison.Ordinal);
        Assert.Equal((404, 404), (await Server.StatusAsync("/one.key"), await Server.StatusAsync("/shared/localhost.pem")));
    }

    [Fact]
    public async Task One_that_was_signed_while_the_clock_was_ahead_is_told_with_its_remedy()
    {
        var now = Clock.GetUtcNow();
        Clock.AdjustTime(now.AddDays(4000));
        await Server.StartAsync(Site("one", "'self-signed'"));

        Clock.AdjustTime(now);

        var remedy = Assert.Single(Server.Server.Status().Warnings!).Split('`')[1];
        await new Roost.Admin.RenewCertificate(remedy["roost cert renew ".Length..]).PerformAsync(Server.Server);
        Assert.Empty(Server.Server.Status().Warnings!);
        Assert.True((await PresentedAsync("one.example")).NotBefore < now);
    }

    [Fact]
    public async Task An_end_that_comes_near_is_told_in_the_log_the_status_and_the_check()
    {
        var configuration = Site("one", "{ cert = 'ending.pem' }");
        Folder.Write("ending.pem", Pki.Localhost(TimeSpan.FromDays(90), Clock.GetUtcNow().AddDays(-55)).WholePem);
        await Server.StartAsync(configuration);
        Assert.Empty(Server.Server.Status().Warnings!);

        Clock.Advance(TimeSpan.FromDays(10));

        await Wait.UntilAsync(() => Server.Errors.Contains("ending.pem) expires on", StringComparison.Ordinal));
        Assert.Contains("expires on", Assert.Single(Server.Server.Status().Warnings!), StringComparison.Ordinal);
        Folder.Write("ending.pem", Pki.Localhost(TimeSpan.FromDays(90), Clock.GetUtcNow().AddDays(-80)).WholePem);
        Assert.Contains("expires on", await CheckAsync(configuration), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("", "needs the names")]
    [InlineData("hosts = 'www?.example.org'", "No certificate can name")]
    [InlineData("hosts = 'nas.local'", "Let's Encrypt has no certificate for nas.local")]
    [InlineData("hosts = '*.example.org'", "to be made by hand")]
    [InlineData("hosts = 'example.org'\n[acme]\ndirectory = 'http://acme.example.org/dir'", "not an https URL")]
    [InlineData("hosts = 'example.org'\n[acme]\nemail = 'ann'", "not an e-mail address")]
    [InlineData("hosts = 'example.org'\n[acme.dns]\nserver = '127.0.0.1'", "incomplete")]
    [InlineData("hosts = 'example.org'\n[acme]\nexternal_account = { key_id = 'a', secret = 'hunter2!' }", "not in Base64")]
    public async Task What_keeps_a_certificate_from_being_ordered_is_found_by_the_check(string settings, string message)
    {
        var report = await CheckAsync($"[web.main]\nroot = 'www'\ntls = 'auto'\n{settings}");

        Assert.Contains(message, report, StringComparison.Ordinal);
        Assert.DoesNotContain("hunter2", report, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Automatic_certificates_bring_the_usual_ports_and_the_redirect()
    {
        Assert.Equal("", await CheckAsync("[web.main]\nroot = 'www'\ntls = 'auto'\nhosts = ['example.org', 'www.example.org']"));

        var site = Assert.Single((await ConfigurationLoader.InspectAsync(Server.Source)).Snapshot!.Web.All);
        Assert.Equal(["http 80", "https 443"], site.Bindings.Select(each => $"{each.Endpoint.Scheme} {each.Endpoint.Address.Port}").Distinct());
        Assert.True(site.Rules.Options.RedirectToTls);
        Assert.False(Directory.Exists(Folder["data"]));
    }

    private static string Site(string name, string tls) =>
        $"[web.{name}]\nlisten_tls = '127.0.0.1:0'\nhosts = '{name}.example'\nroot = 'www'\ntls = {tls}\n";

    private void WritePair(string name)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        using var certificate = new CertificateRequest($"CN={name}", key, HashAlgorithmName.SHA256)
            .CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));
        Folder.Write($"{name}.pem", certificate.ExportCertificatePem());
        Folder.Write($"{name}.key", key.ExportECPrivateKeyPem());
        Folder.Write($"{name}.both", $"{key.ExportPkcs8PrivateKeyPem()}\r\n{certificate.ExportCertificatePem()}");
        Folder.Write($"{name}.locked", key.ExportEncryptedPkcs8PrivateKeyPem("open", Encryption));
        Folder.Write($"{name}.pfx", certificate.ExportPkcs12(Encryption, "open"));
    }

    private Task<X509Certificate2> PresentedAsync(string name) => Presented.AtAsync(Server.Url("https"), name);
}
