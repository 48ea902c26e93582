using System.Text.Json;
using System.Text.RegularExpressions;
using Roost.Files;
using Roost.Files.Disks;
using Roost.Mail.Messages;

namespace Roost.Mail.Intake;

/// <summary>What <c>roost sendmail</c> was told besides the message.</summary>
/// <param name="User">Who ran it.</param>
/// <param name="Sender">From -f; empty for none at all.</param>
/// <param name="ReadsRecipients">-t: To, Cc and Bcc name further recipients.</param>
internal sealed record DropOrder(string User, string? Sender, string? FullName, IReadOnlyList<string> Recipients, bool ReadsRecipients)
{
    public const int CurrentVersion = 1;

    public int Version { get; init; } = CurrentVersion;
}

/// <summary>How a command hands a message to the server, running or not: a file in the data folder, with the order as its first line.</summary>
internal static partial class DropFile
{
    public const string Prefix = "sendmail-";
    public const string Unfinished = ".part";

    private const int MaxOrderLength = 1024 * 1024;

    public static string NewName() => Prefix + Letter.NewId();

    public static bool Fits(DropOrder order) => JsonSerializer.SerializeToUtf8Bytes(order).Length <= MaxOrderLength;

    public static bool IsName(string name) => Name().IsMatch(name);

    /// <summary>Returns once the file is whole and synced. Of a message beyond the limit, enough is kept to show that it is.</summary>
    /// <param name="endsAtDot">A line of one dot ends the message.</param>
    public static void Write(string path, DropOrder order, Stream message, bool endsAtDot, long limit)
    {
        using (var file = OwnFiles.Create(path + Unfinished, new FileStreamOptions { Mode = FileMode.OpenOrCreate, Access = FileAccess.Write }))
        {
            file.Write([.. JsonSerializer.SerializeToUtf8Bytes(order), (byte)'\n']);
            TypedMessage.Copy(new BufferedStream(message), file, endsAtDot, file.Position + limit);
            file.Flush();
            Disk.Best.Flush(file.SafeFileHandle);
        }

        File.Move(path + Unfinished, path);
        Disk.Best.FlushFolder(Path.GetDirectoryName(path)!);
    }

    /// <summary>Leaves the file at the start of the message. Null if it is damaged. Of a later release's, only the version counts.</summary>
    public static DropOrder? ReadOrder(Stream file)
    {
        var line = new List<byte>();
        while (file.ReadByte() is >= 0 and not '\n' and var next && line.Count < MaxOrderLength)
        {
            line.Add((byte)next);
        }

        try
        {
            return JsonSerializer.Deserialize<Versioned>(line.ToArray()) is { Version: > DropOrder.CurrentVersion and var later }
                ? new DropOrder("", null, null, [], false) { Version = later }
                : JsonSerializer.Deserialize<DropOrder>(line.ToArray())
                is { Version: DropOrder.CurrentVersion, User: not null, Recipients: not null } order ? order : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    [GeneratedRegex(@"\Asendmail-[0-9A-F]{16}\z")]
    private static partial Regex Name();

    private sealed record Versioned(int Version);
}
