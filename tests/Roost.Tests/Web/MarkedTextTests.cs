using System.Text;

namespace Roost.Tests.Web;

public sealed class MarkedTextTests : ServerTest
{
    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    [InlineData("utf-16BE")]
    public async Task Pages_parts_and_maps_are_read_by_their_byte_order_mark(string encoding)
    {
        void Save(string name, string text) => File.WriteAllText(Folder.Write($"www/{name}", ""), text, Encoding.GetEncoding(encoding));
        Save("a.shtml", """é<!--#set var="unseen" value="x" --><!--#include file="b.html" --><!--#include file="c.shtml" -->""");
        Save("b.html", "ü");
        Save("c.shtml", """<!--#echo var="unseen" -->""");
        Save("a.map", "rect /ü 0,0 9,9\r\n");
        await Server.StartSiteAsync(Block("*.shtml", "ssi = true") + Block("*.map", "image_map = true"));

        Assert.Equal("\uFEFFéüx", await Server.TextAsync("/a.shtml"));
        Assert.Equal("http://example.org/%C3%BC", (await Server.GetAsync("/a.map?5,5"))["Location"]);
    }
}
