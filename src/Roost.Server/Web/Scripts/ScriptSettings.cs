using System.Collections.Frozen;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Roost.Configuration;
using Roost.Processes;
using Roost.Services;

namespace Roost.Web.Scripts;

/// <summary>The keys that CGI, FastCGI and PHP share.</summary>
internal sealed record ScriptSettings : Section
{
    [Setting("How long a script may neither read nor print. Then it is ended with its process group, and the client gets 504.", Min = "1s",
        Max = "1d")]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromMinutes(2);

    [Setting("How long a script may take in all.", Min = "1s", Max = "1y")]
    public TimeSpan MaxTime { get; init; } = TimeSpan.FromDays(1);

    [Setting("Whether the whole request is received before the script starts, and its whole output before the reply does.")]
    public bool Buffer { get; init; }

    [Setting("The folder from which a script can have a file sent, by naming it in an `X-Sendfile` header.", Default = "none")]
    public DiskPath? SendfileRoot { get; init; }

    [Inline]
    public QueueSettings Queue { get; init; } = new();

    [Inline]
    public ProgramSettings Program { get; init; } = new();
}

internal sealed record CgiSettings : Section
{
    [Setting("Whether files are run as CGI programs.", Shorthand = true)]
    public bool Enabled { get; init; }

    [Setting("The program that runs them, with its arguments. The script's path follows, or takes the place of \"{script}\".",
        Default = "the file itself, or what its #! line names")]
    public IReadOnlyList<string> Interpreter { get; init; } = [];

    [Setting("Whether the interpreter is a filter, which gets the file on its standard input unless the request has a body.")]
    public bool Filter { get; init; }

    [Setting("How many scripts of the site, or of the block that gives this, run at a time.", Min = "1", Max = "10000")]
    public int Concurrency { get; init; } = 64;

    [Setting("Whether an exit status other than 0 is an error. With `buffer` the client then gets 502; without, the reply may be cut off.")]
    public bool CheckExit { get; init; }

    [Setting("Whether the words of a query without `=` become arguments, unless one starts with a dash.")]
    public bool QueryArguments { get; init; }

    [Setting("Whether the fields of the query and of a posted form of up to 64 KiB become variables `FORM_NAME`.")]
    public bool FormVariables { get; init; }

    [Inline]
    public ScriptSettings Script { get; init; } = new();
}

internal record FastCgiSettings : Section
{
    [Setting("Whether files are run by FastCGI.", Shorthand = true)]
    public bool Enabled { get; init; }

    [Setting("A server that runs by itself, such as php-fpm: \"127.0.0.1:9000\" or \"unix:php.sock\".", Shorthand = true, Default = "a pool")]
    public FastCgiAddress? Address { get; init; }

    [Setting("Where that server sees the files of `root`, if it is on another machine or in a container.", Default = "at the same path")]
    public string? RemoteRoot { get; init; }

    [Setting("The program of a pool that Roost runs, with its arguments. It gets a socket as its input, or a port for \"{port}\".",
        Default = "php-cgi for PHP")]
    public IReadOnlyList<string> Command { get; init; } = [];

    [Setting("How many processes run even without requests.", Min = "0", Max = "1000")]
    public int Min { get; init; }

    [Setting("How many processes run at most. Each takes one request at a time.", Min = "1", Max = "1000")]
    public int Max { get; init; } = 10;

    [Inline]
    public WorkerSettings Life { get; init; } = new();

    [Inline]
    public ScriptSettings Script { get; init; } = new();
}

internal sealed record PhpSettings : FastCgiSettings
{
    [Setting("Settings over those of php.ini, for a pool that Roost runs.", Default = "uploads as large as `limits.body`")]
    public IReadOnlyDictionary<string, string> Ini { get; init; } = FrozenDictionary<string, string>.Empty;
}

internal sealed record FastCgiAddress(string Text) : ISettingValue<FastCgiAddress>
{
    private const string UnixPrefix = "unix:";

    public static string Kind => "address";

    public static FastCgiAddress Parse(string text) => text.StartsWith(UnixPrefix, StringComparison.Ordinal) && text.Length > UnixPrefix.Length
        || OverTcp(text) is not null
        ? new FastCgiAddress(text)
        : throw new SettingException($"`{text}` is not the address of a FastCGI server.",
            "Write it like \"127.0.0.1:9000\" or \"unix:/run/php/php-fpm.sock\".");

    /// <exception cref="SettingException">The path is too long for a socket.</exception>
    public EndPoint From(string folder)
    {
        try
        {
            return Text.StartsWith(UnixPrefix, StringComparison.Ordinal)
                ? new UnixDomainSocketEndPoint(DiskPath.Parse(Text[UnixPrefix.Length..]).From(folder))
                : OverTcp(Text)!;
        }
        catch (ArgumentOutOfRangeException)
        {
            throw new SettingException("The socket's full path is longer than the system allows.", "Move it to where it has less than 100 bytes.");
        }
    }

    public override string ToString() => Text;

    private static EndPoint? OverTcp(string text) =>
        text.LastIndexOf(':') is not (> 0 and var colon)
            || !ushort.TryParse(text.AsSpan(colon + 1), NumberStyles.None, CultureInfo.InvariantCulture, out var port) ? null
        : IPEndPoint.TryParse(text, out var address) ? address
        : Uri.CheckHostName(text[..colon]) == UriHostNameType.Dns ? new DnsEndPoint(text[..colon], port)
        : null;
}
