using Roost.Files;
using Roost.Web.Pages;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Includes;

/// <summary>A listing from a header, a line and a footer with server-side includes, and Abyss's <c>DIRLIST_</c> variables.</summary>
internal static class IncludeListing
{
    private const string Parent = "..";

    public static async ValueTask<ReadOnlyMemory<byte>> RenderAsync(WebRequest request, Listing listing)
    {
        var (settings, templates) = (request.Rules.Options.Listing, request.Site.Templates);
        var folder = request.Rules.Store!.Stat(request.Rules.Inner(request.Target.Path)) ?? throw new FileException(FileFault.NotFound);
        List<ListingEntry> entries = request.Target.Path.IsRoot ? [.. listing.Entries] : [new ListingEntry(Parent, folder), .. listing.Entries];
        var scope = request.Includes = new IncludeScope(request, folder.Modified);
        var runner = new IncludeRunner(request, scope);
        scope.Set("DIRLIST_FILES_COUNT", $"{entries.Count}");
        await RunAsync(templates.IncludePageAt(settings.Header));
        foreach (var (index, entry) in entries.Index())
        {
            scope.RenewSubrequests();
            scope.More = name => Variable(name, entry, index, request, scope);
            await RunAsync(templates.IncludePageAt(settings.Line));
        }

        scope.More = null;
        await RunAsync(templates.IncludePageAt(settings.Footer));
        return runner.Output;

        ValueTask RunAsync(IncludePage? page) => page is null ? default : runner.RunAsync(page);
    }

    private static string? Variable(string name, ListingEntry entry, int index, WebRequest request, IncludeScope scope)
    {
        return name switch
        {
            "DIRLIST_FILE_NAME" => entry.Name,
            "DIRLIST_FILE_URL" => entry.Url,
            "DIRLIST_FILE_SIZE" => entry.Stamp.IsFolder ? "-" : scope.Size(entry.Stamp.Length),
            "DIRLIST_FILE_DATE" => scope.Time(entry.Stamp.Modified, isLocal: false),
            "DIRLIST_FILE_LOCAL_DATE" => scope.Time(entry.Stamp.Modified, isLocal: true),
            "DIRLIST_FILE_MIME_TYPE" => Type(),
            "DIRLIST_FILE_MIME_MAIN_TYPE" => Type().Split('/')[0],
            "DIRLIST_FILE_MIME_SUB_TYPE" => Type().Split('/')[^1],
            "DIRLIST_FILE_TYPE" => entry.Name == Parent ? "parentdir" : entry.Stamp.IsFolder ? "dir" : "file",
            "DIRLIST_FILE_INDEX" => $"{index + 1}",
            _ => null,
        };

        string Type() => entry.Stamp.IsFolder ? "Directory" : MediaType.OfFile(request.Target.Path.Child(entry.Name), request.Rules).Essence;
    }
}
