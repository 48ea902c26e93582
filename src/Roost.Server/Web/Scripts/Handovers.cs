using Roost.Access;
using Roost.Configuration;
using Roost.Web.Replies;
using Roost.Web.Resolving;
using Roost.Web.Static;

namespace Roost.Web.Scripts;

/// <summary>A script has another path of the site answer (RFC 3875, section 6.2.2). That path is judged like any other.</summary>
internal sealed record LocalRedirect(string Location) : Delegation
{
    private const int MaxDepth = 20;

    public override string Description => Location;

    public override async ValueTask<Outcome?> SendAsync(WebRequest request, Reply reply)
    {
        if (request.Depth >= MaxDepth || Target.Parse(HttpText.EscapeIllegal(HttpText.FromHeader(Location))) is not { } target)
        {
            throw new PageException("it redirects in a circle, or to no usable path");
        }

        var next = new WebRequest(request.Caller, request.Site, target, request.Purpose,
            request)
        { Submission = Submission.None, WasRewritten = true };
        return await Responder.SendAsync(next, await Resolver.ResolveAsync(next), reply);
    }
}

/// <summary>A script has Roost send a file, with the script's headers, and with ranges and validators.</summary>
/// <param name="Name">A path below the root, or a full path that lies in it.</param>
internal sealed record Sendfile(HeaderBlock Head, string Name, DiskPath? Root) : Delegation
{
    public override string Description => Name;

    public override async ValueTask<Outcome?> SendAsync(WebRequest request, Reply reply)
    {
        var root = Root?.From(request.Site.Folder) ?? throw new PageException("it sends X-Sendfile, and no `sendfile_root` is set");
        var below = Path.IsPathFullyQualified(Name) && Name.StartsWith(root + Path.DirectorySeparatorChar, VirtualPath.Comparison)
            ? Name[root.Length..] : Name;
        var store = request.Site.StoreFor(new Mount(VirtualPath.Root, root), request.Rules.Options.Links);
        if (below.Split('/', Path.DirectorySeparatorChar).Contains("..") || VirtualPath.Root.Resolve(below) is not { } path
            || await request.Caller.Files.LookAsync(store, path) is not { Stamp.IsFolder: false } file)
        {
            request.Caller.Logger.PageProblem(request.Site.Name, request.Target.Text, $"X-Sendfile names {Name}, which is no file in {root}");
            return new Refusal(404);
        }

        Head.Headers.ContentEncoding = default;
        Head.ApplyTo(reply);
        var type = Head.Headers.ContentType is [{ } given] ? new MediaType(given, request.Rules) : MediaType.OfFile(path, request.Rules);
        return await FileHandler.SendAsync(request, file, type, reply);
    }
}
