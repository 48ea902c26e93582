using Roost.Accounts;
using Roost.Accounts.Sources;
using Roost.Configuration;
using Roost.Limiting;
using Roost.Tests.Configuration;

namespace Roost.Tests.Accounts;

/// <summary>The part of a configuration that makes accounts.</summary>
internal sealed record AccountFile : Section
{
    [Setting("Users.")]
    public IReadOnlyDictionary<string, UserSettings> Users { get; init; } = new Dictionary<string, UserSettings>();

    [Setting("Groups.")]
    public IReadOnlyDictionary<string, GroupSettings> Groups { get; init; } = new Dictionary<string, GroupSettings>();

    [Setting("Sources.")]
    public IReadOnlyDictionary<string, SourceSettings> Sources { get; init; } = new Dictionary<string, SourceSettings>();

    [Setting("Pipes.")]
    public IReadOnlyDictionary<string, PipeSettings> Pipes { get; init; } = new Dictionary<string, PipeSettings>();

    public static Reading<AccountDirectory> Compile(string text, string folder = "/srv")
    {
        var (file, diagnostics) = Reading.Of<AccountFile>(text);
        var pipes = new Pipes(new Meters(TimeProvider.System), file.Pipes, diagnostics);
        return new(new AccountCompiler(folder, pipes, diagnostics).Compile(file.Users, file.Groups, file.Sources), diagnostics);
    }
}
