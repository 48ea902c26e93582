using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Text;
using System.Text.RegularExpressions;
using Roost.Access;
using Roost.Configuration;
using Roost.Services;

namespace Roost.DynamicDns;

/// <summary>The address could not be learnt or told. The message names no URL, as that may hold a token.</summary>
/// <param name="pause">How long the provider must be left alone; infinite if only a person can mend the cause.</param>
internal sealed class UpdateException(string message, TimeSpan pause = default) : Exception(message)
{
    public TimeSpan Pause => pause;
}

/// <summary>A <c>[dynamic_dns.NAME]</c> table, checked and ready to run.</summary>
internal sealed partial class Provider
{
    private const string AddressBlank = "{address}";
    private const string SecretBlank = "{secret}";
    private const string SixSuffix = "/ipv6";

    // What the dyndns2 protocol asks for after "911" and "dnserr".
    private static readonly TimeSpan AfterTrouble = TimeSpan.FromMinutes(30);

    private readonly DynamicDnsSettings _settings;
    private readonly Uri? _mirror;

    public Provider(string name, DynamicDnsSettings settings, Diagnostics diagnostics)
    {
        (Name, _settings) = ($"dynamic_dns.{name}", settings);
        var isPage = Urls.TryParse(settings.AddressFrom, out var page) && page.Scheme is "http" or "https";
        _mirror = isPage ? page : null;
        if (!Urls.TryParse(Fill(settings.Url, "example.org", IPAddress.Loopback), out var url) || !OutgoingHttp.IsSafe(url))
        {
            diagnostics.Error(settings.Where(nameof(settings.Url)), "`url` is not an https URL.", "Without TLS, others could read the password.");
        }
        else if (url.UserInfo != "" || $"{url}".Contains('{', StringComparison.Ordinal))
        {
            diagnostics.Error(settings.Where(nameof(settings.Url)), "`url` has an account in it, or a blank that Roost does not fill.",
                "Give the account as `user` and `password`. The blanks are {address}, {host} and {secret}.");
        }

        if (settings.Hosts is [] || settings.Hosts.Any(host => !host.IsExact))
        {
            diagnostics.Error(settings.Where(nameof(settings.Hosts)), "`hosts` needs names, and no patterns.", "List each name.");
        }

        if ((settings.User is not null || settings.Url.Contains(SecretBlank, StringComparison.Ordinal)) != (settings.Password is not null))
        {
            diagnostics.Error(settings.Origin.Table, "`password` goes with `user`, or with {secret} in `url`.", "Give both, or neither.");
        }
    }

    public string Name { get; }

    public TimeSpan Every => _settings.Every;

    public IEnumerable<string> Hosts => _settings.Hosts.Select(host => host.Ascii);

    /// <summary>Changes with anything that the provider is told but the address.</summary>
    public string Identity => Convert.ToHexStringLower(SHA256.HashData(
        Encoding.UTF8.GetBytes(string.Join('\n', [_settings.Url, _settings.User, _settings.Password?.Text, .. Hosts]))));

    /// <exception cref="UpdateException">It is not to be had.</exception>
    public async Task<IPAddress> LearnAddressAsync(CancellationToken cancellation)
    {
        if (_mirror is null)
        {
            return AddressOf(_settings.AddressFrom) ?? throw new UpdateException(
                $"There is no network interface {_settings.AddressFrom} with such an address. Correct `address_from`.");
        }

        using var request = new HttpRequestMessage(HttpMethod.Get, _mirror);
        var (status, page) = await FetchAsync(request, cancellation);
        return Candidate().Matches(status == HttpStatusCode.OK ? page : "").Select(found => Addresses.Parse(found.Value.TrimEnd('.')))
            .FirstOrDefault(address => address is not null && !address.Equals(IPAddress.IPv6Any))
            ?? throw new UpdateException($"The page at {_mirror.Authority} shows no address (status {(int)status}). Correct `address_from`.");
    }

