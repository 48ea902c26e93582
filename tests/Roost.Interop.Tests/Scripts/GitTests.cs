using System.Security.Cryptography;

namespace Roost.Interop.Tests.Scripts;

public sealed class GitTests : IAsyncDisposable
{
    private readonly RoostProcess _roost = new();

    public ValueTask DisposeAsync() => _roost.DisposeAsync();

    [Theory]
    [InlineData("http")]
    [InlineData("https")]
    public async Task A_large_push_and_a_clone_go_through_git_http_backend(string scheme)
    {
        var content = RandomNumberGenerator.GetBytes(30_000_000);
        await GitAsync("init", "--bare", "-b", "main", "repositories/site.git");
        await _roost.StartAsync($$"""
            [users.ann]
            password = "plain:secret"

            [web.main]
            listen = "127.0.0.1:0"
            listen_tls = "127.0.0.1:0"
            tls = "self-signed"
            users = "ann"
            rewrites = [{ from = '^/git/(.*)', to = "/backend/git-http-backend/$1" }]

            [[web.main.paths]]
            match = "/backend"
            root = "{{(await GitAsync("--exec-path")).Trim()}}"
            status = 404

            [[web.main.paths]]
            match = "/backend/git-http-backend"
            status = 200
            cgi = { environment = { GIT_PROJECT_ROOT = "{{_roost.Folder["repositories"]}}", GIT_HTTP_EXPORT_ALL = "1" } }
            """);
        var url = $"{_roost.Url(scheme)}/git/site.git".Replace("://", "://ann:secret@", StringComparison.Ordinal);
        _roost.Folder.Write("work/large.bin", content);
        await GitAsync("init", "-b", "main", "work");
        await GitAsync("-C", "work", "add", ".");
        await GitAsync("-C", "work", "commit", "-m", "Add a large file");

        await GitAsync("-C", "work", "push", url, "main");
        await GitAsync("clone", url, "copy");

        Assert.True(content.SequenceEqual(File.ReadAllBytes(_roost.Folder["copy/large.bin"])));
    }

    private async Task<string> GitAsync(params string[] arguments)
    {
        var git = new Tool("git")
        {
            Folder = _roost.Folder.Path,
            Environment = new Dictionary<string,
                string>
            { ["GIT_CONFIG_GLOBAL"] = "/dev/null", ["GIT_CONFIG_SYSTEM"] = "/dev/null", ["GIT_SSL_NO_VERIFY"] = "1" },
        };
        return (await git.RunAsync(["-c", "user.name=Test", "-c", "user.email=test@example.org", .. arguments])).Succeeded();
    }
}
