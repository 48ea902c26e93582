using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Net;
using System.Security.Cryptography;
using System.Text;
using Roost.Access;
using Roost.Services;
using Roost.Web.Options;

namespace Roost.Web.Resolving;

/// <summary>A path below which files are reached only as <c>/area/SIGNATURE/TIME/file</c>, with the time of signing in hexadecimal.</summary>
internal sealed record SignedArea(VirtualPath At, string Secret, TimeSpan ValidFor, SignatureScheme Scheme, bool IsPerClient)
{
    // The signed text has no separators, so a time of any other length could borrow digits from the file's name.
    private const int TimeDigits = 8;

    public static SignedArea? Of(VirtualPath at, SignedLinkSettings settings) =>
        settings.Enabled ? new SignedArea(at, settings.Secret, settings.ValidFor, settings.Scheme, settings.PerClient) : null;

    public string Sign(Target target, IPAddress? client, DateTimeOffset now)
    {
        var file = (target with { Path = target.Path.Below(At) }).Text;
        var time = now.ToUnixTimeSeconds().ToString("x8", CultureInfo.InvariantCulture);
        return (target with { Path = VirtualPath.Of($"{At}/{Signature(file, time, client)}/{time}{file}") }).ToUrl();
    }

    /// <summary>Null if the request's link is good. The request then holds the grant for this area.</summary>
    public Refusal? Verify(WebRequest request, out Target unsigned)
    {
        const string Key = nameof(WebOptions.SignedLinks);
        unsigned = request.Target;
        if ((unsigned with { Path = unsigned.Path.Below(At) }).Text.Split('/', 4) is not [_, var given, { Length: TimeDigits } time, var rest]
            || !uint.TryParse(time, NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out var signedAt))
        {
            return request.Refuse(403, "signed link", "the path has no signature; `roost sign` makes one", Key);
        }

        var expected = Signature("/" + rest, time, request.Caller.Visitor.Address);
        if (!CryptographicOperations.FixedTimeEquals(Encoding.UTF8.GetBytes(expected), Encoding.UTF8.GetBytes(given.ToLowerInvariant())))
        {
            return request.Refuse(403, "signed link", $"the signature is not right for /{rest}{(IsPerClient ? " and this client" : "")}", Key);
        }

        var made = DateTimeOffset.FromUnixTimeSeconds(signedAt);
        if ((request.Caller.Time.GetUtcNow() - made).Duration() > ValidFor)
        {
            return request.Refuse(410, "signed link", $"it was made at {made:u}, and is not valid now",
                Key) with
            { Advice = "This link has expired." };
        }

        request.Explanation?.Add("signed link", $"good for /{rest} until {made + ValidFor:u}", request.Rules.Options.Where(Key), Verdict.Allows);
        request.Grant = this;
        unsigned = unsigned with { Path = VirtualPath.Of($"{At}/{rest}") };
        return null;
    }

    public override string ToString() => At.Text;

    [SuppressMessage("Security", "CA5351", Justification = "Links that existing scripts make for Abyss have to keep working.")]
    private string Signature(string file, string time, IPAddress? client)
    {
        var message = Encoding.UTF8.GetBytes(file + time + (IsPerClient ? client : null));
        var secret = Encoding.UTF8.GetBytes(Secret);
        return Convert.ToHexStringLower(Scheme == SignatureScheme.Md5 ? MD5.HashData([.. secret, .. message]) : HMACSHA256.HashData(secret, message));
    }
}
