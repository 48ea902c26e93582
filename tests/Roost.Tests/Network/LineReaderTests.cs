using System.Text;
using CsCheck;
using Roost.Network.Lines;
using Roost.Tests.Support;

namespace Roost.Tests.Network;

public sealed class LineReaderTests
{
    private const int MaxLength = 8;

    [Fact]
    public void Lines_are_the_same_however_their_bytes_arrive() =>
        Gen.Select(Gen.String[Gen.Char["aaab\r\n"], 0, 60], Gen.Int[1, 12]).ForAll(sample =>
        {
            var (text, portion) = sample;
            var parts = text.Split('\n');
            var expected = parts.Where((part, index) => index < parts.Length - 1 || part.Length >= MaxLength)
                .Select(part => part.Length >= MaxLength ? "too long" : part.EndsWith('\r') ? part[..^1] : part);
            Assert.Equal(expected, ReadAllAsync(new Trickle(text, portion)).ToBlockingEnumerable());
        });

    private static async IAsyncEnumerable<string> ReadAllAsync(Stream stream)
    {
        var reader = new LineReader(stream, MaxLength);
        while (await reader.ReadAsync(CancellationToken.None) is { Kind: not LineKind.End } line)
        {
            yield return line.Kind == LineKind.TooLong ? "too long" : Encoding.ASCII.GetString(line.Bytes.Span);
        }
    }

    private sealed class Trickle(string text, int portion) : MemoryStream(Encoding.ASCII.GetBytes(text))
    {
        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
            base.ReadAsync(buffer[..Math.Min(buffer.Length, portion)], cancellationToken);
    }
}
