using System.Diagnostics;

namespace Roost.Interop.Tests.Accounts;

/// <summary>An OpenLDAP server of a test's own, with TLS. Ann and eve have the password "secret", and only ann is staff.</summary>
internal sealed class Slapd : IAsyncDisposable
{
    private readonly TempFolder _folder = new();
    private Process? _process;

    public int Port { get; } = SparePorts.Take();

    public int TlsPort { get; } = SparePorts.Take();

    public string Certificate => _folder["cert.pem"];

    public async Task StartAsync()
    {
        (await Tool.RunAsync("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=127.0.0.1", "-addext",
            "subjectAltName=IP:127.0.0.1", "-keyout", _folder["key.pem"], "-out", Certificate)).Succeeded();
        _folder.Folder("data");
        _folder.Write("slapd.conf", $"""
            include /etc/ldap/schema/core.schema
            include /etc/ldap/schema/cosine.schema
            TLSCertificateFile {Certificate}
            TLSCertificateKeyFile {_folder["key.pem"]}
            allow bind_anon_dn
            database ldif
            suffix o=test
            directory {_folder["data"]}
            """);
        _folder.Write("people.ldif", "dn: o=test\nobjectClass: organization\no: test\n" + Person("ann", "staff") + Person("eve", "guest"));
        (await Tool.RunAsync("slapadd", "-f", _folder["slapd.conf"], "-l", _folder["people.ldif"])).Succeeded();
        _process = new Tool("slapd").Start(["-d", "0", "-f", _folder["slapd.conf"], "-h", $"ldap://127.0.0.1:{Port} ldaps://127.0.0.1:{TlsPort}"]);
        await Wait.UntilAsync(async () => (await Tool.RunAsync("ldapwhoami", "-x", "-H", $"ldap://127.0.0.1:{Port}")).ExitCode == 0);
    }

    public async ValueTask DisposeAsync()
    {
        await Tool.EndAsync(_process);
        _folder.Dispose();
    }

    private static string Person(string name, string unit) =>
        $"\ndn: uid={name},o=test\nobjectClass: account\nobjectClass: simpleSecurityObject\nuid: {name}\nou: {unit}\nuserPassword: secret\n";
}
