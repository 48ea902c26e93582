using System.Text.RegularExpressions;
using Roost.Configuration;
using Roost.Network;

namespace Roost.Web.Rewriting;

/// <summary>
/// A regular expression that a client's text cannot stall the server with. It gets a moment on the I/O thread. Once that has proved
/// too short it runs in the thread pool, in linear time if its constructs allow that, and else until its time is up.
/// </summary>
internal sealed class BoundedRegex
{
    private static readonly TimeSpan Moment = TimeSpan.FromMilliseconds(5);

    private readonly Regex _quick;
    private readonly Lazy<Regex> _patient;

    /// <exception cref="SettingException">It is not a regular expression.</exception>
    public BoundedRegex(string pattern, bool ignoreCase)
    {
        // A decoded path may hold a line break, which must not hide the rest from ".*".
        var options = RegexOptions.CultureInvariant | RegexOptions.Singleline | (ignoreCase ? RegexOptions.IgnoreCase : 0);
        try
        {
            _quick = new Regex(pattern, options, Moment);
        }
        catch (RegexParseException error)
        {
            throw new SettingException(error.Message, "Correct the regular expression. In single quotes, backslashes need no doubling.");
        }

        _patient = new Lazy<Regex>(() => Patient(pattern, options));
    }

    public static TimeSpan Limit { get; } = TimeSpan.FromMilliseconds(250);

    public int Groups => _quick.GetGroupNumbers().Length - 1;

    /// <exception cref="RegexMatchTimeoutException">It took longer than <see cref="Limit"/>.</exception>
    public ValueTask<Match> MatchAsync(string text)
    {
        try
        {
            return _patient.IsValueCreated ? MatchPatientlyAsync(text) : new(_quick.Match(text));
        }
        catch (RegexMatchTimeoutException)
        {
            return MatchPatientlyAsync(text);
        }
    }

    private static Regex Patient(string pattern, RegexOptions options)
    {
        try
        {
            return new Regex(pattern, options | RegexOptions.NonBacktracking, Limit);
        }
        catch (NotSupportedException)
        {
            return new Regex(pattern, options, Limit);
        }
    }

    private async ValueTask<Match> MatchPatientlyAsync(string text)
    {
        await IoThread.Leave();
        return _patient.Value.Match(text);
    }
}
