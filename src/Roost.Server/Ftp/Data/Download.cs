using Microsoft.Win32.SafeHandles;
using Roost.Files;
using Roost.Network;

namespace Roost.Ftp.Data;

/// <summary>Sends a file from an offset to the length that it had when it was opened.</summary>
internal sealed class Download(IStoredFile file, long offset, bool isText) : Transfer
{
    // Progress is seen only between slices, so this much must go within the limit on standing still.
    private const int Slice = 1024 * 1024;

    // Clients read the size out of this wording, and would find converted text too long.
    public override string Announcement => isText ? "Sending text." : $"Sending the file ({file.Stamp.Length - offset} bytes).";

    public override bool IsBrief => file.Stamp.Length <= BufferSize;

    public override async Task MoveAsync(DataConnection data)
    {
        await (data.IsDirect && !isText && !IsBrief && file.Handle is { } handle ? SendDirectlyAsync(data, handle) : CopyAsync(data));
        await IoThread.Leave();
        if (file.WasRewritten())
        {
            throw new FileException(FileFault.Changed);
        }

        await data.FinishAsync();
    }

    public override void Dispose()
    {
        file.Dispose();
        base.Dispose();
    }

    private async Task SendDirectlyAsync(DataConnection data, SafeFileHandle handle)
    {
        await IoThread.Leave();
        using var sender = new FileSender(handle);
        for (var at = offset; at < file.Stamp.Length; at += Slice)
        {
            await IoThread.Leave();
            var count = (int)Math.Min(Slice, file.Stamp.Length - at);
            if (await data.SendAsync(sender, at, count) < count)
            {
                throw new FileException(FileFault.Changed);
            }
        }
    }

    private async Task CopyAsync(DataConnection data)
    {
        var endings = default(LineEndings);
        data.Expect(file.Stamp.Length - offset);
        for (var at = offset; at < file.Stamp.Length; at += BufferSize)
        {
            await IoThread.Leave();
            var piece = Buffer.AsMemory(0, (int)Math.Min(BufferSize, file.Stamp.Length - at));
            file.ReadExactly(piece.Span, at);
            await data.WriteAsync(isText ? Converted.AsMemory(0, endings.ToWire(piece.Span, Converted)) : piece);
        }
    }
}
