using System.Buffers;
using Roost.Network;
using Roost.Processes;
using Roost.Web.Replies;

namespace Roost.Web.Scripts;

/// <summary>Takes a whole body in, so that its length is known and no program waits for a client. A large one goes to a nameless file.</summary>
internal static class Spool
{
    private const int InMemory = 256 * 1024;

    /// <summary>The content, to be read from its start. Reading it may block.</summary>
    /// <exception cref="ProgramException">It is longer than the limit, or the disk has no room.</exception>
    public static async ValueTask<Stream> FillAsync(Stream? source, string folder, long limit = long.MaxValue)
    {
        Stream spool = new MemoryStream();
        var buffer = ArrayPool<byte>.Shared.Rent(64 * 1024);
        try
        {
            while (source is not null && await source.ReadAsync(buffer) is > 0 and var count)
            {
                if (spool.Length + count > Math.Min(limit, InMemory))
                {
                    await IoThread.Leave();
                    spool = Append(spool, buffer.AsSpan(0, count), folder, limit);
                }
                else
                {
                    spool.Write(buffer, 0, count);
                }
            }

            spool.Position = 0;
            return spool;
        }
        catch
        {
            await spool.DisposeAsync();
            throw;
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }

    private static FileStream Append(Stream spool, ReadOnlySpan<byte> bytes, string folder, long limit)
    {
        if (spool.Length + bytes.Length > limit)
        {
            throw new ProgramException($"it prints more than the {HttpText.Size(limit)} that can be buffered");
        }

        var file = spool as FileStream;
        try
        {
            file ??= CreateFile(folder);
            (spool as MemoryStream)?.WriteTo(file);
            file.Write(bytes);
            return file;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            file?.Dispose();
            throw new ProgramException($"its data cannot be kept in {folder}: {error.Message}", ProgramFault.Busy);
        }
    }

    private static FileStream CreateFile(string folder)
    {
        var path = Path.Join(folder, $"spool-{Path.GetRandomFileName()}");
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.ReadWrite, Share = FileShare.Delete, BufferSize = 0 };
        if (!OperatingSystem.IsWindows())
        {
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        // Without a name, not even a crash leaves it behind.
        var file = new FileStream(path, options);
        File.Delete(path);
        return file;
    }
}
