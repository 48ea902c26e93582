using System.Text.RegularExpressions;
using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace Roost.Interop.Tests.Administration;

public sealed class ConsoleTests : IAsyncDisposable
{
    private const string Markup = "<img src=x onerror=alert(1)>";

    private const string Furnished = """
        console.listen = "127.0.0.1:0"
        users.admin = { password = "plain:secret", admin = true }
        users.ann = { password = "plain:secret", root = "home", quota = "1 MB", can = "all", groups = "staff" }
        groups.staff = {}
        mail = { domains = "example.test", hostname = "mail.example.test" }
        smtp.main.listen = "127.0.0.1:0"
        ftp.main.listen = "127.0.0.1:0"

        [web.main]
        listen = "127.0.0.1:0"
        root = "www"
        tls = "self-signed"
        php = true

        [[web.main.paths]]
        match = "/first"
        status = 410
        """;

    private readonly RoostProcess _roost = new();
    private readonly Chromium _chromium = new();
    private IPage _page = null!;

    /// <summary>The dialog in front, or else the page.</summary>
    private ILocator Front => _page.Locator("#app, dialog").Last;

    public async ValueTask DisposeAsync()
    {
        await using (_roost)
        {
            await _chromium.DisposeAsync();
        }
    }

    [Fact]
    public async Task From_the_first_start_to_a_site_a_user_a_live_upload_a_mistake_and_a_rollback()
    {
        await _roost.LaunchAsync("run");
        await SignInAsync(Regex.Match(_roost.Output, @"Password: (\w+)").Groups[1].Value);

        await GoAsync("Sites");
        await ClickAsync("Add a site");
        await FillAsync(("Name", "blog"), ("Host names", "blog.test"));
        await ClickAsync("Add a site");
        await Expect(_page.Locator("h1")).ToHaveTextAsync("web.blogRunning");

        await GoAsync("Users");
        await ClickAsync("Add a user");
        await FillAsync(("Name", "ann"), ("Password", "her secret"), ("Folder", "sites/blog"), ("Quota", "50 MB"));
        await ClickAsync("Add a user");
        await Expect(_page.Locator("h1")).ToHaveTextAsync("ann");

        // The upload lasts until the test closes its input.
        await GoAsync("Activity");
        using var upload = new Tool("curl").Start(["-sS", "-u", "ann:her secret", "-T", "-", $"{_roost.Url("ftp")}/{Uri.EscapeDataString(Markup)}"]);
        var row = _page.Locator("tr", new() { HasText = $"STOR /{Markup}" });
        foreach (var shown in new[] { "1 MB", "2 MB" })
        {
            await upload.StandardInput.BaseStream.WriteAsync(new byte[1_015_808]);
            await Expect(row).ToContainTextAsync(new Regex($"ann.*{shown}.*B/s"));
        }

        upload.StandardInput.Close();
        await Expect(row).ToHaveCountAsync(0);
        Assert.Equal("200", await StatusAsync($"/{Uri.EscapeDataString(Markup)}"));
        await GoAsync("Logs");
        await _page.GetByLabel("File").SelectOptionAsync("ftp-main.log");
        await Expect(_page.Locator("pre")).ToContainTextAsync("onerror=alert(1)");

        // A value that is wrong is not saved. One that is valid, and a mistake, is.
        await GoAsync("Sites");
        await GoAsync("web.blog");
        await FillAsync(("Root", "nowhere"));
        await ClickAsync("Review and save");
        await Expect(_page.Locator(".setting", new() { Has = _page.GetByLabel("Root", new() { Exact = true }) }))
            .ToContainTextAsync("does not exist");
        await FillAsync(("Root", "www"));
        await SaveAsync("+root = \"www\"");
        Assert.Equal("404", await StatusAsync($"/{Uri.EscapeDataString(Markup)}"));

        await GoAsync("Settings");
        await GoAsync("History");
        await Expect(_page.Locator("tbody tr").First).ToContainTextAsync(new Regex(@"admin \(console, .*web\.blog\.root"));
        await ClickAsync("Roll back to version 3");
        await Expect(Front).ToContainTextAsync("-root = \"www\"");
        await ClickAsync("Roll back");
        await Expect(_page.Locator("tbody tr")).ToHaveCountAsync(5);
        Assert.Equal("200", await StatusAsync($"/{Uri.EscapeDataString(Markup)}"));
        Assert.StartsWith("# Roost's configuration.", _roost.Folder.Read("roost.toml"), StringComparison.Ordinal);

        async Task<string> StatusAsync(string path) =>
            (await Tool.RunAsync("curl", "-s", "-o", "/dev/null", "-w", "%{http_code}", "-H", "Host: blog.test", _roost.Url() + path)).Output;
    }

