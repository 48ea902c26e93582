using System.Net;
using System.Runtime.CompilerServices;
using Roost.Access;
using Roost.Extensibility;
using Roost.Files;
using Roost.Files.Disks;
using Roost.Files.Plugged;
using Roost.State;
using Roost.Web.Dav;
using Roost.Web.Static;
using static Roost.Tests.Limiting.Edges;

namespace Roost.Tests.Limiting;

/// <summary>Links, folders, locks and what is kept about files.</summary>
public sealed class StoreLimitTests : ServerTest
{
    [Fact]
    public async Task Links_in_a_path()
    {
        Folder.Write("www/0", "");
        Enumerable.Range(1, 41).ToList().ForEach(number => Folder.Link($"www/{number}", $"{number - 1}"));
        await Server.StartSiteAsync();

        Assert.Equal((200, 404), await AtAndPastAsync(40, links => Server.StatusAsync($"/{links}")));
        Assert.Equal((true, false), AtAndPast(40, links => RealPath.Of(Folder[$"www/{links}"]) is not null));
    }

    [Fact]
    public void Changes_that_are_noted_while_the_database_is_away()
    {
        var notes = new FileNotes(() => throw new StateException("It is away.") { IsOutage = true });

        Assert.Equal(10_000, Successes(number => !Fails<FileException>(() => notes.Forget($"/{number}"))));
    }

    [Fact]
    public void The_locks_of_all_accounts()
    {
        using var database = Database.Open(Folder.Folder("data"));
        var locks = new DavLocks(database, Clock);

        // Each lock that is put looks at all others, so putting so many would take seconds.
        Held(locks) = [.. Enumerable.Range(1, 19_999).Select(Lock)];

        Assert.Equal((false, true), AtAndPast(20_000, number => Fails<DavException>(() => locks.Put(Lock(number)))));

        DavLock Lock(int number) => new($"{number}", $"/{number}", "/", $"user{number}", false, false, null, DateTimeOffset.MaxValue);
    }

    [Fact]
    public async Task The_file_cache()
    {
        var (cache, store) = (new FileCache(Clock), Stores().Open(new Mount(VirtualPath.Root, Folder["www"]), LinkPolicy.Inside));
        Assert.Equal((true, false), await AtAndPastAsync(MiB, async size => (await LookAsync($"size{size}", size)).Content is not null));

        // A file counts twice, for its compressed forms, and its entry takes a little.
        List<CachedFile> files = [(await cache.LookAsync(store, VirtualPath.Of($"/size{MiB}")))!];
        while (files.Count < 63)
        {
            files.Add(await LookAsync($"{files.Count}", MiB));
        }

        Assert.True(await AreKeptAsync());
        await LookAsync("last", MiB);
        Assert.False(await AreKeptAsync());

        async Task<CachedFile> LookAsync(string name, int size)
        {
            using (var file = File.Create(Folder[$"www/{name}"]))
            {
                file.SetLength(size);
            }

            return (await cache.LookAsync(store, VirtualPath.Of($"/{name}")))!;
        }

        async Task<bool> AreKeptAsync() =>
            await files.ToAsyncEnumerable().AllAsync(async (file, _) => ReferenceEquals(file, await cache.LookAsync(store, file.Path)));
    }

    [Fact]
    public void The_levels_that_a_quota_counts_in_a_plug_in()
    {
        var files = new Scratch.MemoryStore(capacity: 100 * MiB);
        var store = new PluggedStore("made", files, VirtualPath.Root, Stores());
        Enumerable.Range(1, 255).ToList().ForEach(depth => files.CreateFolder(Times(depth, "/d")));

        Assert.Equal((false, true), AtAndPast(256, depth =>
        {
            files.CreateFolder(Times(depth, "/d"));
            return Fails<FileException>(() => store.Measure(VirtualPath.Root));
        }));
    }

    [Fact]
    public async Task The_entries_of_a_listing()
    {
        await using var server = await StartAsync("[web.main]\nlisten = '127.0.0.1:0'\nroot = 'plugin:made'\nlisting = true");
        using var http = new HttpClient { BaseAddress = server.UrlOf("web.main") };

        using var reply = await http.GetAsync("/1000001/");

        Assert.Equal(HttpStatusCode.InternalServerError, reply.StatusCode);
    }

    [Fact]
    public async Task The_entries_that_a_rename_checks()
    {
        await using var server = await StartAsync(Ftp("paths = [{ match = '*.secret', can = [] }]"));
        using var talk = await SignInAsync(server);

        await talk.PlayAsync("RNFR 10 -> 350", "RNTO a -> 250", "RNFR 1000000 -> 350", "RNTO a -> 550");
    }

    [Fact]
    public async Task The_entries_that_a_script_lists()
    {
        Folder.Write("hooks.js", "export function beforeMkdir(e) { e.refuse(`${e.files.list(e.path.slice(0, -2)).length} entries`); }");
        await using var server = await StartAsync("server.hooks = { script = 'hooks.js', timeout = '1m' }\n" + Ftp());
        using var talk = await SignInAsync(server);

        Assert.Equal((true, false), await AtAndPastAsync(10_000, async count =>
            (await talk.SayAsync($"MKD {count}/a", 550)).Contains($"{count} entries", StringComparison.Ordinal)));
    }

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_own")]
    private static extern ref DavLock[] Held(DavLocks locks);

    private static string Ftp(string account = "") =>
        $"[ftp.main]\nlisten = '127.0.0.1:0'\n[users.ann]\npassword = 'plain:secret'\nroot = 'plugin:made'\ncan = 'all'\n{account}";

    private static async Task<Talk> SignInAsync(RoostServer server)
    {
        var talk = await Talk.ConnectAsync(new IPEndPoint(IPAddress.Loopback, server.UrlOf("ftp.main").Port));
        await talk.ExpectAsync(220);
        await talk.SignInAsync();
        return talk;
    }

    private FileStores Stores() => new(new ProtectedPaths([]), Disk.Best, Clock);

    private Task<RoostServer> StartAsync(string text)
    {
        var options = new RoostOptions { Folder = Folder.Path, Log = TextWriter.Null, Text = text };
        options.Extensions.AddFileStore("made", new MadeUp());
        return RoostServer.StartAsync(options);
    }

    /// <summary>Each folder is named by the number of files in it.</summary>
    private sealed class MadeUp : IFiles
    {
        public FileItem? Find(string path) => path.Split('/') switch
        {
            [_, var name] when name == "" || int.TryParse(name, out _) => new FileItem(name, isFolder: true, 0, default),
            [_, _, ['f', ..] name] => new FileItem(name, isFolder: false, 0, default),
            _ => null,
        };

        public IEnumerable<FileItem> List(string folder) => Enumerable.Range(0, int.TryParse(folder.AsSpan(1), out var count) ? count : 0)
            .Select(number => new FileItem($"f{number}", isFolder: false, 0, default));

        public void Move(string path, string newPath)
        {
        }

        public Stream OpenRead(string path) => Stream.Null;

        public void Write(string path, Stream content) => throw new NotSupportedException();

        public void CreateFolder(string path) => throw new NotSupportedException();

        public void Delete(string path) => throw new NotSupportedException();

        public void SetModified(string path, DateTimeOffset time) => throw new NotSupportedException();
    }
}
