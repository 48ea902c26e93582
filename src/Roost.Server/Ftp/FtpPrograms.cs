using Roost.Accounts;
using Roost.Ftp.Options;
using Roost.Processes;
using Roost.Services;

namespace Roost.Ftp;

/// <summary>A program that SITE EXEC may run.</summary>
/// <param name="Log">Takes who printed a line, and the line.</param>
internal sealed record ListedProgram(ProgramCall Call, ExecSettings Settings, Action<string, string> Log)
{
    /// <summary>Guests must be admitted in so many words.</summary>
    public bool Admits(Account account, FtpSession session) => Settings.Restrictions.Admits(session.Client)
        && (Settings.Restrictions.Users is null ? !account.IsAnonymous : Settings.Restrictions.Admits(account));
}

/// <summary>The programs that a service names, found and checked.</summary>
internal sealed class FtpPrograms
{
    private readonly Dictionary<string, ProgramCall> _filters = [];
    private readonly Dictionary<string, ListedProgram> _listed = new(StringComparer.OrdinalIgnoreCase);

    public FtpPrograms(FtpSettings settings, Compilation compilation)
    {
        foreach (var (suffix, filter) in settings.Archives.Programs)
        {
            var origin = filter.Where(nameof(filter.Command));
            if (suffix is not ['.', _, ..] || !suffix.Skip(1).All(char.IsAsciiLetterOrDigit))
            {
                compilation.Diagnostics.Error(origin, $"`{suffix}` is not a suffix.", "Write a dot and then letters or digits, in quotes: \".Z\".");
            }
            else if (new ProgramSettings().CallOf(filter.Command, origin, compilation) is { } call)
            {
                _filters[suffix] = call;
            }
        }

        foreach (var (name, exec) in settings.Exec)
        {
            compilation.Commons.Accounts.Check(exec.Restrictions, compilation.Diagnostics);
            if (exec.Program.CallOf(exec.Command, exec.Where(nameof(exec.Command)), compilation) is { } call)
            {
                _listed[name] = new ListedProgram(call, exec, exec.Program.Compile(compilation));
            }
        }
    }

    /// <summary>For archives, by suffix.</summary>
    public IReadOnlyDictionary<string, ProgramCall> Filters => _filters;

    public IReadOnlyDictionary<string, ListedProgram> Listed => _listed;
}
