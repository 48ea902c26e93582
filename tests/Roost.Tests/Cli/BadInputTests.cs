using Roost.Admin;
using Roost.Cli;
using Roost.Cli.Importing;

namespace Roost.Tests.Cli;

public sealed class BadInputTests : ServerTest
{
    [Theory]
    [InlineData("--out is empty", "cert", "export", "authority", "--out", "")]
    [InlineData("FILE is empty", "cert", "import", "")]
    [InlineData("--trust is empty", "top", "--url", "http://127.0.0.1:1", "--trust", "")]
    [InlineData("is not an http, https, ftp or ftps URL", "explain", "gopher://example.org/")]
    [InlineData("host or port is not valid", "explain", "http://xn--é.example/")]
    [InlineData("host or port is not valid", "explain", "http://example.org:70000/")]
    public async Task A_word_that_cannot_be_used_is_named(string message, params string[] words)
    {
        var file = Folder.Write("roost.toml", TestServer.Site(""));

        Assert.Contains(message, await RefusalAsync([.. words, "-c", file]), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Sendmail_refuses_an_empty_path() =>
        Assert.Contains("-c is empty", await RefusalAsync(["sendmail", "-c", "", "ann"]), StringComparison.Ordinal);

    [Fact]
    public void An_old_setting_that_is_far_out_of_range_has_no_number() =>
        Assert.Null(new OldSetting(new Place("old.conf", 1), "", "timeout", $"{long.MinValue}").Number);

    private static async Task<string> RefusalAsync(string[] words)
    {
        var error = await Assert.ThrowsAsync<OperationException>(() =>
            CommandLine.Parse(words).InvokeAsync(new() { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null }));
        Assert.True(error.IsBadInput);
        return error.Message;
    }
}