    /// <exception cref="UpdateException">The provider has not taken it.</exception>
    public async Task TellAsync(IPAddress address, CancellationToken cancellation)
    {
        var isTemplate = _settings.Url.Contains(AddressBlank, StringComparison.Ordinal);
        var template = isTemplate
            ? _settings.Url : $"{_settings.Url}{(_settings.Url.Contains('?') ? '&' : '?')}hostname={{host}}&myip={AddressBlank}";
        foreach (var url in Hosts.Select(host => Fill(template, host, address)).Distinct())
        {
            using var request = new HttpRequestMessage(HttpMethod.Get, url);
            request.Headers.Authorization = _settings.User is not { } user ? null
                : new("Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes($"{user}:{_settings.Password?.Text}")));
            var (status, reply) = await FetchAsync(request, cancellation);
            if (Judge(status, reply.Trim().Split(' ', '\r', '\n')[0], isTemplate) is var (problem, pause))
            {
                throw new UpdateException($"{request.RequestUri!.Authority} {problem}", pause);
            }
        }
    }

    private static (string Problem, TimeSpan Pause)? Judge(HttpStatusCode status, string word, bool isTemplate) => (word, (int)status) switch
    {
        ("badauth", _) or (_, 401 or 403) => ("refuses the account. Correct `user` and `password`.", Timeout.InfiniteTimeSpan),
        ("nohost" or "notfqdn" or "numhost", _) => ($"says `{word}`: a name is not one of the account's. Correct `hosts`.", Timeout.InfiniteTimeSpan),
        ("abuse" or "badagent" or "!donator" or "KO", _) => ($"says `{word}`. Sign in there to see why.", Timeout.InfiniteTimeSpan),
        ("911" or "dnserr", _) or (_, 429 or >= 500) => ("has trouble of its own.", AfterTrouble),
        ("good" or "nochg", 200) => null,
        (_, >= 200 and < 300) when isTemplate => null,
        _ => ($"does not answer as expected (status {(int)status}). Check `url`.", AfterTrouble),
    };

    private static IPAddress? AddressOf(string source)
    {
        var isSix = source.EndsWith(SixSuffix, StringComparison.Ordinal);
        var (name, family) = isSix ? (source[..^SixSuffix.Length], AddressFamily.InterNetworkV6) : (source, AddressFamily.InterNetwork);
        return NetworkInterface.GetAllNetworkInterfaces().Where(each => each.Name == name)
            .SelectMany(each => each.GetIPProperties().UnicastAddresses).Select(each => each.Address)
            .FirstOrDefault(address => address.AddressFamily == family && !address.IsIPv6LinkLocal && !address.IsIPv6UniqueLocal);
    }

    private static async Task<(HttpStatusCode Status, string Text)> FetchAsync(HttpRequestMessage request, CancellationToken cancellation)
    {
        try
        {
            using var http = OutgoingHttp.Create();
            using var response = await http.SendAsync(request, cancellation);
            return (response.StatusCode, Encoding.UTF8.GetString(await response.Content.ReadAsByteArrayAsync(cancellation)));
        }
        catch (Exception error) when (OutgoingHttp.IsFailure(error))
        {
            throw new UpdateException($"{request.RequestUri!.Authority} cannot be reached: {OutgoingHttp.CauseOf(error)}.");
        }
    }

    [GeneratedRegex(@"(?<![\w.])\d{1,3}(?:\.\d{1,3}){3}(?!\w)|(?<![\w:])[0-9a-fA-F]{1,4}:[0-9a-fA-F:]{2,37}")]
    private static partial Regex Candidate();

    private string Fill(string template, string host, IPAddress address) => new StringBuilder(template)
        .Replace("{host}", host).Replace(AddressBlank, Uri.EscapeDataString($"{address}"))
        .Replace(SecretBlank, Uri.EscapeDataString(_settings.Password?.Text ?? "")).ToString();
}
