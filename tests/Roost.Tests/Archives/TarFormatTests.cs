using System.Formats.Tar;
using Roost.Archives;
using Roost.Files;

namespace Roost.Tests.Archives;

public sealed class TarFormatTests
{
    [Theory]
    [InlineData((8L << 30) - 1)]
    [InlineData(8L << 30)]
    [InlineData(5L << 40)]
    public void A_header_holds_a_size_of_any_length(long length)
    {
        using var archive = new MemoryStream();
        TarFormat.BeginEntry(archive, "film", new FileStamp(FileKind.File, length, DateTime.UnixEpoch));
        archive.Position = 0;

        // Through a stream that cannot seek, the reader does not look for the content.
        using var reader = new TarReader(System.IO.Pipelines.PipeReader.Create(archive).AsStream());
        Assert.Equal(length, reader.GetNextEntry()!.Length);
    }
}
