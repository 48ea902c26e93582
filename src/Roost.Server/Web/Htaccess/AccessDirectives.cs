using System.Numerics;
using Roost.Access;
using Roost.Configuration;

namespace Roost.Web.Htaccess;

/// <summary>The directives of mod_authz_core, mod_access_compat and mod_auth_basic.</summary>
internal static class AccessDirectives
{
    /// <returns>False if the directive is none of these.</returns>
    public static bool TryCompile(Statement line, Location where, FolderSection section, Methods methods, List<Requirement> requirements)
    {
        var hosts = section.Hosts ?? new HostRules(where);
        switch (line.Key)
        {
            case "require":
                var requirement = line.Is("not")
                    ? new Requirement.Not(Require([.. line.Arguments.Skip(1)]))
                    : (Requirement)Require([.. line.Arguments]);
                requirements.Add(new Requirement.Limited(methods, requirement));
                section.TestedVariables.AddRange(line.Is("env") || line.Is("env", 1) ? line.Arguments.Skip(line.Is("not") ? 2 : 1) : []);
                return Edit(access => access with { RequiredAt = where });
            case "order":
                var deniesByDefault = string.Concat(line.Arguments).ToLowerInvariant() switch
                {
                    "allow,deny" or "mutual-failure" => true,
                    "deny,allow" => false,
                    _ => throw new NotUnderstoodException("it takes allow,deny or deny,allow"),
                };
                section.Hosts = hosts with { Orders = hosts.Orders.Add((methods, deniesByDefault)) };
                return true;
            case "allow" or "deny" when line.Is("from") && line.Arguments.Count > 1:
                section.Hosts = hosts with
                {
                    Entries =
                    hosts.Entries.AddRange(Words(line.Arguments.Skip(1)).Select(word => (methods, line.Key == "allow", Host(word))))
                };
                section.TestedVariables.AddRange(line.Arguments.Where(word => word.StartsWith("env=", StringComparison.OrdinalIgnoreCase))
                    .Select(word => word["env=".Length..].TrimStart('!')));
                return true;
            case "satisfy" when methods == Methods.All && (line.Is("any") || line.Is("all")):
                section.Hosts = hosts;
                return Edit(access => access with { SatisfiesAny = line.Is("any") });
            case "authtype" when line.Is("basic") || line.Is("none"):
            case "authbasicprovider" when line.Is("file"):
            case "authbasicauthoritative":
                return true;
            case "authname":
                var realm = line[0].Any(char.IsControl) ? throw new NotUnderstoodException("it holds a control character") : line[0];
                return Edit(access => access with { Realm = realm });
            case "authuserfile" or "authgroupfile":
                var file = new NamedFile(line[0], section.Folder, where);
                return Edit(access => line.Key == "authuserfile" ? access with { UserFile = file } : access with { GroupFile = file });
            default:
                return false;
        }

        bool Edit(Func<FolderAccess, FolderAccess> edit)
        {
            section.Edits.Add(rules => rules with { Access = edit(rules.Access) });
            return true;
        }
    }

    // People put a comment after the addresses, although Apache has no such comments.
    private static IEnumerable<string> Words(IEnumerable<string> arguments) => arguments.TakeWhile(word => !word.StartsWith('#'));

    private static Requirement.Test Require(string[] words)
    {
        string[] names = [.. Words(words.Skip(1))];
        return (words.FirstOrDefault()?.ToLowerInvariant(), names) switch
        {
            ("all", [var what]) when what.ToLowerInvariant() is ("granted" or "denied") and var word => new(_ => word == "granted"),
            ("local", []) => new(Host("localhost")),
            ("ip", [_, ..]) when names.Select(Network).ToList() is var networks => new(who => networks.Exists(matches => matches(who))),
            ("env", [_, ..]) => new(who => names.Any(who.Request.HasVariable)),
            ("method", [_, ..]) => new(who => new Methods(names, IsExcept: false).Cover(who.Request.Method)),
            ("valid-user", []) => new(_ => true, NeedsUser: true),
            ("user", [_, ..]) => new(who => names.Contains(who.User), NeedsUser: true),
            ("group", [_, ..]) => new(who => names.Intersect(who.Groups ?? [], StringComparer.OrdinalIgnoreCase).Any(), NeedsUser: true),
            _ => throw new NotUnderstoodException("Roost knows all, local, ip, env, method, valid-user, user and group"),
        };
    }

    private static Func<Applicant, bool> Host(string word) => word.ToLowerInvariant() switch
    {
        "all" => _ => true,
        "none" => _ => false,
        "localhost" => who => ClientRule.Local.Matches(who.Request.Caller.Visitor.Address),
        ['e', 'n', 'v', '=', '!', ..] => who => !who.Request.HasVariable(word["env=!".Length..]),
        ['e', 'n', 'v', '=', ..] => who => who.Request.HasVariable(word["env=".Length..]),
        _ => Network(word),
    };

    // Apache also writes 10.1 for 10.1.*, and a mask in place of a length.
    private static Func<Applicant, bool> Network(string word)
    {
        var text = word.TrimEnd('.') switch
        {
            var list when list.Contains(',') => throw new NotUnderstoodException("addresses are separated by blanks, without a comma"),
            var name when !name.All(c => char.IsAsciiHexDigit(c) || c is '.' or ':' or '/') =>
                throw new NotUnderstoodException("Roost does not judge clients by their host names"),
            var network when network.Split('/') is [var address, var mask] && Addresses.Parse(mask) is { } bits =>
                $"{address}/{BitOperations.PopCount((uint)bits.ToNumber())}",
            var start when !start.AsSpan().ContainsAny(':', '/') && start.Count('.') < 3 => start + ".*",
            var whole => whole,
        };
        var rule = ClientRule.Parse(text);
        return who => rule.Matches(who.Request.Caller.Visitor.Address);
    }
}
