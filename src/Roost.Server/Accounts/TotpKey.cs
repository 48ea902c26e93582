using System.Security.Cryptography;
using System.Text;
using OtpNet;
using Roost.Configuration;

namespace Roost.Accounts;

/// <summary>The key that an authenticator app makes its codes from (RFC 6238): SHA-1, six digits, 30 seconds.</summary>
internal sealed record TotpKey : ISettingValue<TotpKey>
{
    // 80 bits, which many apps use; RFC 4226 asks for 128, and new keys have 160.
    private const int ShortestText = 16;

    private readonly string _text;

    private TotpKey(string text) => _text = text;

    public static string Kind => "key in Base32";

    public static bool IsSecret => true;

    public static TotpKey Parse(string text) =>
        text.Replace(" ", "").TrimEnd('=').ToUpperInvariant() is { Length: >= ShortestText and <= 256 } letters
        && letters.All(c => c is (>= 'A' and <= 'Z') or (>= '2' and <= '7'))
            ? new TotpKey(letters)
            : throw new SettingException($"The key is not {ShortestText} to 256 of the letters A to Z and the digits 2 to 7.",
                "Set it up in the console.");

    public static string Generate() => Base32Encoding.ToString(KeyGeneration.GenerateRandomKey(20));

    /// <summary>The time step that a code belongs to, if that is the present one or its neighbour.</summary>
    public long? StepOf(string code, DateTimeOffset now) => new Totp(Base32Encoding.ToBytes(_text))
        .VerifyTotp(now.UtcDateTime, code.Replace(" ", ""), out var step, VerificationWindow.RfcSpecifiedNetworkDelay) ? step : null;

    /// <summary>A text that changes with this one, and tells nothing of it without the key.</summary>
    public string Seal(byte[] key) => Convert.ToHexStringLower(HMACSHA256.HashData(key, Encoding.UTF8.GetBytes(_text)));

    public override string ToString() => "(hidden)";
}
