using System.CommandLine;
using System.Net.Http.Headers;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using Roost.Access;
using Roost.Admin;
using Roost.WebConsole.Api;

namespace Roost.Cli.Top;

/// <summary><c>roost top</c>: which server it watches, and how it gets there.</summary>
internal static class TopCommand
{
    private const string TokenVariable = "ROOST_TOKEN";

    private static readonly Option<string> Url = new("--url")
    {
        Description = $"The console of a server elsewhere. It takes the token in ${TokenVariable}, or --user",
        HelpName = "URL",
    };

    private static readonly Option<string> User = new("--user") { Description = "An administrator, whose password is asked for", HelpName = "NAME" };
    private static readonly Option<string> Trust =
        new("--trust") { Description = "The authority of the console's certificate, in PEM", HelpName = "FILE" };
    private static readonly Option<bool> Plain = new("--plain") { Description = "Allows http:// to another machine" };
    private static readonly Option<bool> Once = new("--once") { Description = "Prints one view and ends, as it does without a terminal" };

    public static Command Top() =>
        new Command("top", "Shows connections and rates as they change") { Url, User, Trust, Plain, Once, Shared.Json }.Does(async line =>
    {
        using var http = line.GetValue(Url) is { } url ? Connect(url, line) : null;
        var server = http is null ? line.Server() : (IManagement)new ApiClient(http);
        var view = await View.TakeAsync(server);
        if (line.GetValue(Once) || line.GetValue(Shared.Json) || Console.IsOutputRedirected || Console.IsInputRedirected)
        {
            line.Print(view, _ => Monitor.PrintOnce(view));
        }
        else
        {
            await new Monitor(server, view).RunAsync();
        }
    });

    private static HttpClient Connect(string url, ParseResult line)
    {
        if (!Urls.TryParse(url, out var address) || address.Scheme is not ("http" or "https") || address.UserInfo != "")
        {
            throw new OperationException("--url takes the console's address, such as https://example.org:9999, without a name.", isBadInput: true);
        }

        if (address is { Scheme: "http", IsLoopback: false } && !line.GetValue(Plain))
        {
            throw new OperationException("Over http:// the credentials could be read on the way. Use https://, or add --plain.", isBadInput: true);
        }

        var trust = line.GetValue(Trust) is { } file ? Trusting(Shared.NotEmpty(file, "--trust")) : null;
        var credentials = CredentialsOf(line);
        var handler = new SocketsHttpHandler { AllowAutoRedirect = false, UseProxy = false, SslOptions = { CertificateChainPolicy = trust } };
        var http = new HttpClient(handler) { BaseAddress = address, Timeout = TimeSpan.FromSeconds(15) };
        http.DefaultRequestHeaders.Authorization = credentials;
        return http;
    }

    private static AuthenticationHeaderValue CredentialsOf(ParseResult line) =>
        line.GetValue(User) is { } name
            ? new("Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes($"{name}:{ReadPassword()}")))
        : Environment.GetEnvironmentVariable(TokenVariable)?.Trim() is [_, ..] token && !token.Any(char.IsControl) ? new("Bearer", token)
        : throw new OperationException($"Give --user, or put a token from `roost user token` in {TokenVariable}.", isBadInput: true);

    private static string? ReadPassword() => Console.IsInputRedirected ? Console.ReadLine() : UserCommands.Ask("Password: ");

    private static X509ChainPolicy Trusting(string file)
    {
        var policy = new X509ChainPolicy { TrustMode = X509ChainTrustMode.CustomRootTrust, RevocationMode = X509RevocationMode.NoCheck };
        try
        {
            policy.CustomTrustStore.ImportFromPemFile(file);
        }
        catch (CryptographicException)
        {
            policy.CustomTrustStore.Clear();
        }

        return policy.CustomTrustStore.Count > 0 ? policy
            : throw new OperationException($"{file} holds no certificate. `roost cert export authority` prints the server's own.", isBadInput: true);
    }
}
