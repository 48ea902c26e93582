using Fluid;
using Fluid.Values;
using Roost.Archives;
using Roost.Files;
using Roost.Processes;
using Roost.Services;
using Roost.Web.Scripts;
using static Roost.Tests.Limiting.Edges;

namespace Roost.Tests.Limiting;

/// <summary>Limits that take seconds to reach.</summary>
public sealed class LargeLimitTests : ServerTest
{
    /// <summary>To write so much takes half a minute, so the refusal is shown at a smaller figure.</summary>
    [Fact]
    public async Task A_buffered_reply()
    {
        Assert.Equal(4L << 30, ScriptOutput.MaxBuffered);
        Assert.Equal((false, true), await AtAndPastAsync(MiB, async size => await Record.ExceptionAsync(async () =>
            await (await Spool.FillAsync(new MemoryStream(new byte[size]), Folder.Path, MiB)).DisposeAsync()) is ProgramException));
    }

    [Fact]
    public void The_index_of_a_zip()
    {
        using var zip = new ZipWriter(Stream.Null, Folder.Path);
        var (name, folder) = (new string('a', 60_000), new FileStamp(FileKind.Folder, 0, DateTime.UtcNow));

        var entries = Successes(_ => !Fails<FileException>(() =>
        {
            zip.BeginEntry(name, folder);
            zip.EndEntry();
        }));

        // An entry takes under a hundred bytes beside its name.
        Assert.InRange(entries, 1024 * MiB / (name.Length + 100), 1024 * MiB / name.Length);
    }

    [Fact]
    public async Task The_steps_of_a_liquid_page()
    {
        var endless = "{% assign all = (1..1000) %}" + Times(3, "{% for each in all %}") + "." + Times(3, "{% endfor %}");

        Assert.Equal("50000000"u8.ToArray(), await RenderAsync("{{ limit.steps }}"));
        await Assert.ThrowsAsync<InvalidOperationException>(() => RenderAsync(endless));

        static async Task<byte[]> RenderAsync(string text) =>
            await new Liquid(text, "page").RenderPageAsync(new Dictionary<string, object?> { ["limit"] = new StepLimit() }, isMarkup: false);
    }

    private sealed class StepLimit() : ObjectValueBase(new object())
    {
        public override ValueTask<FluidValue> GetValueAsync(string name, TemplateContext context) => new(NumberValue.Create(context.MaxSteps));
    }
}
