using System.Security.Cryptography;

namespace Roost.Interop.Tests.Proxying;

public sealed class ForwardProxyTests
{
    private const string Addresses = "listen = \"127.0.0.1:0\"\nlisten_tls = \"127.0.0.1:0\"\ntls = \"self-signed\"";

    [Fact]
    public async Task Curl_signs_in_and_fetches_by_URL_and_by_tunnel_with_and_without_TLS()
    {
        await using RoostProcess origin = new(), proxy = new();
        var content = RandomNumberGenerator.GetBytes(3_000_000);
        origin.Folder.Write("www/a.bin", content);
        await origin.StartAsync($"[web.main]\n{Addresses}\nroot = \"www\"");
        await proxy.StartAsync($$"""
            users.ann.password = "plain:secret"
            [web.gateway]
            {{Addresses}}
            forward_proxy = { clients = "local", users = "ann", destinations = "127.0.0.1", connect_ports = {{origin.Port("https")}} }
            """);

        foreach (var (toProxy, toOrigin) in new[] { ("http", "http"), ("http", "https"), ("https", "http"), ("https", "https") })
        {
            var copy = proxy.Folder[$"{toProxy}-{toOrigin}"];
            (await Tool.RunAsync("curl", "-sSfk", "--proxy-insecure", "--proxy-anyauth", "-U", "ann:secret", "-x", proxy.Url(toProxy), "-o", copy,
                $"{origin.Url(toOrigin)}/a.bin")).Succeeded();
            Assert.Equal(content, await File.ReadAllBytesAsync(copy));
        }
    }
}