    [Theory]
    [InlineData(1280, "en-GB")]
    [InlineData(360, "de-DE")]
    public async Task Every_page_opens_and_fits_the_window(int width, string locale)
    {
        _roost.Folder.Folder($"home/{Markup}");
        using var dns = new TestDns();
        await _roost.StartAsync($"server.dns = '{dns.Address}'\n{Furnished}");
        await SignInAsync("secret", new() { ViewportSize = new() { Width = width, Height = 800 }, Locale = locale });

        var (seen, waiting) = (new HashSet<string> { "#/sites" }, new Queue<string>(["#/sites"]));
        while (waiting.TryDequeue(out var address))
        {
            await _page.EvaluateAsync("address => { document.querySelector('main').replaceChildren(); location.hash = address }", address);
            await Expect(_page.Locator("h1")).ToBeVisibleAsync();
            Assert.False(await _page.EvaluateAsync<bool>(
                "document.documentElement.scrollWidth > innerWidth || !!document.querySelector('.notice.bad')"), address);
            var links = await _page.EvaluateAsync<string[]>("[...document.querySelectorAll('a[href^=\"#\"]')].map(link => link.hash)");
            links.Where(seen.Add).ToList().ForEach(waiting.Enqueue);
        }

        Assert.Superset(new HashSet<string> { "#/users/ann/sign-in", "#/mail/smtp/main/statistics", "#/settings/forms/acme", "#/overview/month" },
            seen);
    }

