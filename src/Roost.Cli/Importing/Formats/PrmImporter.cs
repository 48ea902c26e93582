using System.Text.RegularExpressions;
using Roost.Accounts;
using Roost.Configuration;

namespace Roost.Cli.Importing.Formats;

/// <summary>FtpServer for OS/2: a file for each user, in which a directory has its parent's flags unless it changes them.</summary>
internal sealed partial class PrmImporter(Migration migration)
{
    private const int MaxTemplateDepth = 8;

    private static readonly Dictionary<string, string> Macros = new()
    {
        ["m"] = "max_logins",
        ["M"] = "max_connections",
        ["t"] = "time",
        ["T"] = "time",
        ["u"] = "logins",
        ["U"] = "users",
    };

    private readonly Table _service = migration.Table("ftp", "main");

    public static void Import(Migration migration, string path)
    {
        List<string> files = File.Exists(path)
            ? [path]
            : [.. OldDisk.Entries(path).Where(file => file.EndsWith(".prm", StringComparison.OrdinalIgnoreCase))];
        var importer = new PrmImporter(migration);
        importer.ImportService();
        (files is [] ? throw new SettingException($"{path} has no .PRM files.", "StorePRM writes them from the server's own file.") : files)
            .ForEach(importer.ImportUser);
    }

    private static HashSet<char> Changed(HashSet<char> flags, string changes) =>
        changes.Chunk(2).Aggregate(flags, (set, change) => change[1] == '+' ? [.. set, change[0]] : [.. set.Except([change[0]])]);

    // The earlier layout has no flag for renaming, which there is as much as copying and deleting.
    private static Rights RightsOf(HashSet<char> flags, bool isLaterLayout) =>
        (flags.Contains('V') ? Rights.List : 0) | (flags.Contains('R') ? Rights.Download : 0)
            | (flags.Contains('W') ? Rights.Upload | Rights.Mkdir : 0)
        | (flags.Contains('D') ? Rights.Delete | Rights.Rmdir : 0) | (flags.IsSupersetOf("WD") ? Rights.Overwrite : 0)
        | (flags.IsSupersetOf(isLaterLayout ? "N" : "RWD") ? Rights.Rename : 0);

    private void ImportService()
    {
        var own = migration.FindFile("ftpd.ini");
        _service.Set("listen", own is null ? ":21" : "localhost:21").Set("folder_file", "DIR.MSG");
        Action<Place, string> tell = own is null ? migration.Report.Check : migration.Report.Closed;
        tell(new Place("FTPD.INI", 0), $"This binary file is not read{(own is null ? "" : ", so the service listens for this machine only")}. "
            + "Copy the port, the limits and the allowed addresses from the Setup program to `listen`, `limits` and `clients`.");
        foreach (var (key, name) in new[] { ("greeting", "welcome.msg"), ("welcome", "welcome2.msg") })
        {
            if (migration.FindFile(name) is { } file)
            {
                migration.SetMessage(_service, key,
                    Translate.Template(migration.Disk.Read(file), Macro(), Macros, migration.PlaceOf(file), migration.Report), null);
            }
        }
    }

    private void ImportUser(string file)
    {
        var (name, place) = (Path.GetFileNameWithoutExtension(file).ToLowerInvariant(), migration.PlaceOf(file, 1));
        try
        {
            var own = new PrmFile(migration.Disk.Read(file), place);
            if (own.Category[0] != 'T')
            {
                var tree = WithTemplates(own);
                var root = RootOf(tree[^1]);
                ImportTree(ImportAccount(name, own, place), root, tree[^1].IsLaterLayout, tree.SelectMany(each => each.Hidden));
            }
        }
        catch (SettingException error)
        {
            migration.Report.Closed(place with { Line = 0 }, $"`{name}` is left out. {error.Message} {error.Remedy}");
        }
    }

    private List<PrmFile> WithTemplates(PrmFile own)
    {
        List<PrmFile> chain = [own];
        while (chain[^1].Template is { } name)
        {
            chain.Add(migration.FindFile($"{name}.prm") is { } file && chain.Count < MaxTemplateDepth
                ? new PrmFile(migration.Disk.Read(file), migration.PlaceOf(file))
                : throw new SettingException($"Its template {name} is missing, or leads in a circle.", "Bring that file along, and import again."));
        }

        return chain;
    }

    private Table ImportAccount(string name, PrmFile own, Place place)
    {
        Proof proof = own.Category[0] is 'G' or 'N' ? new Proof.Guest() : new Proof.Clear(own.Password);
        var user = migration.People.Add(name, proof, place, hasFiles: true);
        user.Comment = own.RealName is "" ? null : own.RealName;
        user.Set("admin", own.Category[0] == 'M' ? true : null).Set("change_password", false)
            .Set("limits.rate_per_client", own.SpeedLimit is > 0 and < int.MaxValue ? $"{Math.Max(100, own.SpeedLimit.Value)} B/s" : null);
        if (own.UserLimit is { } limit)
        {
            _service.Add("logins").Set("users", user.Name).Set("max", limit);
        }

        if (own.Category is [_, 'S'])
        {
            user.Close("it had a limited number of logins");
            migration.Report.Closed(place, $"`{user.Name}` could sign in only a few times, so it is disabled. A `login` hook can count.");
        }

        return user;
    }

