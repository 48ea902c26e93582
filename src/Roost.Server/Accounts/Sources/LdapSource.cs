using System.DirectoryServices.Protocols;
using System.Net;
using System.Text;

namespace Roost.Accounts.Sources;

/// <summary>Searches for the user's entry, and then signs in as it.</summary>
internal sealed class LdapSource(Uri url, LdapSettings settings) : IPasswordSource
{
    private const int InvalidCredentials = 49;

    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(10);

    public Verdict Check(string name, string password)
    {
        try
        {
            using var connection = Connect();
            var filter = $"(&({settings.Attribute}={Escaped(name)}){settings.Filter})";
            var search = new SearchRequest(settings.Base, filter, SearchScope.Subtree, settings.Attribute) { SizeLimit = 2, TimeLimit = Timeout };
            var entries = ((SearchResponse)connection.SendRequest(search)).Entries;
            if (entries.Count != 1)
            {
                return entries.Count == 0 ? Verdict.Unknown : Verdict.Refused;
            }

            var spelling = entries[0].Attributes[settings.Attribute]?.GetValues(typeof(string)).Cast<string>()
                .FirstOrDefault(value => value.Equals(name, StringComparison.OrdinalIgnoreCase));
            return spelling is not null && Binds(connection, entries[0].DistinguishedName, password)
                ? Verdict.Accepted(new SourceUser(spelling))
                : Verdict.Refused;
        }
        catch (DirectoryException error)
        {
            throw new SourceException($"{url.Authority}: {error.Message} Check `url`, `base`, `bind_dn` and the server's certificate.", error);
        }
        catch (Exception error) when (error is DllNotFoundException or TypeInitializationException)
        {
            throw new SourceException("OpenLDAP's library is missing. Install it; on Debian it comes with ldap-utils.", error);
        }
    }

    // RFC 4515, section 3, lets every byte be escaped.
    private static string Escaped(string text) => string.Concat(Encoding.UTF8.GetBytes(text).Select(part => $"\\{part:x2}"));

    private static bool Binds(LdapConnection connection, string entry, string password)
    {
        try
        {
            connection.AuthType = AuthType.Basic;
            connection.Bind(new NetworkCredential(entry, password));
            return true;
        }
        catch (LdapException error) when (error.ErrorCode == InvalidCredentials)
        {
            return false;
        }
    }

    private LdapConnection Connect()
    {
        var isTls = url.Scheme == "ldaps";
        var connection = new LdapConnection(new LdapDirectoryIdentifier(url.Host, url.Port > 0 ? url.Port : isTls ? 636 : 389))
        {
            AuthType = AuthType.Anonymous,
            Timeout = Timeout,
        };
        try
        {
            var options = connection.SessionOptions;
            (options.ProtocolVersion, options.ReferralChasing, options.SecureSocketLayer) = (3, ReferralChasingOptions.None, isTls);
            if (!isTls && !url.IsLoopback)
            {
                options.StartTransportLayerSecurity(null);
            }

            return settings.BindDn is null || Binds(connection, settings.BindDn, settings.BindPassword!.Text)
                ? connection
                : throw new SourceException($"{url.Authority} refuses `bind_dn` with `bind_password`. Correct them.");
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }
}
