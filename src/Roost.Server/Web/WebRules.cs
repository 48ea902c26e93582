using System.Collections.Immutable;
using Roost.Access;
using Roost.Configuration.Binding;
using Roost.Files;
using Roost.Limiting;
using Roost.Logging;
using Roost.Web.Htaccess;
using Roost.Web.Isapi;
using Roost.Web.Options;
using Roost.Web.Proxying;
using Roost.Web.Replies;
using Roost.Web.Resolving;
using Roost.Web.Rewriting;
using Roost.Web.Scripts;

namespace Roost.Web;

/// <summary>All that holds at one path of a site, worked out once for each combination of blocks.</summary>
internal sealed class WebRules
{
    private static readonly Restrictions AnyAccount = new() { Users = [UserRule.Parse("*")] };

    private readonly Site _site;
    private MediaType? _latestType;

    /// <param name="at">The block's path; null if it matched by a pattern.</param>
    public WebRules(Site site, WebRules? below, Layer layer, VirtualPath? at)
    {
        _site = site;
        var given = layer.Settings.Options;
        Layers = [.. below?.Layers ?? [], layer];
        Options = below?.Options.Overlay(given) ?? given;
        Mount = layer.Folder is { } folder && at is { } point ? new Mount(point, folder) : below?.Mount;
        Proxy = ProxyRoute.Over(below?.Proxy, layer, at);
        ClientLists = [.. Layers.Select(each => each.Restrictions).Where(restrictions => restrictions.Clients is not null)];
        UserLists = layer.Block is { Public: true } ? [] : below?.UserLists.Remove(AnyAccount) ?? [];
        UserLists = layer.Restrictions.Users is null ? UserLists : UserLists.Add(layer.Restrictions);
        DavRoot = given.Gives(nameof(given.Webdav)) ? given.Webdav ? at : null : layer.Folder is null && layer.Upstream is null ? below?.DavRoot
            : null;
        Isapi = layer.Isapi is { } extension ? new IsapiScript(extension, at)
            : layer is { Folder: null, Upstream: null } && !given.Webdav ? below?.Isapi : null;
        UserLists = DavRoot is not null && UserLists.IsEmpty ? [AnyAccount] : UserLists;
        SignedArea = !given.Gives(nameof(given.SignedLinks)) ? below?.SignedArea : SignedArea.Of(at ?? VirtualPath.Root, Options.SignedLinks);
        FlatFolder = !given.Gives(nameof(given.Subfolders)) ? below?.FlatFolder : given.Subfolders ? null : at ?? Mount?.At ?? VirtualPath.Root;
        Log = layer.Block is { Log: null } ? below?.Log : layer.Log;
        Scripts = below?.Scripts.Under(layer.Scripts) ?? layer.Scripts;
        Index = IndexOf(Options);
        Rewrites = [.. Layers.SelectMany(each => each.Rewrites)];
        Counted = [.. Layers.Select(each => each.Scope).Where(scope => scope.Limits.Counts)];
        Pipes = [.. site.Commons.ServerPipes, .. Layers.SelectMany(each => each.Scope.Pipes)];
        Bounds = new Bounds([.. Layers.Select(each => each.Settings.Limits)], isForUploads: DavRoot is not null);
        Headers = [.. Options.Headers.Select(header => (header.Key.Text, HttpText.ToHeader(header.Value.Text)))];
        Hsts = Options.Hsts.Header;
    }

    public ImmutableArray<Layer> Layers { get; }

    public WebOptions Options { get; private set; }

    /// <summary>Set if .htaccess files have a say here.</summary>
    public FolderRules? Folder { get; private set; }

    public Mount? Mount { get; }

    /// <summary>Where it is set, nothing is looked up on disk.</summary>
    public ProxyRoute? Proxy { get; }

    /// <summary>Where it is set, it answers every request.</summary>
    public IsapiScript? Isapi { get; }

    public IFileStore? Store => field ??= Mount is null || Proxy is not null || DavRoot is not null ? null : _site.StoreFor(Mount, Options.Links);

    /// <summary>Each must admit the client.</summary>
    public ImmutableArray<Restrictions> ClientLists { get; }

    /// <summary>Each must admit the user. If there is none, nobody is asked to sign in.</summary>
    public ImmutableArray<Restrictions> UserLists { get; }

    /// <summary>Where it is set, the account's own files appear at this path in place of the site's.</summary>
    public VirtualPath? DavRoot { get; }

    public SignedArea? SignedArea { get; }

    /// <summary>The folder whose subfolders are closed.</summary>
    public VirtualPath? FlatFolder { get; }

    public AccessLog? Log { get; }

    public ScriptLayer Scripts { get; }

    public ImmutableArray<string> Index { get; private set; }

    public ImmutableArray<Rewrite> Rewrites { get; }

    /// <summary>The scopes that limit connections or requests.</summary>
    public ImmutableArray<LimitScope> Counted { get; }

    public ImmutableArray<Pipe> Pipes { get; }

    public Bounds Bounds { get; }

    public ImmutableArray<(string Name, string Value)> Headers { get; }

    public string? Hsts { get; }

    /// <summary>Whether shared caches must not keep replies, as not everyone may have them.</summary>
    public bool IsPrivate => !ClientLists.IsEmpty || !UserLists.IsEmpty || SignedArea is not null || Folder is { Access.IsOpen: false }
        || _site.Tls?.Policy.Clients is not null;

    /// <summary>These rules as .htaccess files change them. Restrictions, limits and what runs stay as they are.</summary>
    public WebRules With(FolderRules folder)
    {
        var (copy, options) = ((WebRules)MemberwiseClone(), folder.Options);
        var isEncoded = folder.Headers.Any(edit => edit.Name.Equals("Content-Encoding", StringComparison.OrdinalIgnoreCase));
        (copy.Folder, copy.Index, copy.Options) = (folder, IndexOf(options), options with
        {
            Expires = folder.ExpiresIsOn ? folder.Expires ?? options.Expires : options.Expires,
            Compress = isEncoded ? options.Compress with { Types = [] } : options.Compress,
        });
        return copy;
    }

    /// <summary>What these rules make of a type that a script or a back end names. Most name the same every time.</summary>
    public MediaType TypeNamed(string text) =>
        _latestType is { } known && known.Text == text && known.Rules == this ? known : _latestType = new MediaType(text, this);

    /// <summary>Where a path lies within the mount.</summary>
    public VirtualPath Inner(VirtualPath path) => path.Below(Mount?.At ?? VirtualPath.Root);

    /// <summary>For people and programs to read. Nothing is opened by this name.</summary>
    public string? DiskPathOf(VirtualPath path) => Mount is null ? null : Mount.Folder.TrimEnd('/') + Inner(path).Text;

    private static ImmutableArray<string> IndexOf(WebOptions options) =>
        options.Php.Enabled && !options.Gives(nameof(options.Index)) ? ["index.php", .. options.Index] : [.. options.Index];
}
