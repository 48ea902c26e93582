using System.Text;
using System.Text.Unicode;

namespace Roost.Web.Htaccess;

/// <summary>Reads .htaccess, password and group files as any editor may have saved them.</summary>
internal static class ApacheText
{
    private static readonly Encoding Windows1252 = CodePagesEncodingProvider.Instance.GetEncoding(1252)!;

    /// <summary>Every line of the result ends in a line feed alone.</summary>
    public static string Decode(byte[] content)
    {
        var wide = content switch
        {
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
            _ => null,
        };
        var lines = (wide ?? Encoding.Latin1).GetString(content).Split(["\r\n", "\r", "\n"], StringSplitOptions.None);

        // Line by line, since programs append UTF-8 to files that an editor saved otherwise.
        return string.Join('\n', wide is not null ? lines : lines.Select(Encoding.Latin1.GetBytes)
            .Select(line => (Utf8.IsValid(line) ? Encoding.UTF8 : Windows1252).GetString(line))).TrimStart('\uFEFF');
    }
}
