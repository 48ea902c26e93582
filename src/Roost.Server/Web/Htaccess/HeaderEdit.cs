using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Primitives;
using Roost.Web.Options;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Htaccess;

/// <summary>mod_headers's <c>Header</c>.</summary>
/// <param name="IsAlways">It is also for the errors and redirects that the server makes itself.</param>
/// <param name="Condition">A variable that must be set, or after <c>!</c> must not.</param>
internal sealed partial record HeaderEdit(bool IsAlways, string Action, string Name, string Value, Regex? Pattern, string? Condition)
{
    // Short, as headers are edited on the I/O thread.
    private static readonly TimeSpan EditTime = TimeSpan.FromMilliseconds(20);

    public static HeaderEdit Parse(Statement line)
    {
        var first = line.Is("always") || line.Is("onsuccess") ? 1 : 0;
        var action = line[first].ToLowerInvariant();
        var values = action switch
        {
            "unset" => 0,
            "set" or "add" or "append" or "merge" or "setifempty" => 1,
            "edit" or "edit*" => 2,
            _ => throw new NotUnderstoodException($"Roost has no action {action}"),
        };
        var value = values == 0 ? "" : HeaderText.Parse(line[first + 1 + values]).Text;
        var condition = line.Arguments.ElementAtOrDefault(first + 2 + values);
        if (value.StartsWith("expr=", StringComparison.Ordinal) || !(condition is null || condition.StartsWith("env=", StringComparison.Ordinal)))
        {
            throw new NotUnderstoodException("Roost has no expressions there");
        }

        try
        {
            return new HeaderEdit(line.Is("always"), action, HeaderName.Parse(line[first + 1].TrimEnd(':')).Text, value,
                values == 2 ? new Regex(PerlPattern.Translate(line[first + 2]), RegexOptions.CultureInvariant, EditTime) : null,
                condition?["env=".Length..]);
        }
        catch (RegexParseException)
        {
            throw new NotUnderstoodException("its regular expression is malformed");
        }
    }

    public void Apply(WebRequest request, Reply reply)
    {
        var isServersOwn = reply is { Status: >= 300 and not 304, IsRelayed: false } && request.Purpose != Purpose.ErrorPage;
        if ((isServersOwn && !IsAlways) || (Condition is not null && request.HasVariable(Condition.TrimStart('!')) == Condition.StartsWith('!')))
        {
            return;
        }

        var (headers, old) = (reply.Headers, reply.Headers[Name]);
        var value = HttpText.ToHeader(Reference().Replace(Value, found => found.Groups[1].Success ? Printable(request, found.Groups[1].Value) : "%"));
        headers[Name] = Action switch
        {
            "unset" => StringValues.Empty,
            "add" => StringValues.Concat(old, value),
            "edit" or "edit*" => new StringValues([.. old.Select(text => Edit(text!, value))]),
            _ when old.Count == 0 || Action == "set" => value,
            "append" => $"{old}, {value}",
            "merge" when !headers.GetCommaSeparatedValues(Name).Contains(value, StringComparer.OrdinalIgnoreCase) => $"{old}, {value}",
            _ => old,
        };
    }

    private static string Printable(WebRequest request, string variable) =>
        string.Concat((request.OwnVariables?.GetValueOrDefault(variable) ?? "(null)").Where(c => !char.IsControl(c)));

    [GeneratedRegex(@"%%|%\{([^}]*)\}[es]")]
    private static partial Regex Reference();

    private string Edit(string text, string replacement)
    {
        try
        {
            return Pattern!.Replace(text, replacement, Action == "edit" ? 1 : -1);
        }
        catch (RegexMatchTimeoutException)
        {
            return text;
        }
    }
}
