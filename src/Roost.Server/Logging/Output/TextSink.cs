using System.Text;

namespace Roost.Logging.Output;

/// <summary>Standard output or standard error.</summary>
internal sealed class TextSink(string name, TextWriter writer) : ILogSink
{
    public string Name => name;

    public int Write(ReadOnlySpan<byte> lines)
    {
        writer.Write(Encoding.UTF8.GetString(lines));
        writer.Flush();
        return lines.Length;
    }
}
