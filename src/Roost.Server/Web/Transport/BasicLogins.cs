using System.Net;
using Microsoft.Extensions.Primitives;
using Roost.Access;
using Roost.Accounts;
using Roost.Web.Replies;

namespace Roost.Web.Transport;

/// <summary>HTTP's Basic scheme (RFC 7617). It has no sessions, so to ask an idle user again, the server remembers when each was last seen.</summary>
internal sealed class BasicLogins(TimeProvider time)
{
    private const string Scheme = "Basic ";
    private const int MaxRemembered = 100_000;

    private readonly Dictionary<(string User, ClientKey Client, string Realm), long> _lastSeen = [];
    private readonly Lock _lock = new();

    /// <summary>Null if the request brings no name and password.</summary>
    public static (string Name, string Password)? Parse(StringValues authorization)
    {
        if (authorization is not [{ } text] || !text.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase))
        {
            return null;
        }

        var bytes = new byte[text.Length];
        return Convert.TryFromBase64Chars(text.AsSpan(Scheme.Length), bytes, out var length)
            && HttpText.Decode(bytes.AsSpan(0, length)).Split(':', 2) is [var name, var password] ? (name, password) : null;
    }

    /// <summary>True once after each long pause: the refusal makes a browser forget the password and ask for it.</summary>
    public bool WasIdle(Account user, IPAddress client, string realm, TimeSpan limit)
    {
        lock (_lock)
        {
            var key = (user.Name, ClientKey.Of(client), realm);
            if (_lastSeen.Remove(key, out var seen) && time.GetElapsedTime(seen) > limit)
            {
                return true;
            }

            if (_lastSeen.Count >= MaxRemembered)
            {
                _lastSeen.OrderBy(entry => entry.Value).Take(MaxRemembered / 4).ToList().ForEach(entry => _lastSeen.Remove(entry.Key));
            }

            _lastSeen[key] = time.GetTimestamp();
            return false;
        }
    }
}
