using Roost.Configuration;

namespace Roost.Tests.Configuration;

internal enum SampleMode
{
    Plain,
    SelfSigned,
}

/// <summary>A root with one setting of every kind.</summary>
internal sealed record Sample : Section
{
    [Setting("The format's version.")]
    public int Version { get; init; } = 1;

    [Setting("Further files.")]
    public IReadOnlyList<string> Include { get; init; } = [];

    [Setting("Some text.")]
    public string? Name { get; init; }

    [Setting("A secret.")]
    public string? Password { get; init; }

    [Setting("A switch.")]
    public bool Listing { get; init; }

    [Setting("A number.", Min = "1", Max = "100")]
    public int Count { get; init; } = 5;

    [Setting("A size.", Max = "1 TB")]
    public ByteSize? Body { get; init; }

    [Setting("A time.", Min = "1s")]
    public TimeSpan Idle { get; init; } = TimeSpan.FromMinutes(15);

    [Setting("A choice.")]
    public SampleMode Mode { get; init; }

    [Setting("A path.")]
    public DiskPath? Root { get; init; }

    [Setting("A list.")]
    public IReadOnlyList<string> Index { get; init; } = ["index.html"];

    [Setting("Texts in which $ has its own meaning.", Verbatim = true)]
    public IReadOnlyList<string> Layouts { get; init; } = [];

    [Setting("A table with numbers for keys.")]
    public IReadOnlyDictionary<int, string> Errors { get; init; } = new Dictionary<int, string>();

    [Setting("A table with short forms.")]
    public SampleLog Log { get; init; } = new();

    [Setting("Named tables.")]
    public IReadOnlyDictionary<string, SampleSite> Web { get; init; } = new Dictionary<string, SampleSite>();
}

internal sealed record SampleLog : Section
{
    [Setting("Whether it is on.", Shorthand = true)]
    public bool Enabled { get; init; } = true;

    [Setting("The file.", Shorthand = true)]
    public string? File { get; init; }

    [Setting("How many are kept.")]
    public int Keep { get; init; } = 10;
}

internal sealed record SampleSite : Section
{
    [Setting("Addresses.")]
    public IReadOnlyList<string> Listen { get; init; } = [];

    [Inline]
    public SampleOptions Options { get; init; } = new();

    [Setting("Blocks.")]
    public IReadOnlyList<SampleBlock> Paths { get; init; } = [];
}

internal sealed record SampleBlock : Section
{
    [Setting("The path that the block applies to.")]
    public required string Match { get; init; }

    [Inline]
    public SampleOptions Options { get; init; } = new();
}

internal sealed record SampleOptions : Section
{
    [Setting("A switch.")]
    public bool Compress { get; init; } = true;

    [Setting("A list.")]
    public IReadOnlyList<string> Index { get; init; } = [];

    [Setting("A table.")]
    public IReadOnlyDictionary<string, string> Headers { get; init; } = new Dictionary<string, string>();

    [Setting("A table with short forms.")]
    public SampleLog Log { get; init; } = new();
}
