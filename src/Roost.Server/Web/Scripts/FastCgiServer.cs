using System.Net;
using System.Net.Sockets;
using Roost.Configuration;
using Roost.Configuration.Binding;
using Roost.Network;
using Roost.Processes;
using Roost.Services;

namespace Roost.Web.Scripts;

/// <summary>Where FastCGI requests go: to a server that runs by itself, or to a pool.</summary>
/// <param name="Name">For the log.</param>
internal sealed record FastCgiServer(string Name, EndPoint? Remote, WorkerPool? Pool, string? RemoteRoot)
{
    private const string SendmailVariable = "ROOST_SENDMAIL";

    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(10);

    /// <summary>Whether the settings say which server, and not only how its scripts are run.</summary>
    public static bool IsChosenBy(FastCgiSettings settings) => settings.Gives(nameof(settings.Address)) || DescribesPool(settings);

    /// <summary>Null once an error is reported.</summary>
    /// <param name="site">The site's own settings, if these are a block's.</param>
    public static FastCgiServer? Compile<T>(T own, T? site, string name, long largestBody, Compilation compilation)
        where T : FastCgiSettings
    {
        var settings = site?.Overlay(own) ?? own;
        try
        {
            if (own.Address is { } address)
            {
                return DescribesPool(own)
                    ? throw new SettingException("Roost does not run the server at `address`, so the keys of a pool mean nothing.",
                        "Remove them, or `address`.")
                    : new FastCgiServer($"the FastCGI server at {address}", address.From(compilation.Folder), null, settings.RemoteRoot);
            }

            if (settings.Min > settings.Max || own.RemoteRoot is not null)
            {
                throw settings.Min > settings.Max
                    ? new SettingException("`min` is more than `max`.", "Raise `max`.")
                    : new SettingException("`remote_root` is for a server at an `address`.", "Remove it.");
            }

            return own.Gives(nameof(own.Address)) ? null : CompilePool(settings, name, largestBody, compilation);
        }
        catch (SettingException error)
        {
            compilation.Diagnostics.Error(own.Origin.Table, error.Message, error.Remedy);
            return null;
        }
    }

    /// <summary>A connection, with the lease of its worker if it is a pool's.</summary>
    /// <remarks>A remote server gets a new one for each request: php-fpm gives a process to every open connection, idle or not.</remarks>
    /// <exception cref="ProgramException">There is none to be had.</exception>
    public async ValueTask<(Link Link, Lease? Lease)> ConnectAsync(TimeProvider time)
    {
        // A worker may have died a moment ago. Nothing has been sent yet, so another can take the request.
        for (var attempt = 1; ; attempt++)
        {
            var lease = Pool is null ? null : await Pool.LeaseAsync();
            if (lease?.Worker.TakeKept() is { } kept)
            {
                return (kept, lease);
            }

            using var deadline = new CancellationTokenSource(ConnectTimeout, time);
            try
            {
                return (await Dialer.LinkAsync(lease?.Worker.Address ?? Remote!, deadline.Token), lease);
            }
            catch (Exception error) when (error is SocketException or OperationCanceledException)
            {
                lease?.Outcome = LeaseOutcome.Broken;
                lease?.Dispose();
                if (lease is null || attempt == 3)
                {
                    throw error is SocketException { SocketErrorCode: var code }
                        ? new ProgramException(
                            $"it cannot be reached: {(code == SocketError.AddressNotAvailable ? "there is no such socket" : error.Message)}")
                        : new ProgramException($"it did not accept a connection in {ConnectTimeout.TotalSeconds} seconds", ProgramFault.TooSlow);
                }
            }
        }
    }

    private static bool DescribesPool(FastCgiSettings settings) => settings.Life.Origin.Properties.Count > 0
        || new[] { nameof(settings.Command), nameof(settings.Min), nameof(settings.Max), nameof(PhpSettings.Ini) }.Any(settings.Gives)
        || settings.Script.Program.Folder is not null || settings.Script.Queue.Origin.Properties.Count > 0;

    private static FastCgiServer? CompilePool(FastCgiSettings settings, string name, long largestBody, Compilation compilation)
    {
        var (program, origin) = (settings.Script.Program, settings.Where(nameof(settings.Command)));
        var command = settings is PhpSettings php ? PhpCommand(php, largestBody, hasMail: compilation.Sendmail is not null)
            : settings.Command is [] ? throw new SettingException("FastCGI needs a server.", "Give its `address`, or a `command` for Roost to run.")
            : settings.Command;
        if (program.CallOf(command, origin, compilation) is not { } call)
        {
            return null;
        }

        // Left to itself, php-cgi would exit after 500 requests, and one that was on its way would be lost.
        var log = program.Compile(compilation);
        var variables = new Dictionary<string, string>(call.Environment) { ["PHP_FCGI_MAX_REQUESTS"] = "0" };
        if (settings is PhpSettings && compilation.Sendmail is { } sendmail)
        {
            variables[SendmailVariable] = sendmail;
        }

        return new FastCgiServer(Path.GetFileName(call.File), Remote: null, RemoteRoot: null, Pool: compilation.UsePool(new WorkerPlan
        {
            Name = name,
            Call = call with { Environment = variables },
            ListensOnPort = command.Any(word => word.Contains(WorkerPlan.PortMark, StringComparison.Ordinal)),
            IsShared = false,
            Min = settings.Min,
            Max = settings.Max,
            Life = settings.Life,
            Queue = settings.Script.Queue,
            Watched = [.. settings.Life.Watch.Select(file => file.From(compilation.Folder))],
            Output = line => log(name, line),
        }));
    }

    // PHP's own limits are 2 MB for a file and 8 MB for a request, and beyond them it drops the data without an error status.
    private static List<string> PhpCommand(PhpSettings settings, long largestBody, bool hasMail)
    {
        var ini = settings.Ini.UnionBy(
            [KeyValuePair.Create("upload_max_filesize", $"{largestBody}"), KeyValuePair.Create("post_max_size", $"{largestBody}")], each => each.Key);
        return
        [
            .. settings.Command is [] ? ["php-cgi"] : settings.Command,

            // Through a variable, no character of a path needs escaping for php.ini. The site's own `ini` comes later, and wins.
            .. hasMail ? ["-d", $"sendmail_path=\"${{{SendmailVariable}}}\""] : Array.Empty<string>(),
            .. ini.SelectMany(each => new[] { "-d", $"{each.Key}={each.Value}" }),
            .. OperatingSystem.IsWindows() ? ["-b", $"127.0.0.1:{WorkerPlan.PortMark}"] : Array.Empty<string>(),
        ];
    }
}
