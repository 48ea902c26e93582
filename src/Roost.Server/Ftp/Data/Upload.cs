using Roost.Access;
using Roost.Files;
using Roost.Ftp.Commands;
using Roost.Limiting;
using Roost.Network;
using Roost.Network.Lines;

namespace Roost.Ftp.Data;

/// <summary>Receives a file, which gets its name only when it is committed.</summary>
internal sealed class Upload(IUpload file, Visit visit, VirtualPath path, string announcement) : Transfer
{
    // Windows stores text as the wire has it.
    private readonly bool _converts = visit.Session.Data.IsText && !OperatingSystem.IsWindows();

    public override string Announcement => announcement;

    public override Direction Direction => Direction.Receive;

    public override async Task MoveAsync(DataConnection data)
    {
        var endings = default(LineEndings);
        int count;
        do
        {
            count = await ReadAsync(data);
            await IoThread.Leave();
            file.Write(_converts ? Converted.AsSpan(0, endings.FromWire(Buffer.AsSpan(0, count), Converted)) : Buffer.AsSpan(0, count));
        }
        while (count > 0);

        try
        {
            await data.FinishAsync();
        }
        catch (Exception error) when (LineChannel.IsBreak(error))
        {
            // Some clients wait for the answer to their close_notify, and the others have gone. All data is here either way.
        }
    }

    public override IReadOnlyList<string> Commit()
    {
        file.Commit();
        visit.LastMade = path;
        return visit.QuotaWarning();
    }

    public override void Dispose()
    {
        file.Dispose();
        base.Dispose();
    }

    private async ValueTask<int> ReadAsync(DataConnection data)
    {
        try
        {
            return await data.ReadAsync(new ArraySegment<byte>(Buffer, 0, BufferSize));
        }
        catch (RefusalException)
        {
            await IoThread.Leave();
            file.Discard();
            throw;
        }
    }
}
