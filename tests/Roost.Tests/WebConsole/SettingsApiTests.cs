using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using Roost.Admin;

namespace Roost.Tests.WebConsole;

public sealed class SettingsApiTests : ConsoleTest
{
    [Fact]
    public async Task A_change_is_shown_saved_with_the_comments_and_live_at_once()
    {
        await StartAsync(rest: "# Keep this.\nstatus = 404 # and this");

        var trial = await ApiAsync("PUT settings/web.main.status", new { value = 410, dry_run = true });
        Assert.Contains("-status = 404 # and this\n+status = 410 # and this", (string?)trial["diff"], StringComparison.Ordinal);
        Assert.Equal(404, await StatusOfSiteAsync());
        await ApiAsync("PUT settings/web.main.status", new { value = 410, version = (string?)trial["version"] });

        Assert.Equal(Configuration(rest: "# Keep this.\nstatus = 410 # and this"), Folder.Read("roost.toml"));
        Assert.Equal(410, await StatusOfSiteAsync());
    }

    [Fact]
    public async Task A_warning_that_was_there_before_is_told_from_the_same_one_that_a_change_brings()
    {
        await StartAsync(rest: "[groups.late]\nquota = { soft = '2 MB', hard = '1 MB' }");

        var report = await ApiAsync("PUT settings/users.ann.quota", new { value = new { soft = "2 MB", hard = "1 MB" }, dry_run = true });

        Assert.Equal(["users.ann.quota ", "groups.late.quota true"],
            report["problems"]!.AsArray().Select(each => $"{each!["key"]} {each["standing"]}"));
    }

    [Fact]
    public async Task An_edit_made_meanwhile_is_noticed()
    {
        await StartAsync();
        var version = (string?)(await ApiAsync("GET settings"))["version"];
        Folder.Write("roost.toml", Configuration(rest: "# Somebody was here."));

        Assert.Equal(409, (await AskAsync("PUT settings/web.main.listing", new { value = true, version }, Root)).Status);
        Assert.Equal(Configuration(rest: "# Somebody was here."), Folder.Read("roost.toml"));
    }

    [Fact]
    public async Task A_bad_value_or_a_port_in_use_is_refused_by_its_key_and_nothing_is_saved()
    {
        await StartAsync(rest: Block("/a", ""));
        using var taken = new TcpListener(IPAddress.Loopback, 0);
        taken.Start();

        foreach (var (key, value) in new[] { ("web.main.paths.0.limits.rate", "fast"), ("web.main.listen", $"{taken.LocalEndpoint}"),
            ("server.data", "elsewhere") })
        {
            var refused = await AskAsync($"PUT settings/{key}", new { value }, Root);
            Assert.Equal((400, key), (refused.Status, (string?)refused.Json["problems"]![0]!["key"]));
        }

        Assert.Equal(Configuration(rest: Block("/a", "")), Folder.Read("roost.toml"));
    }

    [Fact]
    public async Task The_file_goes_out_and_comes_back_with_its_secrets_and_line_ends()
    {
        await Server.StartAsync(Configuration().ReplaceLineEndings("\r\n"));
        var text = (string)(await ApiAsync("GET config/files"))["files"]![0]!["text"]!;

        await ApiAsync("PUT config/files/roost.toml", new { text = text.ReplaceLineEndings("\n") + "listing = true\n" });

        Assert.Equal((Configuration() + "listing = true\n").ReplaceLineEndings("\r\n"), Folder.Read("roost.toml"));
        Assert.Equal(404, (await AskAsync("PUT config/files/www%2Findex.html", new { text }, Root)).Status);
    }

    [Fact]
    public async Task The_history_says_who_changed_what_and_survives_a_restart()
    {
        await StartAsync();
        await ApiAsync("PUT settings/web.main.listing", new { value = true });
        await new UserAdministration(Server.Source).RemoveAsync("ann");
        await Server.RestartAsync();

        Assert.Equal(
            [$"3 {Environment.UserName} (command line) users.ann", "2 root (API, 127.0.0.1) web.main.listing",
                "1 an edit of the files the first version"],
            (await ApiAsync("GET config/history")).AsArray().Select(each => $"{each!["number"]} {each["author"]} {each["summary"]}"));
    }

