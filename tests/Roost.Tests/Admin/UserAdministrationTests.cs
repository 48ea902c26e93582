using System.Text;
using Roost.Admin;

namespace Roost.Tests.Admin;

public sealed class UserAdministrationTests : ServerTest
{
    private UserAdministration Users => new(Server.Source);

    [Fact]
    public async Task Each_change_is_live_when_it_returns()
    {
        Pages("/a");
        await Server.StartSiteAsync("users = '*'");

        await Users.AddAsync(User("ann"));
        Assert.Equal(200, await Server.StatusAsync("/a", Ann));
        await Users.SetPasswordAsync("ANN", "other");
        Assert.Equal((401, 200), (await Server.StatusAsync("/a", Ann), await Server.StatusAsync("/a", RawHttp.Basic("ann", "other"))));
        await Users.RemoveAsync("ann");
        Assert.Equal(401, await Server.StatusAsync("/a", RawHttp.Basic("ann", "other")));
    }

    [Fact]
    public async Task An_edit_keeps_encoding_comments_permissions_and_links()
    {
        var text = "# Über uns\r\n[web.main]   # the site\r\nlisten = ':80'\r\nroot = 'www'\r\n";
        var real = Folder.Write("real.toml", [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(text)]);
        File.SetUnixFileMode(real, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.GroupRead);
        Folder.Link("roost.toml", "real.toml");

        await Users.AddAsync(User("a.b \"c\"") with { Root = "home/${x}", Can = ["list", "upload"] });

        Assert.StartsWith("\uFEFF" + text, Encoding.Unicode.GetString(File.ReadAllBytes(real)), StringComparison.Ordinal);
        Assert.True(File.GetUnixFileMode(real).HasFlag(UnixFileMode.GroupRead));
        var listed = Assert.Single(await Users.ListAsync());
        Assert.Equal(("a.b \"c\"", "home/${x}", "list upload"), (listed.Name, listed.Root, string.Join(' ', listed.Can)));
    }

    [Fact]
    public async Task An_account_is_edited_in_the_file_that_has_it()
    {
        Folder.Write("roost.toml", "include = 'users.toml'\n" + TestServer.Site("") + "[[users.ann.paths]]\nmatch = '/a'\n");
        Folder.Write("users.toml", "users.ann = { password = 'plain:old' }\n[users.bob]\npassword = 'plain:x'\n");

        await Users.SetPasswordAsync("ann", "new");
        Assert.DoesNotContain("old", Folder.Read("users.toml"), StringComparison.Ordinal);
        await Users.RemoveAsync("ann");

        Assert.Equal("bob", Assert.Single(await Users.ListAsync()).Name);
    }

    [Fact]
    public async Task Edits_at_the_same_time_lose_nothing()
    {
        Folder.Write("roost.toml", TestServer.Site(""));

        await Task.WhenAll(Enumerable.Range(0, 4).Select(number => Task.Run(() => Users.AddAsync(User($"user{number}")))));

        Assert.Equal(4, (await Users.ListAsync()).Count);
    }

    [Theory]
    [InlineData("JEFF", "secret", "read", "already")]
    [InlineData("a:b", "secret", "read", "cannot be the name")]
    [InlineData("new", "", "read", "is empty")]
    [InlineData("new", "secret", "uplaod", "Did you mean `upload`?")]
    public async Task A_bad_account_changes_nothing(string name, string password, string can, string message)
    {
        var text = TestServer.Site(Accounts);
        Folder.Write("roost.toml", text);

        var error = await Assert.ThrowsAsync<OperationException>(() => Users.AddAsync(User(name) with { Password = password, Can = [can] }));

        Assert.Contains(message, error.Message, StringComparison.Ordinal);
        Assert.Equal(text, Folder.Read("roost.toml"));
    }

    private static NewUser User(string name) => new(name, "secret", Root: null, Can: [], Groups: [], Admin: false);
}
