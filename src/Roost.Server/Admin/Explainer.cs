using System.Net;
using Roost.Access;
using Roost.Accounts;
using Roost.Bans;
using Roost.Configuration;
using Roost.Ftp;
using Roost.Services;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Admin;

/// <summary>A request that is only thought of.</summary>
/// <param name="Headers">Each as "Name: value".</param>
/// <param name="UsesTls">An FTP client sends AUTH TLS.</param>
internal sealed record Question(
    string Url, string? User = null, string? From = null, string Method = "GET", IReadOnlyList<string>? Headers = null, bool UsesTls = false);

/// <param name="Status">The reply's code; 0 if there would be no reply.</param>
internal sealed record ExplainReport(string Request, IReadOnlyList<StepReport> Steps, int Status, string Outcome);

/// <param name="Verdict">"allows", "refuses" or null.</param>
internal sealed record StepReport(string Topic, string Text, string? Origin, string? Verdict);

/// <summary>Answers questions about URLs by running the code that answers clients.</summary>
internal sealed class Explainer(ConfigurationSource source)
{
    public async Task<ExplainReport> ExplainAsync(Question question)
    {
        var snapshot = await new ConfigurationEditor(source).ReadValidAsync();
        var (url, client, explanation) = (Url.Parse(question.Url), ParseClient(question.From) ?? IPAddress.Loopback, new Explanation());
        if (question.Headers?.FirstOrDefault(header => !HttpText.IsToken(header.Split(':')[0].Trim())) is { } nameless)
        {
            throw BadInput($"`{nameless}` is no header. Write it as \"Name: value\".");
        }

        var user = question.User ?? url.User;
        var (status, outcome) = (0, "No service answers.");
        if (await FindBanAsync(client, snapshot.Settings.Bans) is { } ban)
        {
            explanation.Add("ban", $"{ban.Address} is banned {(ban.Until is { } end ? $"until {end:u}" : "for ever")}: {ban.Reason}", null,
                Verdict.Refuses);
            outcome = "The connection is closed.";
        }
        else if (url.IsWeb && Choose(snapshot.Web, url, explanation) is { } site)
        {
            var visitor = new Visitor(new IPEndPoint(client, 0), new IPEndPoint(IPAddress.Loopback, url.Port), url.Authority, url.IsTls, "HTTP/1.1");
            (status, outcome) =
                await WebExplainer.ExplainAsync(site, visitor, question.Method, url.Target, question.Headers ?? [], user, explanation);
        }
        else if (!url.IsWeb && Choose(snapshot.Ftp, url, explanation) is { } service)
        {
            var path = Target.Parse(url.Target)?.Path ?? throw BadInput("The path is too long or holds NUL.");
            var account = user is null ? null : FindAccount(snapshot.Commons.Accounts, user);
            if (question is not { Method: "GET", Headers: null or [] })
            {
                explanation.Add("note", "FTP has no methods or headers, so this is a download; `rights` says what else the account can do");
            }

            status = FtpExplainer.Explain(service, path, account, client, url.IsTls || question.UsesTls, explanation);
            outcome = status < 400 ? "The transfer completes." : status == 550 ? "The file or folder is refused." : "The client is not let in.";
        }

        return new ExplainReport(
            $"{(url.IsWeb ? question.Method + " " : "")}{url} from {client}{(user is null ? "" : $" as {user}")}",
            [
                .. explanation.Steps.Select(step => new StepReport(step.Topic, step.Text, step.Origin?.FileAndLine,
                    step.Verdict == Verdict.None ? null : step.Verdict.ToString().ToLowerInvariant())),
            ],
            status, outcome);
    }

    /// <summary>Makes the signed link for a file's plain URL.</summary>
    public async Task<string> SignAsync(string plainUrl, string? from)
    {
        var (snapshot, url) = (await new ConfigurationEditor(source).ReadValidAsync(), Url.Parse(plainUrl));
        var site = (url.IsWeb ? Choose(snapshot.Web, url, new Explanation()) : null) ?? throw BadInput($"No site answers to {url}.");
        if (Target.Parse(url.Target) is not { } target || site.RulesFor(target).SignedArea is not { } area)
        {
            throw BadInput($"No block with `signed_links` covers {url}. Give the file's URL as it would be without a signature.");
        }

        return area.IsPerClient == (from is not null)
            ? $"{url.Scheme}://{url.Authority}{area.Sign(target, ParseClient(from), TimeProvider.System.GetUtcNow())}"
            : throw BadInput(area.IsPerClient
                ? "These links are tied to a client. Name it with --from."
                : "These links work from anywhere. Leave out --from.");
    }