    [Fact]
    public async Task A_rollback_mends_a_file_that_does_not_parse_and_keeps_what_it_replaced()
    {
        await StartAsync();
        await Server.ReloadAsync(Configuration(rest: "an afternoon's work"));
        Assert.NotEmpty((await ApiAsync("GET status"))["reload_problems"]!.AsArray());

        await ApiAsync("POST config/rollback");

        Assert.Equal(Configuration(), Folder.Read("roost.toml"));
        Assert.Empty((await ApiAsync("GET status"))["reload_problems"]!.AsArray());
        Assert.Equal([true, false, true], (await ApiAsync("GET config/history")).AsArray().Select(each => (bool)each!["applied"]!));
        Assert.Contains("+an afternoon's work", (string?)(await ApiAsync("GET config/diff?number=2"))["diff"], StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_rollback_brings_deleted_includes_back_and_empties_later_ones()
    {
        Folder.Write("conf.d/old.toml", "[users.old]\nanonymous = true");
        await Server.StartAsync("include = 'conf.d/*.toml'\n" + Configuration());
        File.Delete(Folder["conf.d/old.toml"]);
        Folder.Write("conf.d/new.toml", "[users.new]\nanonymous = true");
        await ApiAsync("POST reload");

        await ApiAsync("POST config/rollback", new { number = 1 });

        Assert.Equal(["root", "ann", "old"], (await ApiAsync("GET users")).AsArray().Select(user => (string?)user!["name"]));
        await ApiAsync("POST config/rollback");
        Assert.Equal(["root", "ann", "new"], (await ApiAsync("GET users")).AsArray().Select(user => (string?)user!["name"]));
    }

    [Fact]
    public async Task A_site_is_added_with_its_folder_or_copied_with_its_blocks_and_secrets()
    {
        await StartAsync(rest: Block("/a", "signed_links.secret = 'a long enough secret to sign with'"));

        Assert.Equal(400, (await AskAsync("POST sites", new { name = "blog", settings = new { root = "sites/blog" } }, Root)).Status);
        Assert.False(Directory.Exists(Folder["sites"]));
        await ApiAsync("POST sites", new { name = "blog", settings = new { root = "sites/blog", listen = "127.0.0.1:0", hosts = "blog.test" } });
        await ApiAsync("POST sites", new { name = "twin", copy_of = "main", settings = new { hosts = "twin.test" } });

        Assert.True(Directory.Exists(Folder["sites/blog"]));
        Assert.Equal(3, Folder.Read("roost.toml").Split("a long enough secret").Length);
        Assert.Equal("web.main running, web.blog running, web.twin running, console running", await StatesAsync());
    }

    [Fact]
    public async Task No_folder_is_made_for_a_root_in_a_plug_in()
    {
        await StartAsync();
        Folder.Write("plugin:files", "A folder of this name cannot be made.");

        var refused = await AskAsync("POST sites", new { name = "p", settings = new { root = "plugin:files/a", listen = "127.0.0.1:0" } }, Root);

        Assert.Contains("No plug-in adds a file store `files`", refused.Detail, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_service_is_stopped_and_started_and_one_that_cannot_start_says_why()
    {
        await StartAsync();

        await ApiAsync("POST services/web.main/stop");
        Assert.Equal("web.main stopped, console running", await StatesAsync());
        await ApiAsync("POST services/web.main/start");
        Assert.Equal(Configuration(), Folder.Read("roost.toml"));
        await Server.ReloadAsync(Configuration(rest: "[ftp.main]\nlisten = 'nowhere'"));

        Assert.Equal("web.main running, ftp.main failed, console running", await StatesAsync());
        Assert.Contains("nowhere", (string?)(await ApiAsync("GET services"))[1]!["error"], StringComparison.Ordinal);
        Assert.Equal(404, (await AskAsync("POST services/users.ann/stop", null, Root)).Status);
    }

    [Fact]
    public async Task A_table_that_is_read_can_be_written_back()
    {
        await StartAsync();
        var ann = (await ApiAsync("GET settings/users.ann"))["value"]!.DeepClone();

        await ApiAsync("PUT settings/users.twin", new JsonObject { ["value"] = ann });

        Assert.Equal(403, (await AskAsync("GET status", null, Basic("twin", "hunter3"))).Status);
    }

    private async Task<string> StatesAsync() =>
        string.Join(", ", (await ApiAsync("GET services")).AsArray().Select(each => $"{each!["name"]} {each["state"]}"));

    private async Task<int> StatusOfSiteAsync()
    {
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        using var reply = await client.GetAsync(Server.Url("http", "web.main"));
        return (int)reply.StatusCode;
    }
}
