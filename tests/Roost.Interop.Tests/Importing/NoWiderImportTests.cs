using System.Text;

namespace Roost.Interop.Tests.Importing;

/// <summary>Old files that are easy to read as allowing more than they did.</summary>
public sealed class NoWiderImportTests : ImportTest
{
    [Fact]
    public async Task PRM_denials_hold_in_any_order_and_spelling()
    {
        Files("c/pub/own/a", "c/pub/own/sub/a", "c/pub/two/a", "c/pub/Safe/a", "c/pub/keys/a", "c/pub/x/keys/a", "c/pub/notes", "c/pub/x/a.bak");
        Save("c/pub/x/DIR.MSG", "Mind the step.");
        Save("ann.prm", "U hunter2 \"C:/pub/\" (\"own/sub\" V-R-, own W+, two R-, TWO R+W+, safe=\"C:/pub/safe\" R-)");
        Save("bob.prm", "U hunter3 9 0 '' pub='C:/pub'\nHideList={\nC:\\pub\\keys\\*\nnotes.*\n*.bak % copies\n}");
        Save("base.prm", "T pub='C:/pub'");
        Save("odd.prm", "U hunter4 9 0 '' @base (own R-)");

        await ImportAndRunAsync("prm");

        await FtpAsync("ftp.main", "yes ann:hunter2 put /own/n", "no ann:hunter2 get /own/sub/a", "no ann:hunter2 get /two/a",
            "yes ann:hunter2 put /two/n", "no ann:hunter2 get /safe/a", "no ann:hunter2 get /Safe/a", "yes bob:hunter3 get /own/a",
            "no bob:hunter3 get /keys/a", "yes bob:hunter3 get /x/keys/a", "no bob:hunter3 get /notes", "no bob:hunter3 get /x/a.bak",
            "no odd:hunter4 get /own/a");
        Assert.Contains("Mind the step.", (await Tool.RunAsync("curl", "-v", "-u", "bob:hunter3", $"{Roost.Url("ftp")}/x/")).Errors,
            StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_mapped_folder_is_not_confused_with_its_namesake()
    {
        Files("c/other/a", "C/pub/a");
        Save("ann.prm", "U hunter2 \"C:/pub/\"");

        (await Roost.CommandAsync("import", "prm", Old.Path, "--to", ".", "--map", $"C:={Old["c"]}")).Succeeded();

        Assert.DoesNotContain(Old["C"], Roost.Folder.Read("roost.toml"), StringComparison.Ordinal);
        Assert.Contains(Old["c/pub"], Roost.Folder.Read("roost.toml") + Report, StringComparison.Ordinal);
    }

    [Fact]
    public async Task IPS_doubts_about_masks_and_groups_go_against_the_user()
    {
        Files("c/a", "c/own/a", "c/own/a.txt", "c/in/a", "c/odd/a", "cfg/ipsftp");
        Save("cfg/main/main.cfg", """
            [GLOBAL]
            ServiceSections: Files
            [ACCESS]
            c:\own\*.*;admin;staff;700;000
            c:\in\*.*;admin;staff;777;000
            c:\odd\*;admin;pests;705;000
            c:\*;admin;staff;755;000
            *;admin;staff;700;000
            [Files]
            Protocol: ftpd
            RootDirectory: /c
            TimeoutMax: 600
            Colour: red
            [Spare]
            Port: 2121
            """);
        Save("cfg/main/users/ann", "[USER]\nUsername: ann\nPassword: -hunter2");
        Save("cfg/main/groups/pests", "ann");

        await ImportAndRunAsync("ips");

        await FtpAsync("ftp.main", "yes ann:hunter2 get /a", "no ann:hunter2 get /own/a", "no ann:hunter2 get /own/a.txt",
            "yes ann:hunter2 get /in/a", "yes ann:hunter2 put /in/n.txt", "no ann:hunter2 put /in/n", "no ann:hunter2 get /odd/a");
        Assert.All([":12: [Files] TimeoutMax: SITE IDLE", ":13: [Files] Colour: The old server's manual has no", ":14: [Spare] is not in the list",
            "groups/pests: A group's file is not read", "cfg/ipsftp: Roost has its own replies", "extended attributes"],
            line => Assert.Contains(line, Report, StringComparison.Ordinal));
    }

    [Fact]
    public async Task IPS_relays_by_address_only_and_keeps_the_domains_of_all_services()
    {
        Save("cfg/main/main.cfg", """
            [GLOBAL]
            ServiceSections=P S T
            [P]
            Protocol=pop3d
            [S]
            Protocol=smtpd
            LocalDomains=one.test
            ForwardAddress=127.0.0.2 !*
            ForwardToServer=127.0.0.1:1
            [T]
            Protocol=smtpd
            Address=127.0.0.3
            LocalDomains=two.test
            ForwardAddress=127.*
            """);
        Save("cfg/main/users/ann", "[USER]\nUsername=ann\nPassword=-hunter2");

        await ImportAndRunAsync("ips");

        Assert.True(await SendsAsync("ann@one.test") && await SendsAsync("ann@two.test"));
        Assert.True(await SendsAsync("bob@far.test", "--interface", "127.0.0.2"));
        Assert.False(await SendsAsync("bob@far.test") || await SendsAsync("bob@far.test", "-u", "ann:hunter2"));
        Assert.Contains("main.cfg:14: ForwardAddress: [mail] has one value", Report, StringComparison.Ordinal);
        Assert.DoesNotContain("localhost", Roost.Folder.Read("roost.toml"), StringComparison.Ordinal);

        async Task<bool> SendsAsync(string to, params string[] more) => (await Tool.RunAsync("curl",
            ["-s", "--mail-from", "ann@one.test", "--mail-rcpt", to, "-T", Old.Write("letter", "Subject: a\r\n\r\n"), .. more, Roost.Url("smtp")]))
            .ExitCode == 0;
    }

    [Fact]
    public async Task Xitami_aliases_keep_the_guards_of_their_folders()
    {
        Files("c/web/a", "c/web/club/a", "c/web/club/docs/a", "c/web/lan/a", "c/web/Cd/a", "c/cd/a", "c/cd/keys/a", "c/ftp/a");
        Save("xitami.cfg", "[Server]\ncustomise=mine.cfg\n[Ftp]\nroot=c:\\ftp\n[Ftp-Alias]\ncd=c:\\cd");
        Save("mine.cfg", "[Server]\nwebpages=c:\\web\n[Alias]\ndocs=c:\\web\\club\\docs\nall=c:\\web\nopen=c:\\web\\club\ncd=c:\\cd");
        Save("custom.cfg", "[Server]\nwebpages=c:\\");
        Save("xitami.aut", "[club]\nann=hunter2\n[lan]\nall=*\nwebmask=127.0.0.2\n[open]\nall=*");
        Save("ftpusers.aut", "[bob]\naccess=G\npassword=hunter3");
        Save("ftpdirs.aut", "[c:\\cd\\keys]\nbob=-\n[c:\\web]\nbob=G\ngone=G");

        await ImportAndRunAsync("xitami");

        await WebAsync("200 /a", "401 /docs/a", "200 /docs/a ann:hunter2", "200 /all/a", "401 /all/club/a", "403 /all/lan/a",
            "200 /all/lan/a @127.0.0.2", "200 /open/a", "200 /cd/a", "404 /Cd/a");
        await FtpAsync("ftp.main", "yes bob:hunter3 get /cd/a", "no bob:hunter3 get /cd/keys/a");
        Assert.All(["custom.cfg: This is not read", @"ftpdirs.aut:4: c:\web is outside", "ftpdirs.aut:5: `gone` is not in the file of users"],
            line => Assert.Contains(line, Report, StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("[Server]\ndefaults=mine.cfg", "web.main.enabled", "false")]
    [InlineData("[Server]\nbase-host=mine.cfg", "web.main.enabled", "false")]
    [InlineData("[Ftp]\ndirectory-file=mine.aut", "ftp.main.enabled", "false")]
    [InlineData("[Server]\nipaddress=127.0.0.4\n[Ftp]\nipaddress=*", "ftp.main.listen", "127.0.0.4:21")]
    [InlineData("[Server]\nkeep-alive=0", "web.main.limits.keep_alive", "0")]
    public async Task Xitami_opens_nothing_that_a_lost_file_or_another_section_closed(string settings, string key, string value)
    {
        Save("xitami.cfg", settings);

        (await Roost.CommandAsync("import", "xitami", Old.Path, "--to", ".")).Succeeded();

        Assert.Equal(value + "\n", await SettingAsync(key));
    }

    [Fact]
    public async Task Xitami_hosts_are_chosen_by_name_and_then_by_address_with_their_own_scripts_and_pipes()
    {
        var port = SparePorts.Take();
        Files("webpages/a", "named/a", "placed/a");
        Old.Write("tools/t", "#!/bin/sh\nprintf 'Content-Type: text/plain\\n\\n%s %s' $SHOP $FORM_N");
        Save("xitami.cfg", $"[Server]\nportbase={port - 80}\n[Virtual-Hosts]\nshop.test=shop.cfg\n127.0.0.2=placed.cfg");
        Save("shop.cfg", "[Server]\nwebpages=named\npipe=thin\n[Cgi-Alias]\nrun=tools\n[Cgi-Environment]\nSHOP=open\n[Ftp]\nroot=named");
        Save("placed.cfg", "[Server]\nwebpages=placed");
        Save("pipedef.xml", "<DATA><PIPE NAME='p' RATE='90000'><INSTANCE NAME='thin'/></PIPE></DATA>");

        (await Roost.CommandAsync("import", "xitami", Old.Path, "--to", ".")).Succeeded();
        await Roost.StartAsync(Roost.Folder.Read("roost.toml").Replace($"\":{port}\"", $"\"127.0.0.1:{port}\""));

        Assert.Equal(["webpages/a", "placed/a", "named/a", "named/a", "open 7"],
            [await AskAsync(1, "any.test", "a"), await AskAsync(2, "any.test", "a"), await AskAsync(1, "shop.test", "a"),
                await AskAsync(2, "shop.test", "a"), await AskAsync(1, "shop.test", "run/t?n=7")]);
        Assert.Equal("thin\n", await SettingAsync("web.shop-test.limits.pipes"));
        Assert.Contains("shop.cfg:9: [Ftp] root: FTP is imported from the main files only", Report, StringComparison.Ordinal);

        async Task<string> AskAsync(int address, string host, string path) =>
            (await Tool.RunAsync("curl", "-s", "-H", $"Host: {host}", $"http://127.0.0.{address}:{port}/{path}")).Output;
    }

    [Theory]
    [InlineData("exweserv", "diskroot=c:\\web\n<root /staff>\ndiskroot=c:\\web\\staff\nauth=ann:0:hunter2\n</root>")]
    [InlineData("bosco",
        "AllowSubdirectories=YES\nDirectory\nPath=c:\\web\nDirectory\nName=staff\nPath=c:\\web\\staff\nBasicDomain=s\nLoginTimeout=0")]
    public async Task A_guarded_mount_hides_its_folder_in_any_case(string format, string settings)
    {
        Files("c/web/a", "c/web/Staff/a");
        Save("sec/s", "ann,hunter2");
        Save($"{format}.conf", settings);

        await ImportAndRunAsync(format);

        await WebAsync("200 /a", "401 /staff/a", "200 /staff/a ann:hunter2", "404 /Staff/a");
    }

    [Fact]
    public async Task A_Bosco_directory_that_is_defined_twice_is_closed()
    {
        Files("c/web/a", "c/x/a");
        Save("sec/s", "ann,hunter2");
        Save("bosco.conf", "Directory\nPath=c:\\web\nDirectory\nName=x\nPath=c:\\x\nBasicDomain=s\nDirectory\nName=x\nPath=c:\\x");

        await ImportAndRunAsync("bosco");

        await WebAsync("200 /a", "403 /x/a");
    }

    [Fact]
    public async Task Abyss_patterns_ignore_case_and_a_missing_end_tag_hides_no_guard()
    {
        Files("c/a", "c/a.PHP4", "c/Own1/a", "c/one/a", "c/two/a");
        Save("abyss.conf", """
            <root><server>
              <host><path>C:\</path>
                <scripting><enabled>no</enabled><interpreters><interpreter><ext>php[3-5]</ext></interpreter></interpreters></scripting>
                <ipcontrol><rule><path>/own[0-9]/*</path><path>/one</path><path>/two</path><order>ad</order></rule></ipcontrol>
              </host>
              <host><names>cut.test</names><path>C:\</path>
                <log><file>a.log</file>
                <ipcontrol><order>ad</order><allow>192.0.2.1</allow></ipcontrol>
              </host>
            </server></root>
            """);

        await ImportAndRunAsync("abyss");

        await WebAsync("200 /a", "403 /a.PHP4", "403 /Own1/a", "403 /one/a", "403 /two/a", "403 /a cut.test");
    }

    [Theory]
    [InlineData(28591, "Grüße")]
    [InlineData(437, "Grüße")]
    [InlineData(1250, "Žluť")]
    public async Task Files_are_read_in_the_code_page_that_is_named(int codePage, string word)
    {
        var encoding = CodePagesEncodingProvider.Instance.GetEncoding(codePage) ?? Encoding.Latin1;
        Old.Write("bosco.conf", encoding.GetBytes($"Directory\nDefaultFile={word}"));

        (await Roost.CommandAsync("import", "bosco", Old.Path, "--to", ".", "--code-page", $"{codePage}")).Succeeded();

        Assert.Equal(word + "\n", await SettingAsync("web.main.index"));
    }

    [Fact]
    public async Task Force_does_not_write_into_the_old_folder_through_a_link()
    {
        Save("bosco.conf", "Directory\nPath = .");
        Directory.CreateSymbolicLink(Roost.Folder["link"], Old.Path);

        Assert.Equal(2, (await Roost.CommandAsync("import", "bosco", Old.Path, "--to", "link", "--force")).ExitCode);
        Assert.Equal([Old["bosco.conf"]], Directory.GetFileSystemEntries(Old.Path));
    }
}
