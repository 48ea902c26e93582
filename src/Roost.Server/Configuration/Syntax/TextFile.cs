using System.Text;

namespace Roost.Configuration.Syntax;

/// <summary>Reads text as editors save it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.</summary>
internal static class TextFile
{
    public const int MaxBytes = 16 * 1024 * 1024;
    public const string RemedyIfMissing = "Create it, or correct its name.";

    public static Encoding Utf8 { get; } = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false, throwOnInvalidBytes: true);

    /// <exception cref="SettingException">The file cannot be read, or is not Unicode text.</exception>
    public static (string Text, Encoding Encoding) Read(string path)
    {
        var bytes = ReadBytes(path);
        var encoding = Detect(bytes);
        var body = bytes.AsSpan(encoding.Preamble.Length);
        try
        {
            return (encoding.GetString(body), encoding);
        }
        catch (DecoderFallbackException error)
        {
            var line = body[..Math.Clamp(error.Index, 0, body.Length)].Count((byte)'\n') + 1;
            throw new SettingException(
                $"Line {line} of {path} is not valid {encoding.WebName.ToUpperInvariant()}; it was probably saved in a Windows or DOS code page.",
                "Save it as UTF-8.");
        }
    }

    /// <exception cref="SettingException">The file cannot be read.</exception>
    public static byte[] ReadBytes(string path)
    {
        try
        {
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
            using var content = new MemoryStream();
            var buffer = new byte[16 * 1024];
            while (file.Read(buffer) is > 0 and var count)
            {
                content.Write(buffer, 0, count);
                if (content.Length > MaxBytes)
                {
                    throw new SettingException($"{path} is larger than {new ByteSize(MaxBytes)}.", "Check that it is the right file, or split it.");
                }
            }

            return content.ToArray();
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new SettingException($"The file {path} does not exist.", RemedyIfMissing);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new SettingException(
                Directory.Exists(path) ? $"{path} is a folder, not a file." : $"{path} cannot be read: {error.Message}",
                $"Name a file that the user {Environment.UserName} may read.");
        }
    }

    private static Encoding Detect(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0xEF, 0xBB, 0xBF, ..] => new UTF8Encoding(encoderShouldEmitUTF8Identifier: true, throwOnInvalidBytes: true),
        [0xFF, 0xFE, 0, 0, ..] => new UTF32Encoding(bigEndian: false, byteOrderMark: true, throwOnInvalidCharacters: true),
        [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true, throwOnInvalidCharacters: true),
        [0xFF, 0xFE, ..] => new UnicodeEncoding(bigEndian: false, byteOrderMark: true, throwOnInvalidBytes: true),
        [0xFE, 0xFF, ..] => new UnicodeEncoding(bigEndian: true, byteOrderMark: true, throwOnInvalidBytes: true),

        // Without a mark, the first character tells: in the formats read here it is ASCII.
        [not 0, 0, 0, 0, ..] => new UTF32Encoding(bigEndian: false, byteOrderMark: false, throwOnInvalidCharacters: true),
        [0, 0, 0, not 0, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false, throwOnInvalidCharacters: true),
        [not 0, 0, ..] => new UnicodeEncoding(bigEndian: false, byteOrderMark: false, throwOnInvalidBytes: true),
        [0, not 0, ..] => new UnicodeEncoding(bigEndian: true, byteOrderMark: false, throwOnInvalidBytes: true),
        _ => Utf8,
    };
}
