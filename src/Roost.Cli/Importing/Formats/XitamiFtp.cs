using System.Globalization;
using Roost.Accounts;

namespace Roost.Cli.Importing.Formats;

/// <summary>Xitami's FTP service, its users, and their rights by directory.</summary>
internal sealed class XitamiFtp(Migration migration, OldSettings settings, Table service, IReadOnlyDictionary<string, long> pipes)
{
    private readonly OldSettings _ftp = settings.In("Ftp");

    private string Root => OldDisk.Tidy(_ftp["root"]?.Value ?? "ftproot", migration.Disk.Folder);

    public void Import()
    {
        service.Set("clients", XitamiImporter.ClientsOf(_ftp["webmask"], migration)).Carry("limits.idle", _ftp["timeout"], Translate.Seconds)
            .Set("guest_password", _ftp.IsOn("email-check") ? "trivial" : null)
            .Carry("public_address", _ftp.IsOn("force-ip") ? _ftp["passiveip"] : null, ip => ip.Value)
            .Carry("listing.order", _ftp["dirsort"], order => order.Value[0] switch { 'T' => "newest", 'S' => "largest", _ => null });
        XitamiLog.Import(service, settings.In("Ftplog"));
        foreach (var (key, old) in new[] { ("greeting", "welcome"), ("welcome", "login-text"), ("goodbye", "signoff") })
        {
            if (XitamiImporter.TextOf(_ftp[old], migration) is { } text)
            {
                migration.SetMessage(service, key, Translate.Verbatim(string.Join('\n', text.Split('\n').Where(line => !line.StartsWith('#')))),
                    _ftp[old]);
            }
        }

        var directories = Read("directory-file", "ftpdirs.aut", "each user has the same rights in all folders");
        var users = Read("user-file", "ftpusers.aut", "nobody can sign in by FTP")
            .Select(user => ImportUser(user.Name, user.Place, user.Settings, directories)).ToList();
        directories.SelectMany(directory => directory.Settings.Items).Where(entry => !entry.IsTaken).ToList().ForEach(entry =>
            migration.Report.Omitted(entry.Take().Place, $"`{entry.Key}` is not in the file of users, so this line had no effect."));
        service.Set("users", users is [] ? Translate.Nobody : users);
        if ((_ftp["limit"]?.Number ?? 25) is > 0 and var limit)
        {
            service.Add("logins").Set("max", limit);
        }
    }

    private static Rights RightsOf(string? letters) => (letters ?? "").ToUpperInvariant().Aggregate(Rights.None, (all, letter) => all | letter switch
    {
        'G' => Rights.Read,
        'P' => Rights.Upload | Rights.Overwrite,
        'U' => Rights.Upload,
        'D' => Rights.Delete | Rights.Rename,
        'M' => Rights.Mkdir,
        'R' => Rights.Rmdir,
        '*' => Rights.All,
        _ => Rights.None,
    });

    private static string? Megabytes(OldSetting size) =>
        decimal.TryParse(size.Value, CultureInfo.InvariantCulture, out var amount) && amount < int.MaxValue
            ? $"{(long)(amount * 1000)} KB"
            : size.Value;

    // In the names of directories, "-" is "_".
    private static string? Below(string path, string folder) =>
        OldDisk.Below(path.Replace('_', '-'), folder.Replace('_', '-')) is { } rest ? path[^rest.Length..] : null;

    private static string[] MatchOf(Layout layout, string path) =>
        path.AsSpan().ContainsAny('-', '_') && Translate.AnyCase(path).Replace('_', '-').Replace("-", "[_-]") is var match
            ? [match, $"{match}/*"]
            : layout.Match(path);

    private List<(string Name, Place Place, OldSettings Settings)> Read(string key, string byDefault, string consequence)
    {
        if (migration.FindFile(_ftp[key]?.Value ?? byDefault) is { } file)
        {
            return [.. Ini.ReadXitami(migration, file).Sections()];
        }

        if (!XitamiImporter.CloseIfLost(migration, _ftp[key], [service], byDefault))
        {
            migration.Report.Check(_ftp[key]?.Place ?? new Place(byDefault, 0),
                $"{byDefault} is missing, so {consequence}. If there was one, bring it along.");
        }

        return [];
    }

