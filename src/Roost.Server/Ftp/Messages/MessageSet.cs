using Fluid;
using Fluid.Values;
using Roost.Configuration;
using Roost.Configuration.Syntax;
using Roost.Ftp.Control;
using Roost.Ftp.Options;
using Roost.Services;

namespace Roost.Ftp.Messages;

/// <summary>A service's messages. They are read with the configuration, so a mistake in one is found before a client meets it.</summary>
internal sealed class MessageSet
{
    private const int MaxSteps = 100_000;
    private const int MaxLength = 16 * 1024;

    private static readonly FluidParser Parser = new();

    private readonly Dictionary<MessageSettings, IFluidTemplate> _templates = new(ReferenceEqualityComparer.Instance);

    public MessageSet(FtpSettings settings, Compilation compilation)
    {
        MessageSettings?[] all =
            [settings.Greeting, settings.Welcome, settings.Goodbye, settings.FolderMessage, .. settings.Logins.Select(limit => limit.Message)];
        foreach (var message in all.OfType<MessageSettings>())
        {
            try
            {
                _templates[message] = Parser.TryParse(TextOf(message, compilation), out var template, out var error)
                    ? template
                    : throw new SettingException($"The message is not valid Liquid: {error.Split('\n')[0].Trim()}", "Correct it at that place.");
            }
            catch (SettingException error)
            {
                compilation.Diagnostics.Error(message.Origin.Table, error.Message, error.Remedy);
            }
        }
    }

    /// <summary>The message as a reply; the usual one if there is no message, or it is empty or fails. It may block.</summary>
    public Reply Instead(Reply usual, MessageSettings? message, Variables variables) =>
        Render(message, variables) is [.. var lines, var last] ? (usual with { Text = last }).After(lines) : usual;

    /// <summary>It may block.</summary>
    public string[] Render(MessageSettings? message, Variables variables)
    {
        if (message is null)
        {
            return [];
        }

        var context = new TemplateContext { MaxSteps = MaxSteps, MaxOutputSize = MaxLength };
        foreach (var (name, valueOf) in Variables.All)
        {
            context.SetValue(name, () => FluidValue.Create(valueOf(variables), context.Options));
        }

        try
        {
            return Reply.LinesOf(_templates[message].Render(context).TrimStart('\r', '\n'));
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // Filters throw whatever suits them.
            variables.Session.Journal.MessageFailed(message.Origin.Table, error);
            return [];
        }
    }

    private static string TextOf(MessageSettings message, Compilation compilation) => message switch
    {
        { Text: { } text, File: null } => text,
        { Text: null, File: { } file } => TextFile.Read(compilation.Use(file)).Text,
        _ => throw new SettingException("A message needs either `text` or `file`.", "Give exactly one of them."),
    };
}
