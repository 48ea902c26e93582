using System.Text;
using System.Xml;
using System.Xml.Linq;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.WebUtilities;
using Roost.Access;
using Roost.Accounts;
using Roost.Files;
using Roost.Network;
using Roost.Web.Replies;
using Roost.Web.Resolving;
using Roost.Web.Static;

namespace Roost.Web.Dav;

/// <summary>One WebDAV request, with what all methods need. Every member may block.</summary>
internal sealed class DavExchange(WebRequest request, Reply reply, VirtualPath root)
{
    public const string XmlType = "application/xml; charset=utf-8";

    private const int MaxXmlBytes = 256 * 1024;
    private const int MaxXmlDepth = 64;

    private DavLock[]? _sharedLocks;

    public static XNamespace Ns { get; } = "DAV:";

    public WebRequest Request => request;

    public Reply Reply => reply;

    public VirtualPath Root => root;

    public IHeaderDictionary Headers => request.Caller.Headers;

    public DavLocks Locks => request.Caller.Locks;

    public UserTree Tree { get; } = request.Caller.TreeOf(request.Site);

    /// <summary>Within the tree.</summary>
    public VirtualPath Path { get; } = request.Target.Path.Below(root);

    private IfHeader Conditions => field ??= IfHeader.Parse(Headers["If"].ToString());

    public static string? ETagOf(TreeEntry? entry) => entry is { Stamp: { IsFolder: false } stamp } ? CachedFile.ETagOf(stamp) : null;

    public static XElement Status(int status) => new(Ns + "status", $"HTTP/1.1 {status} {ReasonPhrases.GetReasonPhrase(status)}");

    /// <summary>Null if there is nothing, or nothing that the account is told of.</summary>
    public TreeEntry? TryStat(VirtualPath path)
    {
        try
        {
            return Tree.Stat(path);
        }
        catch (FileException error) when (error.Fault is FileFault.NotFound or FileFault.NotFolder or FileFault.Denied)
        {
            return null;
        }
    }

    public Target OnSite(VirtualPath path, bool isFolder) =>
        new(VirtualPath.Root.Resolve($"{root}{path}") ?? throw new FileException(FileFault.BadName), isFolder, "");

    public XElement Href(VirtualPath path, bool isFolder) => new(Ns + "href", OnSite(path, isFolder).ToUrl());

    /// <summary>Whether the site's own blocks let the visitor at a path that the request does not name itself.</summary>
    public bool IsAdmittedTo(VirtualPath path, bool isFolder) => request.RulesFor(OnSite(path, isFolder)) is var rules
        && rules.DavRoot == root && rules.Options.Status is null or 200 && Doorkeeper.WouldAdmit(request.Caller, rules);

    /// <summary>The path that a URL in a header names; null if it lies outside this tree.</summary>
    public VirtualPath? PathOf(string url) =>
        (!Urls.TryParse(url, out var full) || full.IsFile
            || request.Caller.Visitor.HostName.Equals(full.IdnHost, StringComparison.OrdinalIgnoreCase))
        && Target.Parse(Target.InOriginForm(HttpText.FromHeader(url))) is { Path: var path } && path.IsWithin(root) ? path.Below(root) : null;

    /// <summary>0, 1, or null for infinity.</summary>
    public int? Depth() => Headers["Depth"].ToString().ToLowerInvariant() switch
    {
        "0" => 0,
        "1" => 1,
        "" or "infinity" => null,
        _ => throw new DavException(400, "Depth is 0, 1 or infinity."),
    };

    public bool HasSubmitted(DavLock held) => held.User == Tree.Account.Name && Conditions.Tokens.Contains(held.Token);

    public IReadOnlyList<DavLock> LocksOn(VirtualPath path) =>
        Tree.LocationOf(path) is { } location ? Array.FindAll(LocksBeside(location), held => held.Covers(location)) : [];

    /// <summary>Checks HTTP's conditional headers and WebDAV's If (section 10.4).</summary>
    public void CheckConditions()
    {
        var entry = TryStat(Path);
        var holds = entry is { } found
            ? Preconditions.Evaluate(Headers, ETagOf(found) ?? "", found.Stamp.Modified, readsDate: false) is null
            : Headers.IfMatch.Count == 0;
        if (!holds || !Conditions.Holds(url => (url is null ? Path : PathOf(url)) is { } path
            ? (ETagOf(TryStat(path)), LocksOn(path).Select(held => held.Token))
            : (null, [])))
        {
            throw new DavException(412, "The file is not as the request expects: it may have been changed, or exist already.");
        }
    }

