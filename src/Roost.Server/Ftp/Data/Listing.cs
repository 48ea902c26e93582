using Roost.Ftp.Control;
using Roost.Network;

namespace Roost.Ftp.Data;

/// <summary>Sends lines as they are read from the store, so that a folder of any size takes little memory.</summary>
internal sealed class Listing(IEnumerable<string> lines, Charset charset) : Transfer
{
    // More than the longest path and its facts take in any encoding.
    private const int RoomForLine = 32 * 1024;

    public override string Announcement => "Sending the listing.";

    public override string? Action => null;

    public override async Task MoveAsync(DataConnection data)
    {
        await IoThread.Leave();
        var length = 0;
        foreach (var line in lines)
        {
            length += charset.For(line).GetBytes(line, Buffer.AsSpan(length));
            (Buffer[length++], Buffer[length++]) = ((byte)'\r', (byte)'\n');
            if (length > BufferSize - RoomForLine)
            {
                await data.WriteAsync(Buffer.AsMemory(0, length));
                await IoThread.Leave();
                length = 0;
            }
        }

        await data.WriteAsync(Buffer.AsMemory(0, length));
        await data.FinishAsync();
    }
}
