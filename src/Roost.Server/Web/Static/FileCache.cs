using System.Collections.Concurrent;
using System.Diagnostics;
using Roost.Access;
using Roost.Files;
using Roost.Limiting;
using Roost.Network;

namespace Roost.Web.Static;

/// <summary>
/// Remembers what is at a path, and the content of small files, so that a hot file is answered without leaving the I/O thread.
/// A remembered answer is used only while a fresh <c>stat</c> agrees with it.
/// </summary>
internal sealed class FileCache(TimeProvider time)
{
    public const int LargestFile = 1024 * 1024;

    private const long Budget = 128 * 1024 * 1024;
    private const int ReadAttempts = 3;

    // No client can change a file and be back with a request this soon, so requests within it share one stat.
    private static readonly TimeSpan Instant = TimeSpan.FromMicroseconds(100);

    // A stat does not see that a link on the way now leaves the root, and could block if the kernel has forgotten the file.
    private static readonly TimeSpan Trusted = TimeSpan.FromSeconds(5);

    // File times are coarse: a second change this soon after the first may leave the stamp as it was.
    private static readonly TimeSpan Settling = TimeSpan.FromSeconds(2);

    private readonly ConcurrentDictionary<Key, Entry> _entries = new();
    private readonly Lock _lock = new();
    private long _size;

    public static int MostEncoders { get; } = Math.Max(8, Environment.ProcessorCount);

    /// <summary>
    /// For compressing files that are too large to keep. An encoder holds up to 40 MB until its client has read all, and one HTTP/2
    /// connection can ask for a hundred.
    /// </summary>
    public Allowance Encoders { get; } = new(MostEncoders);

    /// <summary>Null if nothing there may be served.</summary>
    public ValueTask<CachedFile?> LookAsync(IFileStore store, VirtualPath path)
    {
        var key = new Key(store, path.Text);
        if (!_entries.TryGetValue(key, out var entry))
        {
            return LoadAsync(key, path, null);
        }

        var now = Stopwatch.GetTimestamp();
        return Stopwatch.GetElapsedTime(entry.Glanced, now) <= Instant || TryRenew(entry, store, path, now)
            ? new(entry.File)
            : LoadAsync(key, path, entry.File);
    }

    /// <summary>After a look that found nothing: whether something is there all the same, and may not be served.</summary>
    public bool IsWithheld(IFileStore store, VirtualPath path) =>
        (_entries.TryGetValue(new Key(store, path.Text), out var entry) ? entry.Stamp : store.Glance(path)) is not null;

    private static bool TryRenew(Entry entry, IFileStore store, VirtualPath path, long now)
    {
        var isTrusted = Stopwatch.GetElapsedTime(entry.Checked, now) <= Trusted;
        var holds = isTrusted
            ? store.Revision == entry.Revision && IsSame(store.Glance(path), entry.Stamp)
            : entry.File is { } file && store.Confirms(path, file.Stamp);
        if (holds)
        {
            (entry.Glanced, entry.Checked) = (now, isTrusted ? entry.Checked : now);
        }

        return holds;
    }

    private static bool IsSame(FileStamp? now, FileStamp? then) =>
        now is { IsFolder: true } && then is { IsFolder: true } ? now.Value.Identity == then.Value.Identity : now == then;

    private static CachedFile Read(IFileStore store, VirtualPath path)
    {
        for (var attempt = 1; ; attempt++)
        {
            using var file = store.OpenRead(path);
            try
            {
                var content = file.Stamp.Length <= LargestFile ? GC.AllocateUninitializedArray<byte>((int)file.Stamp.Length) : null;
                file.ReadExactly(content, 0);
                return file.WasRewritten() ? throw new FileException(FileFault.Changed) : new CachedFile(store, path, file.Stamp, content);
            }
            catch (FileException error) when (error.Fault == FileFault.Changed && attempt < ReadAttempts)
            {
                // Somebody is writing to it.
            }
        }
    }

    private async ValueTask<CachedFile?> LoadAsync(Key key, VirtualPath path, CachedFile? known)
    {
        await IoThread.Leave();
        var now = Stopwatch.GetTimestamp();
        var (revision, glanced) = (key.Store.Revision, key.Store.Glance(path));
        var file = key.Store.Stat(path) switch
        {
            null => null,
            { } stamp when stamp == known?.Stamp => known,
            { IsFolder: false, Length: <= LargestFile } => Read(key.Store, path),
            { } stamp => new CachedFile(key.Store, path, stamp, content: null),
        };
        var isSettled = file is null || revision is not null
            || (IsSame(glanced, file.Stamp) && (file.Stamp.IsFolder || (time.GetUtcNow().UtcDateTime - file.Stamp.Changed).Duration() > Settling));
        Replace(key, isSettled ? new Entry(file, glanced, revision, now, SizeOf(key, file)) : null);
        return file;
    }

    // Room is counted for the compressed forms that a file may come to have.
    private static int SizeOf(Key key, CachedFile? file) => 512 + (2 * key.Path.Length) + (2 * (file?.Content?.Length ?? 0));

    private void Replace(Key key, Entry? entry)
    {
        lock (_lock)
        {
            _size -= _entries.TryGetValue(key, out var old) ? old.Size : 0;
            if (entry is null)
            {
                _entries.TryRemove(key, out _);
                return;
            }

            (_entries[key], _size) = (entry, _size + entry.Size);
            if (_size > Budget)
            {
                Evict();
            }
        }
    }

    private void Evict()
    {
        foreach (var (key, entry) in _entries.ToArray().OrderBy(pair => pair.Value.Glanced).TakeWhile(_ => _size > Budget * 3 / 4))
        {
            _entries.TryRemove(key, out _);
            _size -= entry.Size;
        }
    }

    private readonly record struct Key(IFileStore Store, string Path);

    /// <param name="Stamp">What a glance saw, even if that may not be served.</param>
    private sealed record Entry(CachedFile? File, FileStamp? Stamp, long? Revision, long Checked, int Size)
    {
        public long Checked { get; set; } = Checked;

        public long Glanced { get; set; } = Checked;
    }
}
