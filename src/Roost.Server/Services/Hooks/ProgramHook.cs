using System.Globalization;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using Roost.Extensibility;
using Roost.Files;
using Roost.Network;
using Roost.Processes;
using Roost.Scripting;

namespace Roost.Services.Hooks;

/// <summary>Runs a program for an event: JSON goes in, the exit status decides, and the output is the reply.</summary>
internal sealed class ProgramHook(
    HookSettings settings, ProgramCall call, Turnstile turns, Action<string, string> log, string spoolFolder, TimeProvider time,
    Background background)
{
    private const string FileMark = "{file}";
    private const int MaxOutput = 64 * 1024;
    private const int LongestVariable = 8192;

    // EX_TEMPFAIL of sysexits.h, by which mail filters ask for another try. From 126 on, a shell or a signal has spoken.
    private const int TryAgain = 75;
    private const int NotRun = 126;

    /// <summary>Escapes only what JSON must, so that a program without a parser can read it.</summary>
    public static JsonSerializerOptions Json { get; } = new(JsonSerializerDefaults.Web)
    {
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow,
    };

    /// <summary>Without further arguments, which may hold a secret.</summary>
    public string Name => string.Join(' ', settings.Command.Take(2).TakeWhile(word => !word.StartsWith('-')));

    /// <summary>Null after an error.</summary>
    public static ProgramHook? Compile(HookSettings hook, string scope, Background background, Compilation compilation) =>
        hook.Program.CallOf(hook.Command, hook.Where(nameof(hook.Command)), compilation) is not { } call ? null : new ProgramHook(
            hook, call, compilation.Supervisor.TurnstileFor(scope), hook.Program.Compile(compilation), compilation.SpoolFolder, compilation.Time,
            background);

    public async Task RunAsync(HookEvent e)
    {
        var fields = Fields.Of(e, time.GetUtcNow());
        var copy = e.Situation.Content is null ? null : Path.Join(spoolFolder, $"hook-{Path.GetRandomFileName()}");
        try
        {
            var queue = new QueueSettings { Queue = settings.Queue, QueueWait = settings.Patience };
            using var turn = await turns.EnterAsync(settings.Concurrency, queue);
            await IoThread.Leave();
            if (copy is not null)
            {
                fields["file"] = Copy(e, copy);
            }

            var (output, status) = await Programs.RunAsync(
                call with
                {
                    Arguments = [.. call.Arguments.Select(word => word.Replace(FileMark, copy, StringComparison.Ordinal))],
                    Environment = call.Environment.UnionBy(VariablesOf("ROOST", fields), variable => variable.Key).ToDictionary(),
                },
                (byte[])[.. JsonSerializer.SerializeToUtf8Bytes(fields, Json), (byte)'\n'], MaxOutput, settings.Patience, time,
                line => log(Name, e.Situation.Masked(line)), background.Closed);

            // Scanners name the file that they were given, and the client must not learn where the server keeps it.
            var text = Encoding.UTF8.GetString(output.Span).TrimStart('\uFEFF').Trim();
            Decide(e, status, copy is null ? text : text.Replace(copy, e.Name ?? "content", StringComparison.Ordinal));
        }
        catch (Exception error) when (error is ProgramException or OperationCanceledException or IOException or UnauthorizedAccessException)
        {
            throw new HookException(error is OperationCanceledException ? "the server has stopped" : error.Message);
        }
        finally
        {
            await IoThread.Leave();
            if (File.Exists(copy))
            {
                File.Delete(copy);
            }
        }
    }

    private static string Copy(HookEvent e, string path)
    {
        using var content = e.OpenContent();
        using var file = OwnFiles.Create(path, new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write });
        content.CopyTo(file);
        return path;
    }

    // For languages without JSON, such as Rexx and sh. Other processes of the user can read an environment, so it gets no password.
    private static IEnumerable<KeyValuePair<string, string>> VariablesOf(string prefix, IReadOnlyDictionary<string, object> fields) =>
        fields.Where(field => field.Key != "password").SelectMany(field =>
            $"{prefix}_{JsonNamingPolicy.SnakeCaseUpper.ConvertName(field.Key)}" is var name
            && field.Value is IReadOnlyDictionary<string, object> table
                ? VariablesOf(name, table)
                : Spell(field.Value) is { Length: <= LongestVariable } text ? [KeyValuePair.Create(name, text)] : []);

    private static string? Spell(object value) => value switch
    {
        bool truth => truth ? "1" : "0",
        string or int or long => Convert.ToString(value, CultureInfo.InvariantCulture),
        IEnumerable<string> list => string.Join(',', list),
        _ => null,
    };

    private static void Decide(HookEvent e, int status, string output)
    {
        var powers = e.Kind.PowersOf();
        if (status is TryAgain or >= NotRun || (status != 0 && !powers.HasFlag(Powers.Refuse)))
        {
            throw new HookException($"it ended with status {status}");
        }

        if (status != 0)
        {
            e.Refuse(output);
        }
        else if (e.Kind == EventKind.Call)
        {
            e.Reply(output);
        }
        else if (powers != Powers.None && output.StartsWith('{'))
        {
            Follow(e, output);
        }
    }

    private static void Follow(HookEvent e, string json)
    {
        try
        {
            var wishes = JsonSerializer.Deserialize<Wishes>(json, Json)!;
            Do(wishes.Refuse, e.Refuse);
            Do(wishes.Accept ? e : null, _ => e.Accept());
            Do(wishes.Groups, groups => Array.ForEach(groups, e.AddGroup));
            Do(wishes.Rewrite, e.Rewrite);
            Do(wishes.Headers, headers => headers.ToList().ForEach(header => e.SetHeader(header.Key, header.Value)));
            Do(wishes.Reroute, e.Reroute);
            Do(wishes.Reply ?? (wishes.Status is null ? null : ""), text => e.Reply(text, wishes.Status ?? 200));
        }
        catch (Exception error) when (error is JsonException or ArgumentException or InvalidOperationException)
        {
            throw new HookException($"its output cannot be followed: {error.Message}");
        }

        static void Do<T>(T? wish, Action<T> action)
            where T : class
        {
            if (wish is not null)
            {
                action(wish);
            }
        }
    }

    /// <summary>What a program that allows the action may print.</summary>
    private sealed record Wishes(
        string? Refuse, bool Accept, string[]? Groups, string? Rewrite, Dictionary<string, string>? Headers, string[]? Reroute, string? Reply,
        int? Status);
}
