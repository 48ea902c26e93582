using Roost.Configuration;
using Roost.Files;
using Roost.Files.Disks;
using Roost.Mail.Intake;
using Roost.Mail.Queue;
using Roost.Services;
using Roost.Setup;
using Roost.State;

namespace Roost.Admin.Backups;

/// <summary>
/// Saves an installation without the server's help, and without holding it up. Mail moves from <c>sendmail</c>'s files to the queue and on
/// to the mailboxes, and is in the next place before it leaves the last. The places are read in that order, so no message slips through.
/// </summary>
internal sealed class Backup
{
    // A folder is listed again if a file went between listing and reading, as it may only have been renamed.
    private const int MaxListings = 5;

    private static readonly EnumerationOptions Everything = new() { AttributesToSkip = 0, IgnoreInaccessible = false };

    private readonly BackupWriter _writer;
    private readonly List<string> _warnings = [];

    // Real paths that a walk passes by: what is saved already, and what never is.
    private readonly HashSet<string> _passed = [];

    private Backup(BackupWriter writer, string file) => (_writer, _passed) = (writer, [Real(file)]);

    /// <summary>Gives warnings. The file is replaced only by a whole backup.</summary>
    public static async Task<List<string>> WriteAsync(ConfigurationSource source, string file, bool withSites, Progress progress)
    {
        CheckTarget(file);
        var folder = DataFolder.Of(source);
        folder.CheckWhole();
        await using var editing = File.Exists(source.File) ? await folder.LockEditsAsync() : null;
        var reading = await ConfigurationLoader.InspectAsync(source);
        var snapshot = reading.Snapshot ?? throw new OperationException(
            string.Join('\n', [.. reading.Diagnostics.InFileOrder(), "Mend the configuration first: it says what is to be saved."]),
            isBadInput: true);
        var (sites, warnings) = (SitesOf(snapshot), new List<string>());
        var manifest = new Manifest(Manifest.CurrentFormat, Assets.Version, DateTimeOffset.UtcNow, Real(source.Folder),
            Path.GetFileName(source.File!), reading.Files.ToDictionary(each => Spell(each.Path!, source), each => each.Text),
            [.. sites.Select(site => Spell(site, source))]);
        OwnFiles.Replace(file, stream =>
        {
            using var writer = new BackupWriter(stream, manifest, progress);
            var backup = new Backup(writer, file);
            progress.Run("configuration", () => backup.SaveConfiguration(source, reading));
            editing?.Dispose();
            backup.SaveState(source, snapshot, progress);
            backup.SaveSites(source, snapshot, sites, withSites ? progress : null);
            writer.Seal();
            warnings = backup._warnings;
        });
        warnings.AddRange(sites.Where(site => RealPath.IsWithin(Real(file), Real(site))).Take(1)
            .Select(site => $"The backup holds keys and passwords, and lies in {site}, which clients can reach. Move it."));
        return warnings;
    }

    private static string Real(string path) => RealPath.Of(path) ?? path;

    private static string Spell(string path, ConfigurationSource source) =>
        RealPath.IsWithin(path, source.Folder) ? Path.GetRelativePath(source.Folder, path).Replace(Path.DirectorySeparatorChar, '/') : path;

    private static void CheckTarget(string file)
    {
        if (Directory.Exists(file) || !Directory.Exists(Path.GetDirectoryName(file)))
        {
            throw new OperationException($"{file} is a folder, or is in one that does not exist. Name a file to write.", isBadInput: true);
        }

        var stamp = Disk.Best.Stat(file, followLink: true);
        using var present = stamp is { Kind: FileKind.File, Length: > 0 } ? new BackupReader(file) : null;
        if (stamp is { Kind: FileKind.Special } || present is { IsBackup: false })
        {
            throw new OperationException($"{file} exists and is not a backup, so it is not replaced. Name another file.", isBadInput: true);
        }
    }

    /// <summary>The roots of sites and accounts, outer ones first. For the users of a source, it is the folder that holds their homes.</summary>
    private static List<string> SitesOf(Snapshot snapshot) =>
    [
        .. snapshot.Commons.Accounts.Samples.SelectMany(account => account.Mounts.Where(mount => mount.IsOnDisk).Select(mount =>
                account.Source is not null && mount.Folder.IndexOf(account.Name, StringComparison.Ordinal) is > 0 and var name
                    ? Path.GetDirectoryName(mount.Folder[..(name + 1)])!
                    : mount.Folder))
            .Union(snapshot.Roots).Where(Directory.Exists).Order(StringComparer.Ordinal),
    ];

