using Roost.Access;
using Roost.Accounts;
using Roost.Configuration;
using Roost.Files.Disks;
using Roost.Web.Resolving;

namespace Roost.Web.Scripts;

/// <summary>Warns where anyone could upload a file and then have it run.</summary>
internal static class ScriptChecks
{
    public static void Run(Site site, SiteSettings settings, Diagnostics diagnostics)
    {
        var patterns = settings.Paths.SelectMany(block => block.Match).ToList();
        string[] names =
            ["x.php", .. patterns.Where(pattern => pattern.Prefix is null).Select(pattern => $"{pattern}".Split('/')[^1].Replace('*', 'x'))];
        VirtualPath[] folders = [VirtualPath.Root, .. patterns.Select(pattern => pattern.Prefix).OfType<VirtualPath>()];
        foreach (var account in site.Commons.Accounts.All.Where(account => account.IsAnonymous && account.Settings.Enabled))
        {
            // Rights and rules change only where a block begins, so it is enough to look there: from the site's side and from the account's.
            var inTree = account.Tree.Blocks.SelectMany(block => block.Match).Select(pattern => pattern.Prefix ?? VirtualPath.Root)
                .Append(VirtualPath.Root)
                .Select(path => (Path: path, account.Tree.Resolve(path).Mount)).ToList();
            var inSite = folders.Select(path => (Path: path, site.RulesFor(new Target(path, HasSlash: true, "")).Mount)).ToList();
            var files = inTree.Concat(inSite).Where(place => place.Mount is not null)
                .SelectMany(place => names.Select(name => Path.Join(Real(place.Mount!.Folder), place.Path.Below(place.Mount.At).Text, name)));
            foreach (var file in files.Where(file => PathsOf(file, inSite).Any(path => Runs(site, path))))
            {
                if (PathsOf(file, inTree).Select(path => account.Tree.Resolve(path)).FirstOrDefault(CanWrite) is { } rules)
                {
                    var folder = Path.GetDirectoryName(Path.GetFullPath(file));
                    diagnostics.Warning(rules.Origin ?? account.User.Origin.Table,
                        $"Anyone can upload to {folder} as `{account.Name}`, and `{site.Name}` runs scripts there.",
                        "Keep the folder out of the site, or switch scripts off for it in a block.");
                }
            }
        }
    }

    private static string Real(string folder) => RealPath.Of(folder) ?? folder;

    private static bool CanWrite(TreeRules rules) => (rules.Options.Rights & (Rights.Upload | Rights.Overwrite | Rights.Rename)) != 0;

    private static IEnumerable<VirtualPath> PathsOf(string file, List<(VirtualPath Path, Mount? Mount)> places) => places
        .Select(place => place.Mount).OfType<Mount>().Where(mount => RealPath.IsWithin(file, Real(mount.Folder)))
        .Select(mount => VirtualPath.Root.Resolve($"{mount.At}/{file[Real(mount.Folder).Length..]}")).OfType<VirtualPath>();

    private static bool Runs(Site site, VirtualPath path) =>
        site.RulesFor(new Target(path, HasSlash: false, "")).Options is { Status: null or 200 } options
        && (options.Cgi.Enabled || options.Fastcgi.Enabled || (options.Php.Enabled && ScriptLayer.IsPhp(path))
            || options.Ssi is { Enabled: true, ExecCmd: true });
}
