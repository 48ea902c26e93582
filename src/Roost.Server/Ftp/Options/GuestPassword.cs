using System.Text.RegularExpressions;
using Roost.Configuration;

namespace Roost.Ftp.Options;

internal enum EmailCheck
{
    None,
    Trivial,
    Rfc822,
    NoBrowser,
}

/// <summary>By custom, a guest gives an e-mail address as the password (RFC 1635).</summary>
internal sealed partial record GuestPassword : Section
{
    private const string Atom = @"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+";
    private const string Word = $@"(?:{Atom}|""(?:[ !#-\[\]-~]|\\[ -~])*"")";

    [Setting("\"trivial\" wants an @, \"rfc822\" a well-formed address, and \"no-browser\" one that no browser made up.", Shorthand = true)]
    public EmailCheck Check { get; init; }

    [Setting("Whether a guest who fails the check is refused, and not only told.")]
    public bool Enforce { get; init; } = true;

    public static bool IsAddress(string text) => Address().IsMatch(text);

    public bool Admits(string password) => Check switch
    {
        EmailCheck.None => true,
        EmailCheck.Trivial => password.Contains('@', StringComparison.Ordinal),
        EmailCheck.Rfc822 => IsAddress(password),
        _ => IsAddress(password) && !Browsers().IsMatch(password),
    };

    // The addr-spec of RFC 822, section 6.1, without comments.
    [GeneratedRegex($@"\A{Word}(?:\.{Word})*@(?:{Atom}(?:\.{Atom})*|\[[!-Z^-~]+\])\z")]
    private static partial Regex Address();

    [GeneratedRegex(@"\A(?:mozilla|IE[0-9a-z]*User|WWWuser|chrome|cfnetwork|opera|squid|nobody)@", RegexOptions.IgnoreCase)]
    private static partial Regex Browsers();
}
