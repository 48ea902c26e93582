using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Roost.Configuration;

namespace Roost.Tls;

/// <summary>Reads certificates and keys. Each failure is a <see cref="SettingException"/> that says which file is at fault.</summary>
internal static class CertificateFiles
{
    private const int MaxFileSize = 1024 * 1024;

    public static byte[] Read(string path)
    {
        try
        {
            return new FileInfo(path).Length <= MaxFileSize
                ? File.ReadAllBytes(path)
                : throw new SettingException($"{path} is too large to be a certificate or key.", "Name a PEM or PFX file of at most 1 MiB.");
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new SettingException($"The file {path} does not exist.", "Correct the path, or write tls = \"self-signed\" until you have one.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new SettingException($"The file {path} cannot be read.", "Let Roost's user read it.");
        }
    }

    public static ServerCertificate Parse(byte[] certificate, byte[]? key, string? password)
    {
        var text = Decode(certificate);
        try
        {
            return text.Contains("-----BEGIN", StringComparison.Ordinal)
                ? ParsePem(text, key is null ? text : Decode(key), password)
                : ParsePfx(certificate, password);
        }
        catch (Exception error) when (error is CryptographicException or NotSupportedException)
        {
            throw new SettingException($"The certificate cannot be used: {error.Message}", "Give one with an RSA or ECDSA key, as PEM or PFX.");
        }
    }

    private static string Decode(byte[] bytes)
    {
        using var reader = new StreamReader(new MemoryStream(bytes), detectEncodingFromByteOrderMarks: true);
        return reader.ReadToEnd();
    }

    private static ServerCertificate ParsePem(string certificates, string key, string? password)
    {
        var chain = new X509Certificate2Collection();
        chain.ImportFromPem(certificates);
        if (chain.Count == 0)
        {
            throw new SettingException("The `cert` file holds no certificate.",
                "It should have a line -----BEGIN CERTIFICATE-----. Are `cert` and `key` swapped?");
        }

        if (!key.Contains("PRIVATE KEY-----", StringComparison.Ordinal))
        {
            throw new SettingException("There is no private key for the certificate.", "Name the PEM file that holds it in `key`.");
        }

        if (key.Contains("Proc-Type: 4,ENCRYPTED", StringComparison.Ordinal))
        {
            throw new SettingException("The key is encrypted in OpenSSL's old format.", "Convert it: openssl pkcs8 -topk8 -in old.key -out new.key");
        }

        var isEncrypted = key.Contains("BEGIN ENCRYPTED PRIVATE KEY", StringComparison.Ordinal);
        if (isEncrypted && password is null)
        {
            throw new SettingException("The key is encrypted.", "Give its `password`.");
        }

        X509Certificate2 leaf;
        try
        {
            leaf = isEncrypted
                ? X509Certificate2.CreateFromEncryptedPem(certificates, key, password)
                : X509Certificate2.CreateFromPem(certificates, key);
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            throw new SettingException(
                $"The key does not match the certificate for {chain[0].Subject}{(isEncrypted ? ", or its password is wrong" : "")}.",
                "Give the RSA or ECDSA key that the certificate was requested with, and put the site's certificate first in its file.");
        }

        chain.RemoveAt(0);
        return new ServerCertificate(leaf, chain);
    }

    private static ServerCertificate ParsePfx(byte[] bytes, string? password)
    {
        X509Certificate2Collection chain;
        try
        {
            chain = X509CertificateLoader.LoadPkcs12Collection(bytes, password, X509KeyStorageFlags.Exportable);
        }
        catch (CryptographicException)
        {
            throw new SettingException("The `cert` file is not PEM, and does not open as PFX.", "If it is a PFX file, check its `password`.");
        }

        var leaf = chain.FirstOrDefault(certificate => certificate.HasPrivateKey)
            ?? throw new SettingException("The PFX file holds no private key.", "Export it again, with the key.");
        chain.Remove(leaf);
        return new ServerCertificate(leaf, chain);
    }
}
