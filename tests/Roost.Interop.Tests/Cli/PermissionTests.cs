namespace Roost.Interop.Tests.Cli;

/// <summary>A server's user who is not root. Where the tests run as root, "nobody" plays that part.</summary>
public sealed class PermissionTests : IAsyncDisposable
{
    private const string Site = "[web.main]\nlisten = '127.0.0.1:0'\nroot = 'www'\n";

    private readonly RoostProcess _roost = new();

    private static string User => Environment.IsPrivilegedProcess ? "nobody" : Environment.UserName;

    public async ValueTask DisposeAsync()
    {
        await ShellAsync("chmod -R u+rwX .");
        await _roost.DisposeAsync();
    }

    [Theory]
    [InlineData("mkdir -m 500 data", "error: The data folder ~/data cannot be used, as the user USER may not write to ~/data.")]
    [InlineData("mkdir data; touch data/roost.db; chmod 400 data/roost.db", "may not write to ~/data/roost.db.")]
    [InlineData("mkdir logs; chmod 500 .", "error: The data folder ~/data cannot be used, as the user USER may not write to ~.")]
    [InlineData("chmod 0 www", "error: Nothing in ~/www can be read, as the user USER may not enter ~/www.")]
    [InlineData("chmod 0 homes", "warning: Nothing in ~/homes/ann can be read, as the user USER may not enter ~/homes.")]
    [InlineData("chmod 100 www", "is in order.")]
    public async Task Check_reports_what_its_user_may_not_use(string preparation, string words)
    {
        _roost.Folder.Write("roost.toml", Site + "[users.ann]\npassword = 'plain:secret'\nroot = 'homes/ann'\n");
        await ShellAsync($"mkdir -p homes/ann; {preparation}");

        var result = await AsUserAsync("check");

        Assert.Contains(words.Replace("~", _roost.Folder.Path, StringComparison.Ordinal).Replace("USER", User, StringComparison.Ordinal),
            result.Output, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_first_run_in_a_closed_folder_gets_a_remedy()
    {
        await ShellAsync("chmod 500 .");

        var result = await AsUserAsync("run", "-c", "new");

        Assert.Equal((1, $"There is no configuration at {_roost.Folder["new/roost.toml"]}, and a starter one cannot be made: the user {User} "
            + "may not write there. Name a folder that you may write to with -c.\n"), (result.ExitCode, result.Errors));
    }

    [Theory]
    [InlineData("status")]
    [InlineData("check")]
    [InlineData("run")]
    public async Task A_configuration_in_a_closed_folder_is_not_taken_for_a_missing_one(string command)
    {
        _roost.Folder.Write("closed/roost.toml", Site);
        await ShellAsync("chmod 0 closed");

        var result = await AsUserAsync(command, "-c", "closed");

        Assert.Contains("Run the command as the server's user", result.All, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("chown nobody roost.toml", "data", "nobody")]
    [InlineData("chown -R nobody .", "var/data", "nobody")]
    [InlineData("install -d -o nobody data", "data", "nobody")]
    [InlineData("chown nobody roost.toml; mkdir system", "system/data", "root")]
    public async Task What_roots_commands_make_belongs_to_the_servers_user(string preparation, string data, string owner)
    {
        Assert.SkipUnless(Environment.IsPrivilegedProcess, "Only root can give files away.");
        _roost.Folder.Write("roost.toml", $"server.data = '{data}'\n{Site}");
        await ShellAsync(preparation);

        (await _roost.CommandAsync("ban", "add", "192.0.2.7")).Succeeded();
        (await _roost.CommandAsync("user", "add", "ann")).Succeeded();

        Assert.Equal($"{owner} .\n{owner} edit.lock\n{owner} roost.db\n", await ShellAsync($"cd {data}; stat -c '%U %n' . *"));
    }

    private async Task<string> ShellAsync(string command) =>
        (await new Tool("sh") { Folder = _roost.Folder.Path }.RunAsync(["-ec", command])).Succeeded();

    private async Task<ToolResult> AsUserAsync(params string[] arguments)
    {
        if (!Environment.IsPrivilegedProcess)
        {
            return await _roost.CommandAsync(arguments);
        }

        string[] asNobody = ["--reuid=nobody", "--regid=nogroup", "--clear-groups"];
        Assert.SkipUnless((await Tool.RunAsync("setpriv", [.. asNobody, "test", "-x", RoostProcess.Program])).ExitCode == 0,
            "The program is built in a folder that is closed to other users.");
        await ShellAsync("chown -R nobody .");
        return await new Tool("setpriv") { Folder = _roost.Folder.Path }.RunAsync([.. asNobody, RoostProcess.Program, .. arguments]);
    }
}
