using System.Buffers;
using System.Text;
using Roost.Processes;
using Roost.Shell;

namespace Roost.Tests.Shell;

public sealed class TelnetCodecTests
{
    private readonly TelnetCodec _codec = new();

    [Theory]
    [InlineData("61 0d 0a 62 0d 00 0a", "61 0d 62 0d 0a", "")]
    [InlineData("ff ff ff f1 61", "ff 61", "")]
    [InlineData("ff f4 ff f2 ff f7 ff f8", "03 7f 15", "")]
    [InlineData("ff fd 01 ff fd 01 ff fb 1f", "", "")]
    [InlineData("ff fe 01 ff fe 01 ff fc 18", "", "")]
    [InlineData("ff fd 01 ff fe 01 ff fd 01", "", "ff fc 01 ff fb 01")]
    [InlineData("ff fb 18", "", "ff fa 18 01 ff f0")]
    [InlineData("ff fb 27 ff fd 25 ff fb 01 ff fc 27", "", "ff fe 27 ff fc 25 ff fe 01")]
    [InlineData("ff fb 00 0d 0a", "0d 0a", "ff fd 00")]
    public void Keys_are_told_from_commands_however_they_are_split(string input, string keys, string replies) =>
        Assert.Equal((keys.Replace(" ", ""), replies.Replace(" ", "")), Decode(Convert.FromHexString(input.Replace(" ", ""))));

    [Fact]
    public void A_window_size_may_hold_the_escape_byte()
    {
        Decode([255, 250, 31, 0, 255, 255, 0, 50, 255, 240]);

        Assert.Equal(new WindowSize(Rows: 50, Columns: 255), _codec.Size);
    }

    [Theory]
    [InlineData("XTERM-256color", "xterm-256color")]
    [InlineData("../../tmp/x", "dumb")]
    [InlineData("a\0b", "dumb")]
    public void Only_a_plain_name_becomes_the_terminal_type(string sent, string type)
    {
        Decode([255, 250, 24, 0, .. Encoding.ASCII.GetBytes(sent), 255, 240]);

        Assert.Equal(type, _codec.TerminalType);
    }

    [Fact]
    public void Output_doubles_the_escape_byte() => Assert.Equal([1, 255, 255, 2], _codec.Encode([1, 255, 2]));

    [Theory]
    [InlineData(false, "a\r\0b\r\0\r\n")]
    [InlineData(true, "a\rb\r\r\n")]
    public void A_lone_carriage_return_gets_a_NUL_unless_output_is_binary(bool isBinary, string sent)
    {
        Decode(isBinary ? [255, 253, 0] : []);

        Assert.Equal(sent, Encoding.ASCII.GetString([.. "a\rb\r\r\n".SelectMany(each => _codec.Encode([(byte)each]))]));
    }

    private (string Keys, string Replies) Decode(byte[] input)
    {
        var (keys, replies) = (new ArrayBufferWriter<byte>(), new ArrayBufferWriter<byte>());
        Array.ForEach(input, each => _codec.Decode([each], keys, replies));
        return (Convert.ToHexStringLower(keys.WrittenSpan), Convert.ToHexStringLower(replies.WrittenSpan));
    }
}
