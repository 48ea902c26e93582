using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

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
    [InlineData("{ cert = 'one.key', key = 'one.pem' }", "swapped?")]
    [InlineData("{ cert = 'one.pem' }", "no private key")]
    [InlineData("{ cert = 'one.pem', key = 'one.locked' }", "is encrypted")]
    [InlineData("{ cert = 'one.pem', key = 'one.locked', password = 'hunter2' }", "password is wrong")]
    [InlineData("{ cert = 'one.pfx', password = 'hunter2' }", "check its `password`")]
    [InlineData("{ cert = 'none.pem' }", "does not exist")]
    [InlineData("{ key = 'one.key' }", "either a certificate file or an issuer")]
    [InlineData("'auto'", "`auto` is not one of")]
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
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(Assert.Single(Directory.GetFiles(Folder["data/tls"]))));

        await Server.Server.DisposeAsync();
        Clock.Advance(TimeSpan.FromDays(800));
        await Server.RestartAsync();
        Assert.NotEqual(first.Thumbprint, (await PresentedAsync("one.example")).Thumbprint);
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

    private async Task<X509Certificate2> PresentedAsync(string name)
    {
        await using var tls = new SslStream(new NetworkStream(await Server.ConnectAsync("https"), ownsSocket: true));
        await tls.AuthenticateAsClientAsync(new SslClientAuthenticationOptions
        {
            TargetHost = name,
            AllowTlsResume = false,
            RemoteCertificateValidationCallback = (_, certificate, _, _) => certificate is not null,
        });
        return X509CertificateLoader.LoadCertificate(tls.RemoteCertificate!.GetRawCertData());
    }
}
