using System.Text.Json;

namespace Roost.Interop.Tests.SystemService;

public sealed class InstallTests : ServiceTest
{
    private const string Awkward = "my \"100%\" $ite & co";

    [Fact]
    public async Task The_unit_passes_systemd_s_own_checks()
    {
        var unit = Roost.Folder.Write("roost-test.service", await PrintAsync("systemd", "-o", "server.data=/var/roost-data"));

        var verified = await Tool.RunAsync("systemd-analyze", "verify", unit);

        Assert.Equal((0, ""), (verified.ExitCode, verified.All));
        (await Tool.RunAsync("systemd-analyze", "security", "--offline=true", "--threshold=25", unit)).Succeeded();
        Assert.Contains($"run --service -c \"{Roost.Folder.Path}/my \\\"100%%\\\" $$ite & co/roost.toml\" -o server.data=/var/roost-data\n",
            Roost.Folder.Read("roost-test.service"), StringComparison.Ordinal);
        Assert.Matches("(?m)^ReadWritePaths=.* -/var/roost-data -/srv -/var/www", Roost.Folder.Read("roost-test.service"));
    }

    [Fact]
    public async Task The_definition_for_launchd_is_a_property_list()
    {
        const string ToJson = "import json, plistlib, sys; print(json.dumps(plistlib.loads(sys.stdin.buffer.read())))";

        using var read = JsonDocument.Parse((await new Tool("python3") { Input = await PrintAsync("launchd") }.RunAsync(["-c", ToJson])).Succeeded());

        Assert.Equal([RoostProcess.Program, "run", "--service", "-c", Roost.Folder[$"{Awkward}/roost.toml"]],
            read.RootElement.GetProperty("ProgramArguments").EnumerateArray().Select(word => word.GetString()));
        Assert.Equal("_www", read.RootElement.GetProperty("UserName").GetString());
        Assert.False(read.RootElement.GetProperty("KeepAlive").GetProperty("SuccessfulExit").GetBoolean());
    }

    [Fact]
    public async Task The_command_for_Windows_is_quoted_twice() => Assert.StartsWith("""
        sc.exe create roost binPath= "\"/a b/roost\" run --service -c \"/c d/roost.toml\"" start= auto obj= "NT SERVICE\roost"
        """, (await Roost.CommandAsync("service", "install", "--print", "windows", "--program", "/a b/roost", "-c", "/c d")).Succeeded(),
        StringComparison.Ordinal);

    [Theory]
    [InlineData("--name", "../x")]
    [InlineData("--user", "ann\nExecStartPre=/bin/true")]
    [InlineData("-o", "a=\nb")]
    public async Task What_would_spoil_the_definition_is_refused(string option, string value)
    {
        var result = await Roost.CommandAsync("service", "install", option, value, "--print");

        Assert.Equal((2, ""), (result.ExitCode, result.Output));
    }

    [Fact]
    public async Task Install_and_uninstall_tell_systemd_and_touch_only_their_own_unit()
    {
        await RequireRootAsync();
        await ShellAsync("chmod 755 .; mkdir units; echo mine >units/other.service");
        WriteScript("bin/systemctl", $"echo \"$@\" >>{Roost.Folder["calls"]}");
        Roost.Folder.Write("closed/roost.toml", Site(80));

        Assert.Contains("chown -R nobody: ", (await ServiceAsync("install --user nobody -c closed")).Errors, StringComparison.Ordinal);
        Assert.Contains("not made by Roost", (await ServiceAsync("install --user nobody -c new --name other")).Errors, StringComparison.Ordinal);
        Assert.Contains("not made by Roost", (await ServiceAsync("uninstall --name other")).Errors, StringComparison.Ordinal);
        Assert.Contains("sudo -u nobody roost user passwd admin", (await ServiceAsync("install --user nobody -c new")).Succeeded(),
            StringComparison.Ordinal);
        Assert.Contains("\nUser=nobody\n", Roost.Folder.Read("units/roost.service"), StringComparison.Ordinal);
        (await ServiceAsync("uninstall")).Succeeded();

        Assert.Equal("daemon-reload\nenable roost.service\nrestart roost.service\ndisable --now roost.service\ndaemon-reload\n",
            Roost.Folder.Read("calls"));
        Assert.Equal("other.service\nnobody\n", await ShellAsync("ls units; stat -c %U new"));

        // In mounts of its own, so that the machine's units stay as they are.
        Task<ToolResult> ServiceAsync(string words) => new Tool("unshare") { Folder = Roost.Folder.Path }.RunAsync(["--mount", "sh", "-ec",
            "mount -n --bind units /etc/systemd/system; mount -n -t tmpfs none /run; mkdir -p /run/systemd/system; "
            + $"PATH=$PWD/bin:$PATH:/usr/sbin '{RoostProcess.Program}' service {words}"]);
    }

    private async Task<string> PrintAsync(string manager, params string[] more) =>
        (await Roost.CommandAsync(["service", "install", "--print", manager, "-c", Awkward, .. more])).Succeeded();
}
