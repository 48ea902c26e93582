using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Roost.Access;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Files;
using Roost.Network;
using Roost.Web.Resolving;
using Roost.Web.Static;

namespace Roost.Web.Htaccess;

/// <summary>The .htaccess files on the way to one path, from the top down.</summary>
internal sealed class Folders(Merged top, IReadOnlyList<HtaccessFile> files)
{
    /// <summary>What Apache calls the request's file: the path up to its first part that is no folder.</summary>
    public VirtualPath? FileOrFirstMissing { get; set; }

    /// <summary>The rules for a name in the last folder: those of all folders, and then those of the sections for such names.</summary>
    public async ValueTask<Merged> RulesForAsync(string name)
    {
        var merged = files.Aggregate(top, (below, file) => file.Own.Over(below));
        foreach (var section in files.SelectMany(file => file.FileSections))
        {
            var (pattern, regex) = section.Names;
            merged = pattern?.IsMatch(name, VirtualPath.IgnoresCase) ?? (await regex!.MatchAsync(name)).Success ? section.Over(merged) : merged;
        }

        return merged;
    }
}

/// <summary>Finds a site's .htaccess files, and compiles each version of one once. They are looked at as often as any served file.</summary>
internal sealed class HtaccessFiles
{
    public const string FileName = ".htaccess";

    private const int MaxRemembered = 10_000;

    private readonly ConcurrentDictionary<(Mount, VirtualPath), (CachedFile? Source, HtaccessFile File)> _known = new();
    private readonly ConditionalWeakTable<WebRules, Merged> _tops = [];
    private readonly ConditionalWeakTable<Location, ConcurrentDictionary<string, bool>> _reported = [];

    /// <summary>Null if there is no file on the way.</summary>
    public async ValueTask<Folders?> FindAsync(WebRequest request)
    {
        var (rules, path) = (request.Rules, request.Target.Path);
        var (files, here) = ((List<HtaccessFile>?)null, rules.Mount!.At);
        foreach (var next in path.Below(here).Text.Split('/', StringSplitOptions.RemoveEmptyEntries).Append(null))
        {
            if (await LoadAsync(request, here) is { } file)
            {
                (files ??= []).Add(file);
            }

            if (next is null || await request.LookAsync(rules, here = here.Child(next)) is not { Stamp.IsFolder: true })
            {
                break;
            }
        }

        return files is null
            ? null
            : new Folders(_tops.GetValue(rules, top => new Merged(top, new FolderRules(top.Options))), files) { FileOrFirstMissing = here };
    }

    /// <param name="where">In a compiled file, so that the next version of the file is reported again.</param>
    public void ReportOnce(WebRequest request, Location where, string problem)
    {
        if (_reported.GetOrCreateValue(where).TryAdd(problem, true))
        {
            request.Caller.Logger.PageProblem(request.Site.Name, where.FileAndLine, problem + ".");
        }
    }

    private async ValueTask<HtaccessFile?> LoadAsync(WebRequest request, VirtualPath folder)
    {
        var (rules, path) = (request.Rules, folder.Child(FileName));
        CachedFile? source = null;
        string? obstacle;
        try
        {
            source = await request.LookAsync(rules, path);
            obstacle = source is { Content: null } ? "it is no file of at most 1 MiB"
                : source is null && request.Caller.Files.IsWithheld(rules.Store!, rules.Inner(path))
                    ? "it is a link that leaves the root (see `links`)"
                : null;
        }
        catch (FileException error) when (error.Fault != FileFault.Changed)
        {
            obstacle = $"it cannot be read: {error.Message.TrimEnd('.')}";
        }

        if (source is null && obstacle is null)
        {
            return null;
        }

        if (_known.TryGetValue((rules.Mount!, folder), out var known) && source is not null && known.Source == source)
        {
            return known.File;
        }

        await IoThread.Leave();
        var name = Path.GetRelativePath(request.Site.Folder, rules.DiskPathOf(path)!);
        var file = obstacle is not null ? HtaccessFile.Unreadable(name, folder, obstacle)
            : ApacheText.Decode(source!.Content!) is var text && text == known.File?.Text ? known.File
            : new HtaccessFile(new SourceFile(name, text), folder);
        return Remember(request, folder, source, file);
    }

    private HtaccessFile Remember(WebRequest request, VirtualPath folder, CachedFile? source, HtaccessFile file)
    {
        lock (_known)
        {
            var key = (request.Rules.Mount!, folder);
            if (_known.TryGetValue(key, out var known) && known.File.Text == file.Text)
            {
                return (_known[key] = (source, known.File)).File;
            }

            if (_known.Count >= MaxRemembered)
            {
                _known.Clear();
            }

            foreach (var (where, problem) in file.Problems.Take(100))
            {
                ReportOnce(request, where, problem);
            }

            return (_known[key] = (source, file)).File;
        }
    }
}
