using System.Security.Cryptography;
using System.Text;
using Roost.Admin;

namespace Roost.Tests.Web;

public sealed class SignedLinkTests : ServerTest
{
    private const string Secret = "secret string";

    public SignedLinkTests() => Pages("/dl/a b.txt", "/dl/other.txt", "/dl/staff/x", "/dl/f", "/dl/f0");

    private string Now => $"{Clock.GetUtcNow().ToUnixTimeSeconds():x}";

    [Fact]
    public async Task A_link_in_abyss_format_works_for_its_file_until_it_expires()
    {
        await StartAsync();
        var prefix = $"/dl/{Md5($"{Secret}/a b.txt{Now}")}/{Now}";

        Assert.Equal("/dl/a b.txt", await Server.TextAsync($"{prefix}/a%20b.txt"));
        Assert.Equal(403, await Server.StatusAsync($"{prefix}/other.txt"));
        Assert.Equal(403, await Server.StatusAsync($"{prefix}/a%20b.txt/../other.txt"));
        Assert.Equal(403, await Server.StatusAsync("/dl/a%20b.txt"));
        Clock.Advance(TimeSpan.FromMinutes(61));
        Assert.Equal(410, await Server.StatusAsync($"{prefix}/a%20b.txt"));
    }

    [Fact]
    public async Task Digits_cannot_move_between_the_name_and_the_time()
    {
        await StartAsync();

        Assert.Equal(403, await Server.StatusAsync($"/dl/{Md5($"{Secret}/f0{Now}")}/0{Now}/f"));
    }

    [Fact]
    public async Task The_blocks_of_the_file_itself_still_hold()
    {
        await StartAsync();
        var link = $"/dl/{Md5($"{Secret}/staff/x{Now}")}/{Now}/staff/x";

        Assert.Equal((401, 200), (await Server.StatusAsync(link), await Server.StatusAsync(link, Ann)));
    }

    [Fact]
    public async Task A_link_can_be_tied_to_a_client_and_signed_with_hmac()
    {
        await StartAsync(", per_client = true, scheme = \"hmac-sha256\"");
        var signature = Convert.ToHexStringLower(HMACSHA256.HashData(Encoding.UTF8.GetBytes(Secret), Encoding.UTF8.GetBytes($"/f{Now}127.0.0.2")));
        var request = new RawRequest($"/dl/{signature}/{Now}/f");

        Assert.Equal((200, 403), ((await Server.AskAsync(request with { From = "127.0.0.2" })).Status, (await Server.AskAsync(request)).Status));
        Assert.Equal(403, (await Server.AskAsync(new($"/dl/{Md5($"{Secret}/f{Now}127.0.0.1")}/{Now}/f"))).Status);
    }

    [Fact]
    public async Task The_sign_command_makes_a_link_that_works()
    {
        await StartAsync(", per_client = true");
        var explainer = new Explainer(Server.Source);

        Assert.Equal("/dl/a b.txt", await Server.TextAsync(await explainer.SignAsync("http://example.org/dl/a b.txt", "127.0.0.1")));
        await Assert.ThrowsAsync<OperationException>(() => explainer.SignAsync("http://example.org/dl/f", from: null));
        await Assert.ThrowsAsync<OperationException>(() => explainer.SignAsync("http://example.org/f", "127.0.0.1"));
    }

#pragma warning disable CA5351 // It is the format under test.
    private static string Md5(string text) => Convert.ToHexStringLower(MD5.HashData(Encoding.UTF8.GetBytes(text)));
#pragma warning restore CA5351

    private Task StartAsync(string more = "") =>
        Server.StartSiteAsync(
            Block("/dl", $"signed_links = {{ secret = \"{Secret}\"{more} }}") + Block("/dl/staff", "users = \"@staff\"") + Accounts);
}
