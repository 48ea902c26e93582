using System.Collections.Frozen;
using Roost.Access;
using Roost.Configuration;
using Roost.Services;

namespace Roost.Ftp.Options;

internal enum ListOrder
{
    Name,
    Newest,
    Largest,
    None,
}

internal sealed record FtpListing : Section
{
    [Setting("The order of entries. \"none\" leaves them as the store has them.", Shorthand = true)]
    public ListOrder Order { get; init; }

    [Setting("Whether folders come before files.")]
    public bool FoldersFirst { get; init; }

    [Setting("The zone of the times in LIST and STAT, such as \"Europe/Berlin\" or \"local\". MLSD and MDTM are always in UTC.", Default = "UTC")]
    public Zone? TimeZone { get; init; }
}

internal sealed record ArchiveSettings : Section
{
    [Setting("Whether a name such as `folder.tar.gz` that no file has downloads an archive.", Shorthand = true)]
    public bool Enabled { get; init; } = true;

    [Setting("Further suffixes, such as \".Z\", each with a program that filters its input to its output.")]
    public IReadOnlyDictionary<string, FilterSettings> Programs { get; init; } = FrozenDictionary<string, FilterSettings>.Empty;
}

internal sealed record FilterSettings : Section
{
    [Setting("The program and its arguments.", Shorthand = true)]
    public IReadOnlyList<string> Command { get; init; } = [];
}

internal sealed record ExecSettings : Section
{
    [Setting("The program and its first arguments.", Shorthand = true)]
    public IReadOnlyList<string> Command { get; init; } = [];

    [Setting("A regular expression that each word which the client adds must match as a whole.", Default = "no words are taken", Verbatim = true)]
    public TextFilter? Arguments { get; init; }

    [Setting("How long the program may run.", Min = "1s", Max = "1h")]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(30);

    [Inline]
    public Restrictions Restrictions { get; init; } = new();

    [Inline]
    public ProgramSettings Program { get; init; } = new();
}