    /// <summary>Checks that the request has a token for the locks on what it changes (section 7).</summary>
    /// <param name="changesName">It adds or removes the name, and so changes the folder above and all that is below.</param>
    public void CheckLocks(VirtualPath path, bool changesName)
    {
        // An upload asks again at its end, which may be long after.
        _sharedLocks = null;
        IEnumerable<IEnumerable<DavLock>> guarded = !changesName || Tree.LocationOf(path) is not { } location ? [LocksOn(path)]
            : [LocksOn(path), LocksOn(path.Parent), .. LocksBelow(location).GroupBy(held => held.Location)];
        if (guarded.Any(locks => locks.Any() && !locks.Any(HasSubmitted)))
        {
            throw new DavException(423, "It is locked, as somebody is working on it.");
        }
    }

    public void CheckParent(VirtualPath path)
    {
        if (TryStat(path.Parent) is not { Stamp.IsFolder: true })
        {
            throw Tree.RightsAt(path, isFolder: false) == Rights.None
                ? new FileException(FileFault.Denied)
                : new DavException(409, "The folder that it would be in does not exist.");
        }
    }

    public async ValueTask<byte[]> ReadBodyAsync()
    {
        var bytes = new byte[request.Body is null ? 0 : Math.Min(request.BodyLength ?? MaxXmlBytes, MaxXmlBytes) + 1];
        var length = request.Body is null ? 0 : await request.Body.ReadAtLeastAsync(bytes, bytes.Length, throwOnEndOfStream: false);
        await IoThread.Leave();
        return length <= MaxXmlBytes ? bytes[..length] : throw new DavException(413, $"The request is larger than {HttpText.Size(MaxXmlBytes)}.");
    }

    /// <summary>Null if the body is empty. A document type is refused, so no entity is ever expanded.</summary>
    public async ValueTask<XElement?> ReadXmlAsync(string rootName)
    {
        var bytes = await ReadBodyAsync();
        try
        {
            // Copying and writing an element recurses.
            using (var probe = XmlReader.Create(new MemoryStream(bytes)))
            {
                while (bytes.Length > 0 && probe.Read())
                {
                    if (probe.Depth > MaxXmlDepth)
                    {
                        throw new XmlException();
                    }
                }
            }

            using var reader = XmlReader.Create(new MemoryStream(bytes));
            var element = bytes.Length == 0 ? null : XElement.Load(reader, LoadOptions.PreserveWhitespace);
            return element is null || element.Name == Ns + rootName ? element : throw new XmlException();
        }
        catch (XmlException)
        {
            throw new DavException(400, $"The body is not a well-formed DAV:{rootName} element.");
        }
    }

    public Outcome? Done(int status)
    {
        (reply.Status, reply.Headers.ContentLength) = (status, status == 204 ? null : 0);
        return null;
    }

    /// <summary>Sends the parts as they are made, so that a folder of any size takes little memory.</summary>
    public async ValueTask<Outcome?> SendXmlAsync(int status, string rootName, IEnumerable<XElement> parts)
    {
        reply.Status = status;
        using var body = BodyWriter.Begin(reply, new MediaType(XmlType, request.Rules), length: null);
        var text = new StringBuilder("<?xml version=\"1.0\" encoding=\"utf-8\"?>\n");
        using (var xml = XmlWriter.Create(text, new XmlWriterSettings { OmitXmlDeclaration = true, NewLineHandling = NewLineHandling.Entitize }))
        {
            xml.WriteStartElement("D", rootName, Ns.NamespaceName);
            foreach (var part in parts)
            {
                part.WriteTo(xml);
                xml.Flush();
                await (text.Length > 32 * 1024 ? body.DrainAsync(text) : default);
            }
        }

        await body.DrainAsync(text);
        await body.CompleteAsync();
        return null;
    }

    // A listing asks for each of its entries, and the database is asked once.
    private DavLock[] LocksBeside(string location) => Locks.IsShared(location) ? _sharedLocks ??= Locks.ReadShared() : Locks.ReadOwn();

    private DavLock[] LocksBelow(string location) => Array.FindAll(LocksBeside(location), held => StoreLocation.IsBelow(held.Location, location));
}
