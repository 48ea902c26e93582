using System.Text.RegularExpressions;

namespace Roost.Processes;

internal static partial class Executables
{
    /// <summary>The full path of a program. A bare name is looked for in <c>PATH</c>, and a relative path starts at the folder.</summary>
    /// <remarks>Blocks.</remarks>
    public static string? Find(string name, string folder)
    {
        IEnumerable<string> places = name.AsSpan().ContainsAny('/', Path.DirectorySeparatorChar)
            ? [folder]
            : (Environment.GetEnvironmentVariable("PATH") ?? "/usr/bin:/bin").Split(Path.PathSeparator).Where(Path.IsPathFullyQualified);
        string[] endings = OperatingSystem.IsWindows() ? [".exe", ""] : [""];
        return name == "" || name.Contains('\0', StringComparison.Ordinal) ? null
            : places.SelectMany(place => endings.Select(ending => Path.GetFullPath(name + ending, place))).FirstOrDefault(CanRun);
    }

    /// <summary>On Windows a batch file is left out, as its shell would read a client's text.</summary>
    public static bool CanRun(string path) => File.Exists(path) && (OperatingSystem.IsWindows()
        ? path.EndsWith(".exe", StringComparison.OrdinalIgnoreCase)
        : (File.GetUnixFileMode(path) & (UnixFileMode.UserExecute | UnixFileMode.GroupExecute | UnixFileMode.OtherExecute)) != 0);

    /// <summary>What to do about a program that <see cref="Find"/> does not find.</summary>
    public static string RemedyFor(string name) => Version().Replace(Path.GetFileName(name), "") switch
    {
        _ when name.Contains(' ', StringComparison.Ordinal) => "If that is a program with arguments, write a list: [\"perl\", \"-w\"].",
        "php" => Install("php-cli") + " For web pages, php = true is simpler.",
        "python" => Install("python3") + " The program is called python3.",
        "node" => Install("nodejs"),
        "tclsh" => Install("tcl"),
        "lua" => Install("lua5.4"),
        "java" => Install("default-jre-headless"),
        "git-http-backend" => Install("git"),
        ("php-cgi" or "perl" or "ruby" or "bash" or "gawk" or "gunicorn" or "uvicorn") and var package => Install(package),
        _ => "Install it, or give its full path; the file must be executable.",
    };

    private static string Install(string package) => $"Install it: on Debian and Ubuntu, apt install {package}.";

    [GeneratedRegex(@"[0-9.]+$")]
    private static partial Regex Version();
}
