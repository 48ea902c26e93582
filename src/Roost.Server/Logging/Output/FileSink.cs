namespace Roost.Logging.Output;

/// <summary>
/// Appends to a file and rotates it. The file is opened anew for each batch, at most twenty times a second. So another program may
/// rename, remove or truncate it at any time without sending a signal, and a log that is no longer configured holds nothing open.
/// </summary>
internal sealed class FileSink(string path, Archiver archiver, TimeProvider time) : ILogSink
{
    private volatile RotationPolicy _policy = RotationPolicy.Never;
    private volatile bool _rotatesNow;
    private volatile bool _isNew;
    private FileStream? _file;

    // Null while the file is empty, and before its first opening.
    private DateTimeOffset? _lastWritten;

    public string Name => path;

    public RotationPolicy Policy { get => _policy; set => _policy = value; }

    /// <summary>Leaves the work on disk to the writer's thread, so that a stalled disk cannot hold up a reload.</summary>
    public void Activate(RotationPolicy policy, bool isServerStart)
    {
        _policy = policy;
        if (isServerStart && policy.AtStart)
        {
            _rotatesNow = true;
        }

        _isNew = true;
    }

    public void Tend()
    {
        if (_isNew || PeriodHasEnded())
        {
            _isNew = false;
            Current();
        }
    }

    public int Write(ReadOnlySpan<byte> lines)
    {
        var file = Current();
        var length = WholeLinesWithin(lines, Policy.MaxSize - SizeOf(file));
        if (length == 0 && SizeOf(file) > 0)
        {
            file = Rotate();
            length = WholeLinesWithin(lines, Policy.MaxSize);
        }

        // A line longer than the limit gets a file to itself.
        length = length > 0 ? length : lines.IndexOf((byte)'\n') + 1;
        Append(file, lines[..length]);
        _lastWritten = time.GetUtcNow();
        return length;
    }

    public void EndBatch()
    {
        _file?.Dispose();
        _file = null;
    }

    private static long SizeOf(FileStream file) => file.CanSeek ? file.Position : 0;

    private static int WholeLinesWithin(ReadOnlySpan<byte> lines, long room) =>
        lines[..(int)Math.Clamp(room, 0, lines.Length)].LastIndexOf((byte)'\n') + 1;

    private static void Append(FileStream file, ReadOnlySpan<byte> lines)
    {
        var size = SizeOf(file);
        try
        {
            file.Write(lines);
        }
        catch (IOException) when (file.CanSeek && file.Length > size)
        {
            // The disk filled up midway. Half a line would spoil the next one too.
            file.SetLength(size);
            throw;
        }
    }

    private FileStream Current()
    {
        var file = _file ?? Open();
        var isDue = _lastWritten is not null && (_rotatesNow || PeriodHasEnded());
        _rotatesNow = false;
        return isDue ? Rotate() : file;
    }

    private FileStream Open()
    {
        _file = PrivateFile.Open(path, FileMode.Append);
        _lastWritten = SizeOf(_file) == 0 ? null : _lastWritten ?? File.GetLastWriteTimeUtc(_file.SafeFileHandle);
        return _file;
    }

    private FileStream Rotate()
    {
        EndBatch();
        archiver.Archive(path, OnCalendar(_lastWritten ?? time.GetUtcNow()), Policy);
        return Open();
    }

    private bool PeriodHasEnded() => _lastWritten is { } last && Policy.Separates(OnCalendar(last), OnCalendar(time.GetUtcNow()));

    private DateTime OnCalendar(DateTimeOffset moment) =>
        Policy.Utc ? moment.UtcDateTime : TimeZoneInfo.ConvertTime(moment, time.LocalTimeZone).DateTime;
}