    private string ImportUser(string name, Place place, OldSettings own, List<(string Name, Place Place, OldSettings Settings)> directories)
    {
        Proof proof = own.All("password").LastOrDefault()?.Value switch
        {
            null or "-" => new Proof.None(null),
            "*" or "" => new Proof.Guest(),
            var password => new Proof.Clear(password),
        };
        var (user, layout, folder) = (migration.People.Add(name, proof, place, hasFiles: true), new Layout(), own["root"]);
        if (OldSetting.Same(name, "upload") && proof is Proof.Clear("upload"))
        {
            migration.People.FlagShipped(place, name);
        }

        var root = OldDisk.Tidy(folder?.Value ?? "", Root);
        user.Set("root", layout.Mount("", migration.Folder(root, folder?.Place ?? _ftp["root"]?.Place ?? place)), folder)
            .Set("can", Translate.Can(RightsOf(own["access"]?.Value))).Set("change_password", false)
            .Set("limits.pipes", XitamiImporter.PipeOf(own["pipe"] ?? _ftp["pipe"], pipes, migration));
        var (soft, hard) = (own["soft-quota"] ?? _ftp["soft-quota"], own["hard-quota"] ?? _ftp["hard-quota"]);
        if (own["use-quotas", "use-quota"]?.IsOn == true)
        {
            user.Carry("quota.soft", soft, Megabytes).Set("quota.hard", hard is null ? "2500 KB" : Megabytes(hard), hard);
        }

        var aliases =
            settings.In("Ftp-Alias").Under(_ftp.IsOn("http-aliases") ? settings.In("Alias") : new([])).Each().Where(alias => alias.Key != "");
        foreach (var alias in own.IsOn("aliases", byDefault: folder is null) ? aliases : [])
        {
            user.Block(Translate.Literal($"/{alias.Key}"))
                .Set("root", layout.Mount($"/{alias.Key}", migration.Folder(alias.Value, alias.Place)), alias);
        }

        ImportDirectories(user, name, root, layout, directories);
        layout.BlockNamesakes(user).ForEach(block => block.Set("cannot", "all"));
        return user.Name;
    }

    // The innermost directory that names the user decides, so it comes last.
    private void ImportDirectories(Table user, string name, string root, Layout layout,
        List<(string Name, Place Place, OldSettings Settings)> directories)
    {
        var rules = directories.Where(directory => directory.Settings.All(name) is not [])
            .Select(directory => (Old: OldDisk.Tidy(directory.Name, Root), Entry: directory.Settings.All(name)[^1]))
            .Select(rule => (migration.Disk.Find(rule.Old), migration.Disk.Find(root)) is ({ } here, { } home)
                ? (rule.Entry, Folder: here, Root: home)
                : (rule.Entry, Folder: rule.Old, Root: root))
            .OrderBy(rule => rule.Folder.Length);
        foreach (var (entry, folder, home) in rules)
        {
            var can = Translate.Can(RightsOf(entry.Value));
            if (Below(home, folder) is not null)
            {
                user.Set("can", can, entry);
            }
            else if (Below(folder, home) is { } path)
            {
                user.Block(MatchOf(layout, path), $"[{entry.Section}]").Set("can", can, entry);
            }
            else if (layout.Mounts.Skip(1).Select(alias => Below(folder, alias.Folder) is { } rest ? alias.At + rest
                : Below(alias.Folder, folder) is null ? null : alias.At).OfType<string>().ToList() is [_, ..] paths)
            {
                // The manual has an alias's rights written below the user's root, so whether this held is not known.
                user.Block(paths.SelectMany(each => MatchOf(layout, each)).ToList(), $"[{entry.Section}]")
                    .Set("cannot", Translate.Can(Rights.All & ~RightsOf(entry.Value)), entry);
                migration.Report.Check(entry.Place,
                    $"`{user.Name}` reaches {entry.Section} by an alias, where this line takes rights away and gives none. Check its block.");
            }
            else if (OldDisk.HasDrive(folder) != OldDisk.HasDrive(home))
            {
                user.Close("see the report");
                migration.Report.Closed(entry.Place,
                    $"It is not known whether `{user.Name}` reaches {entry.Section}, so it is disabled. Import again with --map.");
            }
            else
            {
                migration.Report.Omitted(entry.Place,
                    $"{entry.Section} is outside of the root and aliases of `{user.Name}`, so this line had no effect.");
            }
        }
    }
}