    // One volume is the root, and several are its folders.
    private PrmItem RootOf(PrmFile file)
    {
        var volumes = file.Volumes.ConvertAll(volume =>
            volume.Folder is null ? volume with { Folder = volume.Name, Name = volume.Name[..Math.Min(1, volume.Name.Length)] } : volume);
        return Nested(volumes is [var only] ? only : new PrmItem("", "", "", volumes, new Place("", 0)));
    }

    /// <summary>With one item for each directory, so that "a/b" lies in "a" and their order does not matter.</summary>
    private PrmItem Nested(PrmItem parent)
    {
        var items = new List<PrmItem>();
        foreach (var same in parent.Items.Select(Outermost).GroupBy(item => item.Name, StringComparer.OrdinalIgnoreCase))
        {
            var first = same.FirstOrDefault(item => item.Folder is not null) ?? same.First();
            var kept = same.ToLookup(item => item.Folder is null || item.Folder == first.Folder);
            kept[false].ToList().ForEach(other =>
                migration.Report.Omitted(other.Place, $"Another directory has the name {other.Name}. Rename one, and import again."));

            // Where two items disagree, the denial holds.
            var flags = kept[true].SelectMany(item => item.Flags.Chunk(2)).OrderBy(change => change[1] == '-').SelectMany(change => change);
            items.Add(Nested(first with { Flags = string.Concat(flags), Items = [.. kept[true].SelectMany(item => item.Items)] }));
        }

        return parent with { Items = items };

        static PrmItem Outermost(PrmItem item) => OldDisk.Tidy($"/{item.Name}")[1..].Split('/', 2) switch
        {
            [""] => throw new SettingException($"{item.Place} has a directory without a name.", "Mend the file, and import again."),
            [var outer, var rest] => new PrmItem(outer, null, "", [item with { Name = rest }], item.Place),
            var only => item with { Name = only[0] },
        };
    }

    private void ImportTree(Table user, PrmItem top, bool isLaterLayout, IEnumerable<string> hidden)
    {
        var (layout, oldFolders) = (new Layout(), new List<(string At, string Folder)>());
        Import(top, "", ['V', 'R']);
        layout.BlockNamesakes(user).ForEach(block => block.Set("cannot", "all"));
        foreach (var mask in hidden)
        {
            var tidy = OldDisk.Tidy(mask);
            var patterns = new[] { tidy, Masks.WithoutDot(tidy) }.OfType<string>().SelectMany(each => OldDisk.HasDrive(each)
                ? oldFolders.SelectMany(mount => Within(each, mount.At, mount.Folder))
                : [$"*/{Translate.AnyCase(each.TrimStart('/'))}"]).SelectMany(pattern => new[] { pattern, $"{pattern.TrimEnd('/')}/*" }).ToList();
            if (patterns is not [])
            {
                user.Block(patterns.Distinct().ToList(), $"Hidden: {mask}").Set("visible", false).Set("can", "none");
            }
        }

        // A mask may also name a directory that the mount lies in.
        static IEnumerable<string> Within(string mask, string at, string folder) =>
            Masks.Remainders(mask, folder).Concat(Masks.Remainders($"{mask}/*", folder).Where(rest => rest is "*" && !mask.Contains('*')))
                .Select(rest => rest is ['*', ..] ? $"/{rest}" : rest)
                .Select(rest => (at is "" && rest != "" ? "" : Translate.Literal(at)) + Translate.AnyCase(rest));

        void Import(PrmItem item, string path, HashSet<char> inherited)
        {
            var flags = Changed(inherited, item.Flags);
            var root = item.Folder is null or "" ? null : layout.Mount(path, migration.Folder(item.Folder, item.Place));
            oldFolders.AddRange(root is null ? [] : [(path, OldDisk.Tidy(item.Folder!))]);
            var table = path is "" ? user : root is not null ? user.Block(Translate.Literal(path)) : flags.SetEquals(inherited)
                ? null
                : user.Block(layout.Match(path), path);
            table?.Set("root", root).Set("can", Translate.Can(RightsOf(flags, isLaterLayout)))
                .Set("visible", path is "" || (flags.Contains('V') && inherited.Contains('V')) ? null : flags.Contains('V'));
            item.Items.ForEach(inner => Import(inner, $"{layout.Spell(path) ?? path}/{inner.Name}", flags));
        }
    }

    [GeneratedRegex("%([A-Za-z%])")]
    private static partial Regex Macro();
}
