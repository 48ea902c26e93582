using System.Text;
using Roost.Processes;
using Roost.Web.Htaccess;
using Roost.Web.Resolving;
using Roost.Web.Transport;

namespace Roost.Web.Scripts;

/// <summary>The variables that a script is given (RFC 3875, section 4.1).</summary>
internal static class ScriptVariables
{
    // These describe the body as it travelled, not as the script gets it.
    private static readonly string[] OfTheWire = ["CONTENT_LENGTH", "HTTP_CONTENT_LENGTH", "HTTP_CONTENT_TYPE", "HTTP_TRANSFER_ENCODING"];

    // A part of a page, or an error's, has to come whole and as it is.
    private static readonly string[] NotForParts =
        [.. OfTheWire, "HTTP_ACCEPT_ENCODING", "HTTP_RANGE", "HTTP_IF_RANGE", "HTTP_IF_NONE_MATCH", "HTTP_IF_MODIFIED_SINCE"];

    /// <param name="length">Of the body that it is given; null if there is none.</param>
    public static Dictionary<string, string> For(WebRequest request, ScriptSettings settings, long? length)
    {
        var variables = request.Variables();
        foreach (var header in request.Caller.ShownHeaders.Where(header => !Ascii.IsValid(header.Bytes)))
        {
            // A header reaches the script byte for byte.
            variables[header.Variable] = ProgramText.FromBytes(Encoding.Latin1.GetBytes(header.Bytes));
        }

        foreach (var name in request.Purpose == Purpose.Client ? OfTheWire : NotForParts)
        {
            variables.Remove(name);
        }

        if (!request.Caller.Visitor.IsSecure)
        {
            variables.Remove("HTTPS");
        }

        foreach (var (name, value) in request.OwnVariables?.Where(variable => !VariableRule.IsTheServers(variable.Key)) ?? [])
        {
            variables.TryAdd(name, value);
        }

        // php-cgi refuses to run without REDIRECT_STATUS.
        variables.TryAdd("REDIRECT_STATUS", "200");
        foreach (var (name, value) in request.Includes?.OfDocument(request) ?? [])
        {
            variables[name] = value;
        }

        settings.Program.AddVariables(variables);
        if (length is not null)
        {
            variables["CONTENT_LENGTH"] = $"{length}";
        }

        if (request.Caller.Headers.Authorization is [{ } credentials, ..] && MayShowCredentials(request))
        {
            variables["HTTP_AUTHORIZATION"] = credentials;
        }

        return variables;
    }

    // An application may have logins of its own. But browsers send the password of a protected folder to its neighbours too.
    private static bool MayShowCredentials(WebRequest request) => request.Caller.User is null && !(request.Site.AsksForPasswords
        && BasicLogins.Parse(request.Caller.Headers.Authorization) is var (name, _) && request.Site.Commons.Accounts.MayHave(name));
}
