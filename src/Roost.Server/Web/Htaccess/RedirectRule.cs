using System.Globalization;
using System.Text.RegularExpressions;
using Roost.Web.Replies;
using Roost.Web.Resolving;
using Roost.Web.Rewriting;

namespace Roost.Web.Htaccess;

/// <summary>mod_alias's <c>Redirect</c> and <c>RedirectMatch</c>.</summary>
internal sealed record RedirectRule(int Status, BoundedRegex From, Substitution? To, bool AppendsRest)
{
    public static RedirectRule Parse(Statement line)
    {
        int? given = line[0].ToLowerInvariant() switch
        {
            "permanent" => 301,
            "temp" => 302,
            "seeother" => 303,
            "gone" => 410,
            [>= '3' and <= '5', _, _] and var code when int.TryParse(code, CultureInfo.InvariantCulture, out var number) => number,
            _ => null,
        };
        var (status, first, isRegex) = (given ?? (line.Key == "redirectpermanent" ? 301 : 302), given is null ? 0 : 1, line.Key == "redirectmatch");
        var from = isRegex ? line[first] : $"^{Regex.Escape(line[first])}({(line[first].EndsWith('/') ? "" : @"\z|/")}.*)";
        var to = status >= 400 ? null : line[first + 1];
        return new RedirectRule(status, PerlPattern.Compile(from, ignoreCase: false),
            to is null ? null : Substitution.Parse(to.Replace("%", "\\%", StringComparison.Ordinal), hasConditionGroups: false), !isRegex);
    }

    public async ValueTask<Outcome?> ApplyAsync(WebRequest request)
    {
        if (await From.MatchAsync(request.Target.Text) is not { Success: true } match)
        {
            return null;
        }

        request.Explanation?.Add("htaccess", $"a Redirect matches {request.Target.Text}");
        var url = To?.ExpandAsUrl(new Captures(request, match), escape: true) + (AppendsRest ? HttpText.EscapePath(match.Groups[1].Value) : "");
        return To is null ? new Refusal(Status)
            : new Redirect(Status, Rewrite.WithQuery(
                url.StartsWith('/') ? "/" + url.TrimStart('/') : url, url.Contains('?') ? "" : HttpText.EscapeIllegal(request.Target.Query)));
    }
}
