using System.Security.Cryptography;
using System.Text;

namespace Roost.Files.Disks;

/// <summary>The hidden file that an upload is written to, beside the name that it will get.</summary>
internal static class UploadPart
{
    /// <summary>No client can see, read or make a name that starts with this.</summary>
    public const string Prefix = ".roost-part-";

    /// <summary>Less is quicker sent again than resumed.</summary>
    public const int WorthKeeping = 64 * 1024;

    public static readonly TimeSpan KeptFor = TimeSpan.FromDays(1);

    /// <summary>Follows from owner and name, so a broken upload is found again without any record of it.</summary>
    public static string NameFor(string owner, string name) =>
        Prefix + Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes($"{owner}\0{name}")), 0, 12);

    public static string RandomName() => Prefix + RandomNumberGenerator.GetHexString(24, lowercase: true);

    public static bool IsPart(string name) => name.StartsWith(Prefix, StringComparison.Ordinal);

    public static bool HasExpired(FileStamp part, TimeProvider time) => time.GetUtcNow().UtcDateTime - part.Modified > KeptFor;

    /// <summary>Removes a part, unless an upload is writing to it or the disk will not have it.</summary>
    public static void TryRemove(Disk disk, Pinned folder, string name)
    {
        try
        {
            using var locked = disk.OpenLocked(folder, name);
            if (locked is not null)
            {
                File.Delete(folder.PathOf(name));
            }
        }
        catch (Exception error) when (FileException.IsRaw(error))
        {
            // It stays hidden, and the next sweep tries again.
        }
    }
}
