namespace Roost.Tests.Ftp;

public sealed class MessageTests
{
    private const string German = """
        # A comment.
        Still here. => Noch da.
        The next transfer starts at byte {n}. => Ab Byte {n} geht es weiter.
        Entering {rest} => Nein
        """;

    [Fact]
    public async Task Messages_come_from_text_or_file_and_know_the_session()
    {
        await using var site = await FtpSite.StartWithAsync("""
            contact = "ftp@example.org"
            greeting = { file = "hello.txt" }
            welcome = "{{ user | upcase }} is {{ logins }} of {{ max_logins }}{% if quota %}, with a quota{% endif %}."
            folder_message = "{% if folder == '/new' %}Fresh.{% endif %}"
            goodbye = "Bye, {{ user | default: 'stranger' }}."
            logins = [{ max = 5 }]
            """, ("home/new/f", ""),
            ("hello.txt", "Hello, {{ client_name }}.\r\n220 Not the end.\r\nWrite to {{ contact }}; {{ users }} are here.\r\n"));
        using var talk = await Talk.ConnectAsync(site.Address);
        Assert.Equal("220-Hello, 127.0.0.1.\n 220 Not the end.\n220 Write to ftp@example.org; 0 are here.", await talk.ReadAsync());
        await talk.SayAsync("USER ann", 331);
        Assert.Equal("230-ANN is 1 of 5.\n230 Signed in.", await talk.SayAsync("PASS secret", 230));
        Assert.StartsWith("250-Fresh.\n", await talk.SayAsync("CWD new", 250));
        Assert.StartsWith("250 ", await talk.SayAsync("CDUP", 250));
        Assert.Equal("221 Bye, ann.", await talk.SayAsync("QUIT", 221));
    }

    [Theory]
    [InlineData("{% for i in (1..200000) %}{% assign x = i %}{% endfor %}x")]
    [InlineData("{% for i in (1..2000) %}0123456789{% endfor %}")]
    public async Task A_message_that_passes_a_limit_gives_way_to_the_usual_one(string template)
    {
        await using var site = await FtpSite.StartAsync($"greeting = '{template}'");
        using var talk = await Talk.ConnectAsync(site.Address);
        Assert.Equal("220 Roost is ready.", await talk.ReadAsync());
    }

    [Fact]
    public async Task A_folders_file_is_bounded_text_for_those_who_may_download_it()
    {
        await using var site = await FtpSite.StartAsync("folder_file = '.message'", "[[users.ann.paths]]\nmatch = '/drop'\ncan = 'upload'");
        site.Files.Write("home/a/.message", "For {{ user }} {{ nothing }}\n250 {% for i in (1..9) %}\u001b[2J");
        site.Files.Write("home/drop/.message", "Secret");
        site.Files.Write("home/tall/.message", string.Concat(Enumerable.Repeat("x\n", 1000)));
        site.Files.Write("home/wide/.message", string.Concat(Enumerable.Repeat("{{time}}", 10_000)));
        using var talk = await site.SignInAsync();
        Assert.StartsWith("250-For ann {{ nothing }}\n 250 {% for i in (1..9) %}?[2J\n250 \"/a\"", await talk.SayAsync("CWD a", 250));
        Assert.StartsWith("250 ", await talk.SayAsync("CWD /drop", 250));
        Assert.Equal(101, (await talk.SayAsync("CWD /tall", 250)).Split('\n').Length);
        Assert.InRange((await talk.SayAsync("CWD /wide", 250)).Length, 8192, 8300);
    }

    [Fact]
    public async Task LANG_chooses_a_file_of_replies()
    {
        await using var site = await FtpSite.StartWithAsync(
            "languages = { de = 'de.txt', en = 'en.txt' }", ("de.txt", German), ("en.txt", "Still here. => Yes?"));
        using var talk = await site.SignInAsync();
        Assert.Equal("200 Yes?", await talk.SayAsync("NOOP", 200));
        await talk.PlayAsync("LANG fr -> 504", "LANG de-CH -> 200");
        Assert.Contains(" LANG EN;DE*\n", await talk.SayAsync("FEAT", 211));
        Assert.Equal("350 Ab Byte 7 geht es weiter.", await talk.SayAsync("REST 7", 350));
        Assert.StartsWith("229 Entering", await talk.SayAsync("EPSV", 229));
        await talk.SayAsync("REIN", 220);
        Assert.Equal("200 Yes?", await talk.SayAsync("NOOP", 200));
        await site.ReloadAsync(FtpSite.Toml("languages = { de = 'de.txt' }\nlanguage = 'de'"));
        Assert.Equal("200 Noch da.", await talk.SayAsync("NOOP", 200));
        await talk.SignInAsync();
        await talk.SayAsync("SITE LANG en", 200);
        Assert.Equal("200 Still here.", await talk.SayAsync("NOOP", 200));
    }
}
