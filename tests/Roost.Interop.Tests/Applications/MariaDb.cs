using System.Collections.Concurrent;
using System.Diagnostics;

namespace Roost.Interop.Tests.Applications;

/// <summary>A database server of a test's own, reached only by a socket in its folder. Its user "root" has no password.</summary>
internal sealed class MariaDb : IAsyncDisposable
{
    private readonly TempFolder _folder = new();
    private readonly ConcurrentQueue<string?> _errors = new();
    private Process? _process;

    public string Socket => _folder["socket"];

    public async Task StartAsync(string database)
    {
        string[] options =
        [
            "--no-defaults", $"--datadir={_folder["data"]}", $"--tmpdir={_folder.Path}", "--skip-name-resolve", "--innodb-log-file-size=8M",
            "--innodb-flush-log-at-trx-commit=0", .. Environment.IsPrivilegedProcess ? ["--user=root"] : Array.Empty<string>(),
        ];
        (await Tool.RunAsync("mariadb-install-db", [.. options, "--auth-root-authentication-method=normal", "--skip-test-db"])).Succeeded();
        _process = new Tool("mariadbd").Start([.. options, "--skip-networking", $"--socket={Socket}"]);
        _process.ErrorDataReceived += (_, line) => _errors.Enqueue(line.Data);
        _process.BeginErrorReadLine();
        await Wait.UntilAsync(() => File.Exists(Socket) || _process.HasExited);
        Assert.False(_process.HasExited, string.Join('\n', _errors));
        await Wait.UntilAsync(async () =>
            (await Tool.RunAsync("mariadb", "--no-defaults", $"--socket={Socket}", "-uroot", "-e", $"CREATE DATABASE {database}")).ExitCode == 0);
    }

    public async ValueTask DisposeAsync()
    {
        await Tool.EndAsync(_process);
        _folder.Dispose();
    }
}
