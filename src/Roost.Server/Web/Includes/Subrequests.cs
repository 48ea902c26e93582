using Roost.Access;
using Roost.Processes;
using Roost.Web.Replies;
using Roost.Web.Resolving;

namespace Roost.Web.Includes;

/// <summary>What a page fetches from elsewhere. Each file is resolved like a request of the visitor's own, under the same restrictions.</summary>
internal sealed class Subrequests(WebRequest page, IncludeScope scope)
{
    public const int MaxDepth = 16;

    private const int MaxIncluded = 16_000_000;
    private static readonly TimeSpan CommandTime = TimeSpan.FromSeconds(30);

    private VirtualPath Folder => page.Target.HasSlash ? page.Target.Path : page.Target.Path.Parent;

    public async ValueTask<ReadOnlyMemory<byte>> FetchAsync(DirectiveArgument argument)
    {
        var (request, outcome) = await ResolveAsync(argument);
        foreach (var folder in argument is { Name: "cgi", Text: not ['/', ..] } ? page.Rules.Options.Ssi.CgiPaths : [])
        {
            (request, outcome) = outcome is Refusal { Status: 404 } ? await ResolveAsync(argument, folder.Target.Path) : (request, outcome);
        }

        return await CaptureAsync(request, outcome);
    }

    /// <summary>For a page that is run, <c>virtual</c> gives the size of what it makes.</summary>
    public async ValueTask<long> SizeAsync(DirectiveArgument argument) => await ResolveAsync(argument) switch
    {
        (_, FoundFile found) when found.Handling == FileHandling.Send || argument.Name == "file" => found.File.Stamp.Length,
        var (request, outcome) => (await CaptureAsync(request, outcome)).Length,
    };

    public async ValueTask<DateTime> ModifiedAsync(DirectiveArgument argument) =>
        await ResolveAsync(argument) is var (request, outcome) && outcome is FoundFile found
            ? found.File.Stamp.Modified
            : throw Failure(request, outcome);

    /// <summary>The command goes to the shell as the author wrote it. Variables reach it only in its environment, where they stay data.</summary>
    public async ValueTask<ReadOnlyMemory<byte>> RunCommandAsync(string command)
    {
        Spend();
        if (!page.Rules.Options.Ssi.ExecCmd)
        {
            throw new PageException("commands are switched off");
        }

        if (page.Rules.Mount is { IsOnDisk: false })
        {
            throw new PageException("a page that is not on the disk cannot run commands");
        }

        var folder = page.Rules.DiskPathOf(Folder)!;
        try
        {
            var call = new ProgramCall("/bin/sh", ["-c", command], folder, scope.All(page));
            var (output, _) = await Programs.CaptureAsync(call, MaxIncluded, CommandTime, page.Caller.Time,
                line => page.Caller.Logger.PageProblem(page.Site.Name, page.Target.Text, line));
            return output;
        }
        catch (ProgramException error)
        {
            throw new PageException(error.Message);
        }
    }

    private static PageException Failure(WebRequest request, Outcome? outcome) => new(outcome switch
    {
        Refusal refusal => $"{request.Asked.Text} gets {refusal.Status}",
        Redirect => $"{request.Asked.Text} redirects",
        _ => $"{request.Asked.Text} is no file",
    });

    private static async ValueTask<ReadOnlyMemory<byte>> CaptureAsync(WebRequest request, Outcome outcome)
    {
        var reply = new CapturedReply(MaxIncluded);
        var unsent = await Responder.SendAsync(request, outcome, reply) ?? (reply.Status == 200 ? null : new Refusal(reply.Status));
        return unsent is null ? reply.Body : throw Failure(request, unsent);
    }

    private void Spend()
    {
        scope.CountSubrequest();
        if (page.Depth >= MaxDepth || scope.IsSpent)
        {
            throw new PageException(page.Depth >= MaxDepth ? $"includes are nested more than {MaxDepth} deep" : "the page includes too much");
        }
    }

    private async ValueTask<(WebRequest, Outcome)> ResolveAsync(DirectiveArgument argument, VirtualPath? start = null)
    {
        Spend();
        var (name, folder) = (scope.Expand(argument, page), start ?? Folder);
        var target = argument.Name == "file" ? FileIn(folder, name) : Target.Parse(name, folder);

        // As in Apache, `exec cgi` passes the page's query on.
        target = argument.Name == "cgi" && target is { Query: "" } bare ? bare with { Query = page.Target.Query } : target;
        var request = new WebRequest(page.Caller, page.Site, target ?? throw new PageException("the name is too long or holds NUL"),
            argument.Name == "file" ? Purpose.FileInclude : Purpose.Include, page);
        return (request, await Resolver.ResolveAsync(request));
    }

    private static Target? FileIn(VirtualPath folder, string name) =>
        name.StartsWith('/') || name.Split('/').Contains("..") ? throw new PageException("file= must stay in the page's folder; use virtual=")
        : folder.Resolve(name) is { } path ? new Target(path, HasSlash: false, "")
        : null;
}
