using System.Text.Json;

namespace Roost.Interop.Tests.Proxying;

public sealed class AspNetTests
{
    [Fact]
    public async Task The_example_application_runs_and_is_replaced_when_it_is_published_again()
    {
        await using var roost = new RoostProcess();
        roost.Folder.Folder("shop");
        foreach (var file in Directory.EnumerateFiles(AppContext.BaseDirectory, "Shop.*"))
        {
            File.Copy(file, roost.Folder[$"shop/{Path.GetFileName(file)}"]);
        }

        await roost.StartAsync((await File.ReadAllTextAsync(Repository.PathOf("examples/aspnet/roost.toml")))
            .Replace("listen = \"localhost:8080\"", "listen_tls = \"127.0.0.1:0\"\ntls = \"self-signed\"", StringComparison.Ordinal));
        var site = roost.Url("https");

        var visit = await VisitAsync();
        var order = await CurlAsync("-i", "--json", """{"item":"green tea","count":2}""", $"{site}/shop/orders");

        Assert.Equal(("127.0.0.2", site), (visit.Client, visit.Site));
        Assert.Matches("""(?s)^HTTP/2 201.*location: /shop/orders/green%20tea\r.*"count":2""", order);
        await Wait.UntilAsync(() => roost.Output.Contains("Now listening on: http://127.0.0.1:", StringComparison.Ordinal));

        File.SetLastWriteTimeUtc(roost.Folder["shop/Shop.dll"], DateTime.UtcNow.AddSeconds(1));
        await Wait.UntilAsync(async () => (await VisitAsync()).Process != visit.Process);
        await Wait.UntilAsync(() => roost.Output.Contains("Application is shutting down", StringComparison.Ordinal));

        async Task<Visit> VisitAsync() => JsonSerializer.Deserialize<Visit>(await CurlAsync($"{site}/shop/visit"), JsonSerializerOptions.Web)!;
    }

    private static async Task<string> CurlAsync(params string[] arguments) =>
        (await Tool.RunAsync("curl", ["-sSfk", "--interface", "127.0.0.2", .. arguments])).Succeeded();

    private sealed record Visit(string Client, string Site, int Process);
}