    private static OperationException BadInput(string message) => new(message, isBadInput: true);

    private static IPAddress? ParseClient(string? text) =>
        text is null ? null : Addresses.Parse(text) ?? throw BadInput($"`{text}` is not an IP address.");

    private static Account FindAccount(AccountDirectory accounts, string name) => accounts.Find(name)
        ?? throw BadInput(
            $"There is no user `{name}`. {Spelling.Suggest(name, accounts.All.Select(user => user.Name), "`roost user list` shows them.")}");

    private static T? Choose<T>(ServiceTable<T> table, Url url, Explanation explanation)
        where T : Service
    {
        // A URL without a port may well reach another through a router or proxy.
        var endpoints = table.All.SelectMany(service => service.Bindings).Select(binding => binding.Endpoint).Distinct().ToList();
        var local = Addresses.Parse(url.Host);
        var choices = endpoints
            .Where(endpoint => endpoint.IsTls == url.IsTls && (endpoint.Address.Port == url.Port || !url.NamesPort))
            .Where(endpoint => local is null || endpoint.IsWildcard || endpoint.Address.Address.Equals(local))
            .OrderBy(endpoint => endpoint.Address.Port != url.Port)
            .Select(endpoint =>
                (endpoint.Address.Port, Service: table.At(local ?? endpoint.Address.Address, endpoint.Address.Port, url.IsTls)?.Find(url.Host)))
            .ToList();
        if (choices.Find(choice => choice.Service is not null) is not (var port, { } found))
        {
            var others = string.Join(", ", endpoints.Select(endpoint => $"{endpoint.Scheme}://{endpoint.Address}"));
            explanation.Add("service", choices.Count > 0 ? $"none has {url.Host} in its `hosts`, and none is without `hosts`"
                : $"none speaks {url.Scheme} there{(others == "" ? "" : $"; there are {others}")}", null, Verdict.Refuses);
            return null;
        }

        explanation.Add("service", $"{found.Name}, on port {port}, {(found.Hosts.Count == 0 ? "for any name" : $"by the name {url.Host}")}",
            found.Origin);
        return found;
    }

    private async Task<BanReport?> FindBanAsync(IPAddress client, BanSettings settings) =>
        (await new Management(source).RunAsync(new ListBans())).FirstOrDefault(ban =>
            BanTarget.Parse(ban.Address).Contains(client) && (ban.Manual || (settings.Enabled && !settings.Exempt.Admits(client))));

    /// <param name="Target">As it was typed: <see cref="Uri"/> would tidy the very spellings that one wants explained.</param>
    private sealed record Url(string Scheme, string Host, int Port, bool NamesPort, string Target, string? User)
    {
        public bool IsWeb => Scheme is "http" or "https";

        public bool IsTls => Scheme is "https" or "ftps";

        public string Authority => (Host.Contains(':', StringComparison.Ordinal) ? $"[{Host}]" : Host) + (NamesPort ? $":{Port}" : "");

        public static Url Parse(string text)
        {
            text = text.StartsWith('/') ? $"http://localhost{text}" : text.Contains("://", StringComparison.Ordinal) ? text : $"http://{text}";
            var end = text.IndexOfAny(['/', '?', '#'], text.IndexOf("://", StringComparison.Ordinal) + 3) is >= 0 and var found ? found : text.Length;
            if (text.Split("://")[0].ToLowerInvariant() is not ("http" or "https" or "ftp" or "ftps"))
            {
                throw BadInput("That is not an http, https, ftp or ftps URL.");
            }

            if (!Urls.TryParse(text[..end], out var uri))
            {
                throw BadInput("The URL's host or port is not valid. Write it like https://example.org:8443/page.");
            }

            var target = text[end..].Split('#')[0];
            var namesPort = text[..end].EndsWith($":{uri.Port}", StringComparison.Ordinal);
            return new Url(uri.Scheme, uri.IdnHost.TrimEnd('.'), uri.Port < 0 ? 990 : uri.Port, namesPort,
                target.StartsWith('/') ? target : $"/{target}",
                uri.UserInfo == "" ? null : Uri.UnescapeDataString(uri.UserInfo.Split(':')[0]));
        }

        public override string ToString() => $"{Scheme}://{Authority}{Target}";
    }
}