    private static T Reading<T>(string path, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new OperationException($"{path} cannot be saved: {error.GetBaseException().Message.TrimEnd('.')}. No backup was made.");
        }
    }

    private void SaveConfiguration(ConfigurationSource source, Reading reading)
    {
        var folders = new HashSet<string>();
        foreach (var path in reading.Files.Select(file => file.Path!).Union(reading.Inputs).Where(File.Exists))
        {
            var spelled = Spell(path, source);
            var name = spelled == path ? $"{Area.Outside}/{path.Replace(Path.DirectorySeparatorChar, '/').TrimStart('/')}" : $"{Area.Home}/{spelled}";
            var parts = spelled == path ? [] : spelled.Split('/');
            foreach (var above in parts.Select((_, count) => string.Join('/', parts[..count])).Where(folders.Add))
            {
                Save($"{Area.Home}/{above}".TrimEnd('/'), Real(Path.Join(source.Folder, above)), isDeep: false);
            }

            Save(name, Real(path));
            _passed.Add(Path.Join(Real(Path.GetDirectoryName(path)!), Path.GetFileName(path)));
        }
    }

    private void SaveState(ConfigurationSource source, Snapshot snapshot, Progress progress)
    {
        var data = Real(snapshot.DataFolder!);
        var queued = new HashSet<string>();
        var queue = Real(Path.Join(data, MailQueue.OwnFolder));
        progress.Run("queue", () =>
        {
            Save(Area.Data, data, isDeep: false);
            SaveContent(Area.Data, data, [], name => name is "tls"
                || (name.StartsWith(DropFile.Prefix, StringComparison.Ordinal) && Path.GetExtension(name) != DropFile.Unfinished));
            Save($"{Area.Data}/{MailQueue.OwnFolder}", queue, isDeep: false);
            SaveContent($"{Area.Data}/{MailQueue.OwnFolder}", queue, queued);
        });
        progress.Run("database", () =>
        {
            using var database = Database.OpenAsItIs(data, snapshot.Settings.Server.Database);
            Dump.Write(database, _writer.AddDumpLine);
            _writer.EndPage();
        });
        progress.Run("mailboxes", () =>
        {
            // The content of the rows that came after the first look.
            SaveContent($"{Area.Data}/{MailQueue.OwnFolder}", queue, queued);
            if (Layout.MailFolderOf(snapshot.Settings, source) is { } mail && Save(Area.Mail, Real(mail), isDeep: false))
            {
                // A mailbox may be a link to another disk.
                foreach (var mailbox in Reading(mail, () => Directory.GetDirectories(mail)))
                {
                    Save($"{Area.Mail}/{Path.GetFileName(mailbox)}", Real(mailbox));
                }

                _passed.Add(Real(mail));
            }
        });
    }

    /// <param name="progress">Null to save only the empty roots, without which the configuration would not load.</param>
    private void SaveSites(ConfigurationSource source, Snapshot snapshot, List<string> sites, Progress? progress)
    {
        string[] own = [snapshot.DataFolder!, snapshot.Settings.Server.Logs.From(source.Folder)];
        _passed.UnionWith(own.Where(folder => !RealPath.IsWithin(source.Folder, folder)).Select(Real));

        // A root within another is saved once, under its own number.
        _passed.UnionWith(sites.Where(site => RealPath.TargetOf(site) is null).Select(Real));
        (progress ?? new Progress(_ => { })).Run("sites", () =>
        {
            foreach (var (index, site) in sites.Select(Real).Index())
            {
                Save($"{Area.Sites}/{index}", site, isDeep: progress is not null);
            }
        });
    }

    /// <summary>False if it is gone. Links are saved as links, so one that a user has made leads the backup nowhere.</summary>
    private bool Save(string name, string path, bool isDeep = true)
    {
        using var pinned = Reading(path, () => Disk.Best.Pin(path, out _));
        if (pinned is { Stamp.IsFolder: true })
        {
            _writer.AddFolder(name, pinned);
            if (isDeep)
            {
                SaveContent(name, path, []);
            }
        }
        else if (pinned is { Stamp.Kind: FileKind.File } && !Reading(path, () => _writer.AddFile(name, pinned)))
        {
            _warnings.Add($"{path} was being rewritten while it was saved, so its copy may be broken.");
        }

        return pinned is not null;
    }

    private void SaveContent(string name, string path, HashSet<string> saved, Func<string, bool>? isWanted = null)
    {
        using var folder = Reading(path, () => Disk.Best.Pin(path, out _));
        var isWhole = false;
        for (var listings = 0; folder is not null && !isWhole && listings < MaxListings; listings++)
        {
            // Backwards, so that a Maildir's "new" is read before the "cur" that messages move on to.
            var children = Reading(path, () => Directory.GetFileSystemEntries(folder.Path, "*", Everything)).Select(child => Path.GetFileName(child))
                .Where(child => !UploadPart.IsPart(child) && !child.Contains(OwnFiles.DraftMark, StringComparison.Ordinal)
                    && !_passed.Contains(Path.Join(path, child)) && isWanted?.Invoke(child) != false && saved.Add(child))
                .OrderDescending(StringComparer.Ordinal).ToList();
            isWhole = true;
            foreach (var child in children)
            {
                isWhole &= SaveChild($"{name}/{child}", folder, child);
            }
        }
    }

    private bool SaveChild(string name, Pinned folder, string child)
    {
        if (RealPath.TargetOf(folder.PathOf(child)) is { } target)
        {
            _writer.AddLink(name, target, folder);
            return true;
        }

        var isSaved = Save(name, Path.Join(folder.Real, child));
        _warnings.AddRange(!isSaved && child.Contains('\uFFFD') ? [$"{Path.Join(folder.Real, child)} is left out, as its name is not UTF-8."] : []);
        return isSaved;
    }
}
