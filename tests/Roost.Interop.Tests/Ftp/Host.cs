namespace Roost.Interop.Tests.Ftp;

public enum Security
{
    Plain,
    Explicit,
    Implicit,
}

/// <summary>The real program with one FTP service, and clients that sign in to it as ann, who may do everything in "home".</summary>
internal sealed class Host(RoostProcess roost, Security security) : IAsyncDisposable
{
    // ftplib has no implicit TLS of its own.
    private const string PythonLogin = """
        import ftplib, os, socket, ssl, sys, time
        security, port = sys.argv.pop(1), int(sys.argv.pop(1))
        ftp = ftplib.FTP() if security == "Plain" else ftplib.FTP_TLS()
        if security == "Implicit":
            ftp.host, ftp.af = "127.0.0.1", socket.AF_INET
            ftp.sock = ftp.context.wrap_socket(socket.create_connection((ftp.host, port)))
            ftp.file = ftp.sock.makefile("r", encoding="utf-8")
            ftp.getresp()
        else:
            ftp.connect("127.0.0.1", port)
        ftp.login("ann", "secret")
        if security != "Plain":
            ftp.prot_p()
        """;

    public TempFolder Files => roost.Folder;

    public int Port => roost.Port(Scheme);

    private string Scheme => security == Security.Implicit ? "ftps" : "ftp";

    public static async Task<Host> StartAsync(Security security, string service = "", string zone = "UTC")
    {
        var roost = new RoostProcess { Environment = { ["TZ"] = zone } };
        await roost.StartAsync($"""
            [ftp.main]
            {(security == Security.Implicit ? "listen_tls" : "listen")} = "127.0.0.1:0"
            {(security == Security.Plain ? "" : "tls = 'self-signed'\nrequire_tls = true")}
            {service}
            [users.ann]
            password = "plain:secret"
            root = "home"
            can = "all"
            """);
        return new Host(roost, security);
    }

    /// <summary>The output of a program that must succeed.</summary>
    public static async Task<string> RunAsync(string program, params string[] arguments) => (await Tool.RunAsync(program, arguments)).Succeeded();

    public string Url(string path) => $"{Scheme}://127.0.0.1:{Port}/{path}";

    public Task<string> CurlAsync(params string[] arguments) => RunAsync("curl",
    [
        "--disable", "--silent", "--show-error", "--fail-early", "--globoff", "--noproxy", "*", "--insecure", "--user", "ann:secret",
        security == Security.Plain ? "--no-ssl" : "--ssl-reqd", .. arguments,
    ]);

    public Task<string> LftpAsync(string commands) => RunAsync("lftp", "--norc", "-c",
        "set cmd:fail-exit on; set net:max-retries 1; set ssl:verify-certificate no; set ftp:proxy ''; set file:charset utf-8; set xfer:log off; "
        + $"open -u ann,secret {Url("")}; {commands}");

    /// <summary>Runs a script in which <c>ftp</c> is signed in.</summary>
    public Task<string> PythonAsync(string script, params string[] arguments) =>
        RunAsync("python3", ["-X", "utf8", "-c", $"{PythonLogin}\n{script}", $"{security}", $"{Port}", .. arguments]);

    /// <summary>The access log, once it has at least so many lines.</summary>
    public async Task<string[]> LogAsync(int lines)
    {
        string[] found = [];
        await Wait.UntilAsync(() => (found = Files.Read("logs/ftp-main.log").Split('\n')[..^1]).Length >= lines);
        return found;
    }

    public ValueTask DisposeAsync() => roost.DisposeAsync();
}
