using System.Text.Json;
using Microsoft.Extensions.Logging;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Extensibility;
using Roost.Scripting;

namespace Roost.Services.Hooks;

/// <summary>Turns the <c>hooks</c> of one configuration into what plug-ins register too, and gives each service its set.</summary>
/// <param name="code">What the embedding program and the plug-ins have added.</param>
internal sealed class HookCompiler(IReadOnlyList<Extensions> code, Background background, TimeProvider time, ILogger logger)
{
    private readonly Dictionary<(string Path, ScriptLimits Limits), Extensions> _scripts = [];
    private readonly List<Extensions> _common = [.. code];
    private readonly List<Extensions> _all = [.. code];

    /// <summary>Every hook once, for the events that belong to no service.</summary>
    public HookSet All => new([.. _all.Distinct()], logger, background, time);

    /// <summary>Adds the hooks that all services have. It comes before any service is compiled.</summary>
    public void AddCommon(IReadOnlyList<HookSettings> hooks, Compilation compilation) => _common.AddRange(Compile("server", hooks, compilation));

    public HookSet For(string service, IReadOnlyList<HookSettings> hooks, Compilation compilation) => new(
        [.. _common.Where(source => source.Services?.Contains(service) ?? true).Union(Compile(service, hooks, compilation))],
        logger, background, time);

    private static void RefuseKeys(HookSettings hook, string kind, Diagnostics diagnostics, params string[] keys)
    {
        foreach (var section in new Section[] { hook, hook.Program })
        {
            foreach (var key in keys.Where(section.Gives))
            {
                diagnostics.Error(section.Where(key), $"`{JsonNamingPolicy.SnakeCaseLower.ConvertName(key)}` means nothing for {kind}.",
                    "Remove it.");
            }
        }
    }

    private static Extensions Subscribe(HookSettings hook, string name, Func<HookEvent, Task> run, Diagnostics diagnostics)
    {
        var (extensions, origin) = (new Extensions(name) { Patience = Timeout.InfiniteTimeSpan }, hook.Where(nameof(hook.On)));
        var known = $"The events are: {string.Join(", ", EventKinds.ByName.Keys)}.";
        foreach (var wanted in hook.On.Distinct())
        {
            if (EventKinds.ByName.TryGetValue(wanted, out var kind))
            {
                extensions.On(kind, e => hook.When?.Holds(e.Situation) ?? true ? run(e) : Task.CompletedTask);
            }
            else if (hook.Url is null && wanted.Split(' ') is ["SITE", { Length: <= 16 } word] && word is [>= 'A' and <= 'Z', ..]
                && word.All(c => char.IsAsciiLetterUpper(c) || char.IsAsciiDigit(c)))
            {
                extensions.AddCommand($"{wanted} [arguments]", "Is a command of this server's own.", RunCommandAsync);
            }
            else
            {
                diagnostics.Error(origin, $"There is no event `{wanted}`.", Spelling.Suggest(wanted, EventKinds.ByName.Keys, known));
            }
        }

        if (hook.On is [])
        {
            diagnostics.Error(origin, "The hook needs `on`.", known);
        }

        return extensions;

        Task RunCommandAsync(HookEvent e)
        {
            if (hook.When?.Holds(e.Situation) == false)
            {
                e.Refuse($"You may not use {e.Command}.");
            }

            return e.Denial is null ? run(e) : Task.CompletedTask;
        }
    }

    private List<Extensions> Compile(string owner, IReadOnlyList<HookSettings> hooks, Compilation compilation)
    {
        List<Extensions> compiled = [.. hooks.Select((hook, index) => Compile(hook, $"{owner} hook {index}", compilation)).OfType<Extensions>()];
        _all.AddRange(compiled);
        return compiled;
    }

    /// <summary>Null after an error.</summary>
    private Extensions? Compile(HookSettings hook, string scope, Compilation compilation)
    {
        var diagnostics = compilation.Diagnostics;
        string[] ofWebhooks = [nameof(hook.Secret), nameof(hook.Retries), nameof(hook.RetryAfter)];
        string[] ofPrograms = [nameof(hook.Program.Environment), nameof(hook.Program.PassEnvironment), nameof(hook.Program.Folder)];
        switch (hook.Gives(nameof(hook.Script)), hook.Gives(nameof(hook.Command)), hook.Gives(nameof(hook.Url)))
        {
            case (true, false, false):
                RefuseKeys(hook, "a script", diagnostics,
                    [nameof(hook.On), nameof(hook.When), nameof(hook.Concurrency), nameof(hook.Queue), .. ofWebhooks, .. ofPrograms]);
                return hook.Script is null ? null : LoadScript(hook, hook.Script, compilation);
            case (false, true, false):
                RefuseKeys(hook, "a program", diagnostics, [nameof(hook.Memory), .. ofWebhooks]);

                // Whoever could replace the program or its script could run anything.
                hook.Command.Where(word => !word.Contains('\0', StringComparison.Ordinal))
                    .Select(word => Path.GetFullPath(Path.Combine(compilation.Folder, hook.Program.Folder?.Text ?? "", word)))
                    .Where(File.Exists).ToList().ForEach(compilation.Hide);
                return ProgramHook.Compile(hook, scope, background, compilation) is { } program
                    ? Subscribe(hook, program.Name, program.RunAsync, diagnostics)
                    : null;
            case (false, false, true):
                RefuseKeys(hook, "a webhook", diagnostics, [nameof(hook.Memory), nameof(hook.Program.Log), .. ofPrograms]);
                return Webhook.Compile(hook, scope, background, logger, compilation) is { } webhook
                    ? Subscribe(hook, webhook.Name, webhook.PostLater, diagnostics)
                    : null;
            default:
                diagnostics.Error(hook.Origin.Table, "A hook needs exactly one of `script`, `command` and `url`.", "Give each its own entry.");
                return null;
        }
    }

    // Services that name the same script share it, so that its `start` runs once.
    private Extensions? LoadScript(HookSettings hook, DiskPath script, Compilation compilation)
    {
        var key = (Path: compilation.Use(script, isSecret: true), Limits: new ScriptLimits(hook.Patience, hook.Memory.Bytes));
        try
        {
            return _scripts.GetValueOrDefault(key) ?? (_scripts[key] = ScriptModule.Load(
                new SourceFile(script.Text, TextFile.Read(key.Path).Text.ReplaceLineEndings("\n")) { Path = key.Path, Order = int.MaxValue - 1 },
                key.Limits, hook.Program.Compile(compilation), compilation.Diagnostics));
        }
        catch (SettingException error)
        {
            compilation.Diagnostics.Error(hook.Where(nameof(hook.Script)), error.Message, error.Remedy);
            return null;
        }
    }
}
