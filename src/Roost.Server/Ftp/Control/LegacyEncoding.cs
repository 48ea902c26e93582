using System.Text;
using Roost.Configuration;

namespace Roost.Ftp.Control;

/// <summary>An encoding from before UTF-8, in which commands are still ASCII.</summary>
internal sealed record LegacyEncoding(Encoding Encoding) : ISettingValue<LegacyEncoding>
{
    private const string Probe = "RETR /a-z.09\r\n";

    public static string Kind => "encoding";

    public static LegacyEncoding Parse(string text)
    {
        // The default would turn a character that the encoding lacks into a similar one, and so name another file.
        var (lacking, broken) = (EncoderFallback.ReplacementFallback, new DecoderReplacementFallback("\uFFFD"));
        var encoding = text.ToUpperInvariant() is "ISO-8859-1" or "LATIN1"
            ? Encoding.GetEncoding(Encoding.Latin1.CodePage, lacking, broken)
            : CodePagesEncodingProvider.Instance.GetEncoding(text, lacking, broken);
        return encoding is not null && Ascii.Equals(encoding.GetBytes(Probe), Probe)
            ? new LegacyEncoding(encoding)
            : throw new SettingException($"`{text}` is not an encoding that FTP can fall back on.",
                "Name one such as \"windows-1252\", \"windows-1251\", \"gbk\", \"big5\" or \"shift_jis\". UTF-8 always works.");
    }

    public override string ToString() => Encoding.WebName;
}
