using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization.Metadata;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Http;
using Roost.Admin;
using Roost.Configuration;
using Roost.Setup;
using Roost.Shell;

namespace Roost.WebConsole.Api;

/// <summary>The API's operations as lines for the shell service: "ban.add" is typed as <c>ban add 192.0.2.7 --duration 1h</c>.</summary>
internal sealed partial class TypedCommands(IManagedServer server)
{
    // Nobody types a file, or reads a QR code as a path.
    private static readonly Type[] NotForTyping =
    [
        typeof(ImportCertificate), typeof(ExportCertificate), typeof(WriteFile), typeof(ChangeSettings), typeof(DescribeSettings),
        typeof(ProposeTotp), typeof(SetTotp), typeof(GetTimeline),
    ];

    private static readonly Lazy<Dictionary<string, Route>> ByName = new(() => Routes.All.DistinctBy(route => route.Operation)
        .ExceptBy(NotForTyping, route => route.Operation)
        .ToDictionary(route => Operation.NameOf(route.Operation).Replace('.', ' '), route => route with { Fixed = null }));

    public async Task<string> RunAsync(Operator asking, string line)
    {
        try
        {
            string[] words = [.. Word().Matches(line).Select(found => found.Groups["word"].Value)];
            if (words is [] or ["help", ..])
            {
                return words is [] ? "" : Help(string.Join(' ', words[1..]));
            }

            var name = ByName.Value.ContainsKey(words[0]) ? words[0] : string.Join(' ', words.Take(2));
            var route = ByName.Value.GetValueOrDefault(name)
                ?? throw new OperationException($"There is no such command. {Spelling.Suggest(name, ByName.Value.Keys, "`help` lists them.")}");
            var operation = route.Bind([], QueryCollection.Empty, ArgumentsOf(route, new Queue<string>(words.Skip(name.Split(' ').Length))));
            var by = new Actor(asking.Account.Name, asking.Service)
            {
                Client = asking.Client.Address,
                Lockout = snapshot => LockoutIn(snapshot, asking),
            };
            var result = await (operation with { By = by }).PerformAsync(server);
            return Tabulation.Of(JsonSerializer.SerializeToNode(result, Route.Json)).TrimEnd() + "\n";
        }
        catch (Exception error) when (error is OperationException or ApiException or SettingException)
        {
            return $"{error.Message}{(error is LockoutException ? " Add --confirm to do it anyway." : "")}\n";
        }
    }

    private static string? LockoutIn(Snapshot next, Operator asking) =>
        next.Shell.All.FirstOrDefault(service => service.Name == asking.Service) is not { } shell ? "This service would be switched off."
        : shell.Refusal(asking.Client.Address, asking.IsTls)
            ?? (shell.Renew(asking.Account, shell.SituationOf(asking.Client, asking.IsTls, account: null), next.Commons.Accounts)
                is { IsAdministrator: true } account && shell.Admits(account)
                ? null
                : $"`{asking.Account.Name}` could not sign in here.");

    private static string Help(string topic) => topic is ""
        ? Tabulation.Columns([.. ByName.Value.Select(command => new[] { command.Key, command.Value.Summary })])
            + "\n`help COMMAND` shows its arguments.\n"
        : string.Concat(ByName.Value.Where(command => command.Key.StartsWith(topic, StringComparison.Ordinal))
            .Select(command => $"{string.Join(' ', command.Value.Inputs.Select(Usage).Prepend(command.Key))}\n    {command.Value.Summary}\n")
            .DefaultIfEmpty("There is no such command.\n"));

    private static string Usage(JsonPropertyInfo input) => input.IsRequired ? input.Name.ToUpperInvariant()
        : $"[--{input.Name.Replace('_', '-')}{(input.PropertyType == typeof(bool) ? "" : " …")}]";

    // A word that names no option goes to the first parameter that has no value yet.
    private static JsonObject ArgumentsOf(Route route, Queue<string> words)
    {
        var given = new JsonObject();
        while (words.TryDequeue(out var word))
        {
            var isOption = word.StartsWith("--", StringComparison.Ordinal);
            var input = route.Inputs.FirstOrDefault(each => isOption ? each.Name == word[2..].Replace('-', '_')
                : each is { AssociatedParameter: not null } && each.PropertyType != typeof(bool) && !given.ContainsKey(each.Name))
                ?? throw new OperationException(
                    $"The command does not take that. It takes: {string.Join(' ', route.Inputs.Select(Usage).DefaultIfEmpty("nothing"))}");
            var text = !isOption ? word : input.PropertyType == typeof(bool) ? "true"
                : words.TryDequeue(out var next) ? next : throw new OperationException($"{word} needs a value.");
            given[input.Name] = input.PropertyType.IsAssignableTo(typeof(JsonNode)) ? SetSetting.ValueOf((string?)given["key"] ?? "", text)
                : input.PropertyType.IsAssignableTo(typeof(IEnumerable<string>))
                    ? new JsonArray([.. text.Split(',').Select(item => JsonValue.Create(item))])
                : Route.ValueOf(text, input.PropertyType);
        }

        return given;
    }

    [GeneratedRegex("""'(?<word>[^']*)'|"(?<word>[^"]*)"|(?<word>\S+)""")]
    private static partial Regex Word();
}
