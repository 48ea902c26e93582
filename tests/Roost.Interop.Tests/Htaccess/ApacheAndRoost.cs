using System.Diagnostics;

namespace Roost.Interop.Tests.Htaccess;

/// <summary>Debian's Apache and Roost, serving the same folder.</summary>
public sealed class ApacheAndRoost : IAsyncDisposable
{
    private const string Modules = "mpm_event access_compat alias auth_basic authn_core authn_file authz_core authz_groupfile authz_host authz_user "
        + "autoindex cgi dir env expires headers mime rewrite setenvif";

    private readonly RoostProcess _roost = new();
    private Process? _apache;
    private Task<(string Apache, string Roost)>? _starting;

    internal TempFolder Folder => _roost.Folder;

    /// <summary>Started by the first test, so that each can be skipped.</summary>
    public Task<(string Apache, string Roost)> UrlsAsync() => _starting ??= StartAsync();

    public ValueTask DisposeAsync()
    {
        _apache?.Kill(entireProcessTree: true);
        _apache?.Dispose();
        return _roost.DisposeAsync();
    }

    private async Task<(string, string)> StartAsync()
    {
        var address = $"127.0.0.1:{SparePorts.Take()}";

        // Apache will not serve as root.
        File.SetUnixFileMode(Folder.Path, File.GetUnixFileMode(Folder["www"]));
        Folder.Write("types", "text/plain txt\ntext/html html\ntext/css css\nimage/png png\n");
        var settings = Folder.Write("apache.conf", $"""
            {string.Join('\n', Modules.Split(' ').Select(name => $"LoadModule {name}_module /usr/lib/apache2/modules/mod_{name}.so"))}
            ServerRoot {Folder.Path}
            ServerName localhost
            Listen {address}
            User nobody
            Group nogroup
            PidFile apache.pid
            ErrorLog apache.log
            TypesConfig types
            DocumentRoot www
            DirectoryIndex index.html index.htm
            AddHandler cgi-script .cgi
            <Directory {Folder["www"]}>
                AllowOverride All
                Options FollowSymLinks ExecCGI
            </Directory>
            """);
        _apache = new Tool("apache2").Start(["-f", settings, "-D", "FOREGROUND"]);
        await _roost.StartAsync(
            "[web.main]\nlisten = '127.0.0.1:0'\nroot = 'www'\nhtaccess = true\ncharset = ''\n[[web.main.paths]]\nmatch = '*.cgi'\ncgi = true");
        await Wait.UntilAsync(async () => _apache.HasExited || (await Tool.RunAsync("curl", $"http://{address}")).ExitCode == 0);
        Assert.False(_apache.HasExited, _apache.HasExited ? await _apache.StandardError.ReadToEndAsync() : "");
        return ($"http://{address}", _roost.Url());
    }
}