    [Fact]
    public async Task Blocks_rights_and_the_file_are_edited_and_a_lockout_is_asked_about()
    {
        _roost.Folder.Folder("home/kept");
        await _roost.StartAsync("users.old = {}\n" + Furnished);
        await SignInAsync("secret");

        await GoAsync("web.main");
        await GoAsync("Path blocks");
        await ClickAsync("Add");
        await FillAsync(("Match", "/first/open"), ("Find a setting", "status"), ("Status", "200"));
        await SaveAsync("+status = 200");
        await ClickAsync("Move /first/open up");
        await ClickAsync("Save");
        await Expect(_page.Locator(".items strong")).ToHaveTextAsync(["/first/open", "/first"]);
        await GoAsync("Test a URL");
        await FillAsync(("URL", "/first/open"));
        await ClickAsync("Test");
        await Expect(_page.Locator(".outcome")).ToContainTextAsync("410");

        await GoAsync("Users");
        await Expect(_page.GetByText("0 B of 1 MB")).ToBeVisibleAsync();
        await GoAsync("ann");
        await ClickAsync("Rights in /kept");
        await Front.GetByLabel("Delete").UncheckAsync();
        await SaveAsync("match = \"/kept\"");
        await Expect(_page.Locator(".tree s")).ToHaveTextAsync(["Delete"]);

        await GoAsync("Settings");
        await GoAsync("File");
        var text = await _page.GetByLabel("roost.toml").InputValueAsync();
        await FillAsync(("roost.toml", text + "\nlisting = maybe"));
        await ClickAsync("Review and save");
        await Expect(_page.Locator(".notice.bad")).ToContainTextAsync($"roost.toml:{text.Split('\n').Length + 1}");
        await FillAsync(("roost.toml", "users.new = {}\n" + text.Replace("admin = true", "admin = false")));
        await ClickAsync("Review and save");
        await Expect(Front).ToContainTextAsync("This would lock you out.");

        // Only the warnings that the change brings.
        await Expect(Front).ToContainTextAsync("new has no password");
        await Expect(Front).Not.ToContainTextAsync("old has no password");
        await _page.Keyboard.PressAsync("Enter");
        await GoAsync("Bans");
        await ClickAsync("Discard");
        await Expect(_page.GetByText("No bans")).ToBeVisibleAsync();
        Assert.Contains("plain:secret\", admin = true", _roost.Folder.Read("roost.toml"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_form_keeps_what_was_not_touched_and_a_folder_is_no_pattern()
    {
        _roost.Folder.Folder("home/Photos [2026]");
        await _roost.StartAsync(Furnished
            .Replace("mail = { ", "mail = { aliases = { info = ['ann', 'admin'], sales = 'ann' }, ")
            .Replace("php = true", "hooks = { on = 'clientBanned', command = ['sh', '-c', \"true\\ntrue\", '', ' a'] }"));
        await SignInAsync("secret");

        await GoAsync("web.main");
        await ClickAsync("Edit 1");
        var command = Front.GetByLabel("Command", new() { Exact = true });
        await command.FillAsync(await command.InputValueAsync() + "\nmore");
        await SaveAsync("""command = ["sh", "-c", "true\u000Atrue", "", " a", "more"]""");

        await _page.EvaluateAsync("location.hash = '#/mail/settings'");
        await _page.GetByRole(AriaRole.Group, new() { Name = "Aliases" }).GetByLabel("Value").Last.FillAsync("admin, ann");
        await SaveAsync("""aliases = { info = ['ann', 'admin'], sales = ["admin", "ann"] }""");

        await GoAsync("Users");
        await GoAsync("ann");
        await ClickAsync("Rights in /Photos [2026]");
        await Front.GetByLabel("Delete").UncheckAsync();
        await SaveAsync(@"/Photos \\[2026]");
        await Expect(_page.Locator(".tree s")).ToHaveTextAsync(["Delete"]);
    }

    [Fact]
    public async Task The_short_forms_leave_a_member_to_its_group_and_add_services()
    {
        _roost.Folder.Folder("www");
        await _roost.StartAsync(Furnished.Replace("staff = {}", "staff = { root = 'www', can = 'upload' }").Replace("php = true", ""));
        await SignInAsync("secret");

        await GoAsync("Users");
        await ClickAsync("Add a user");
        await FillAsync(("Name", "camera"), ("Password", "its secret"));
        await Front.GetByLabel("staff").CheckAsync();
        await ClickAsync("Add a user");
        await Expect(_page.Locator("h1")).ToHaveTextAsync("camera");
        Assert.Matches("camera +www +upload +staff", (await _roost.CommandAsync("user", "list")).Succeeded());

        await GoAsync("FTP");
        await ClickAsync("Add an FTP service");
        await FillAsync(("Name", "main"), ("Address", "127.0.0.2:0"));
        await ClickAsync("Continue");
        await Expect(Front).ToContainTextAsync("already");
        await FillAsync(("Name", "second"));
        await ClickAsync("Continue");
        await ClickAsync("Save");
        await Expect(_page.Locator("h1")).ToHaveTextAsync("ftp.secondRunning");

        await GoAsync("Sites");
        await ClickAsync("Add a site");
        await Front.GetByLabel("Users' files").CheckAsync();
        await FillAsync(("Name", "files"), ("Host names", "files.test"));
        await ClickAsync("Add a site");
        await Expect(_page.Locator("h1")).ToHaveTextAsync("web.filesRunning");
        Assert.Contains("webdav = true", _roost.Folder.Read("roost.toml"), StringComparison.Ordinal);

        var refused = await Tool.RunAsync("curl", "-H", "Host: other.test", "-H", "Accept: text/html", _page.Url);
        Assert.Matches("^[^{]*`hosts`", refused.Output);
    }

    [Fact]
    public async Task TypeScript_finds_no_mistake_in_the_scripts()
    {
        var result = await Tool.RunAsync("tsc", "--allowJs", "--checkJs", "--noEmit", "--noUnusedLocals", "--target", "esnext", "--module", "esnext",
            "--lib", "esnext,dom,dom.iterable", Repository.PathOf("src/Roost.Server/WebConsole/Browser/main.js"));

        Assert.Equal("", result.All);
    }

    private async Task SignInAsync(string password, BrowserNewContextOptions? options = null)
    {
        _page = await _chromium.OpenAsync(options);
        _page.Console += (_, message) => _chromium.Faults.AddRange(message.Type is "error" or "warning" ? [message.Text] : []);
        await _page.GotoAsync(Regex.Match(_roost.Output, @"console +(http\S+)").Groups[1].Value);
        await Expect(_page.Locator("input").First).ToBeFocusedAsync();
        await _page.Keyboard.TypeAsync("admin");
        await _page.Keyboard.PressAsync("Tab");
        await _page.Keyboard.TypeAsync(password + "\n");
        await Expect(_page.Locator(".chart")).ToHaveCountAsync(4);
    }

    private Task GoAsync(string link) => _page.GetByRole(AriaRole.Link, new() { Name = link, Exact = true }).First.ClickAsync();

    private Task ClickAsync(string button) => Front.GetByRole(AriaRole.Button, new() { Name = button, Exact = true }).ClickAsync();

    private async Task FillAsync(params (string Label, string Value)[] fields)
    {
        foreach (var (label, value) in fields)
        {
            await Front.GetByLabel(label, new() { Exact = true }).FillAsync(value);
        }
    }

    private async Task SaveAsync(string inDifference)
    {
        await ClickAsync("Review and save");
        await Expect(Front.Locator(".diff")).ToContainTextAsync(inDifference);
        await ClickAsync("Save");
        await Expect(_page.Locator("dialog, .savebar:visible")).ToHaveCountAsync(0);
    }
}
