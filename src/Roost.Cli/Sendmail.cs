using System.CommandLine;
using Roost.Admin;
using Roost.Configuration;
using Roost.Mail.Intake;

namespace Roost.Cli;

/// <summary>
/// <c>roost sendmail</c>. Its flags follow sendmail's rules, such as "-oi" and "-fann", and some collide with Roost's own, so the parser of
/// the other commands never sees them.
/// </summary>
internal static class Sendmail
{
    private const string Name = "sendmail";

    // Flags that take a value and mean nothing here: body type, hop count, log name, notices, options, envelope id.
    private const string IgnoredWithValue = "ABhLNoORV";

    public static Command Command()
    {
        var words = new Argument<string[]>("RECIPIENT")
        {
            Description = "Addresses, after the flags: -t reads more from To, Cc and Bcc; -i lets a line of one dot pass; "
                + "-f ADDRESS is the sender; -F NAME is the sender's name",
        };
        return new Command(Name, "Sends the message on standard input") { words }.Does(line => RunAsync(line, line.GetValue(words) ?? []));
    }

    /// <summary>Marks all that follows the command's name as plain words.</summary>
    public static string[] Shield(string[] args)
    {
        var at = 0;
        while (at < args.Length && args[at].StartsWith('-'))
        {
            at += args[at] is "-c" or "--config" or "-o" or "--option" ? 2 : 1;
        }

        return at < args.Length && args[at] == Name && args[(at + 1)..] is not (["--help" or "-h"])
            ? [.. args[..(at + 1)], "--", .. args[(at + 1)..]]
            : args;
    }

    private static async Task RunAsync(ParseResult line, string[] words)
    {
        var (order, endsAtDot, config) = Read(new Queue<string>(words));
        if (order is { Recipients: [], ReadsRecipients: false })
        {
            throw new OperationException("Name a recipient, or use -t to have them read from the message.", isBadInput: true);
        }

        // PHP puts a script's own flags last, where they must not lead to another configuration.
        var source = config is null || line.GetValue(Shared.Config) is not null
            ? line.Source()
            : ConfigurationSource.At(Shared.NotEmpty(config, "-c"));
        await using var input = Console.OpenStandardInput();
        if (!await new MailSubmission(source).SendAsync(order, input, endsAtDot))
        {
            await Console.Error.WriteLineAsync("The message is kept, and will be sent once Roost runs and can take it.");
        }
    }

    private static (DropOrder Order, bool EndsAtDot, string? Config) Read(Queue<string> words)
    {
        var (order, endsAtDot, config) = (new DropOrder(Environment.UserName, null, null, [], ReadsRecipients: false), true, (string?)null);
        var recipients = new List<string>();
        while (words.TryDequeue(out var word) && word != "--")
        {
            var flags = word == "--config" ? "c" : word is ['-', _, ..] ? word[1..] : null;
            recipients.AddRange(flags is null ? [word] : []);
            while (flags is [var flag, .. var rest])
            {
                var takesValue = flag is 'f' or 'r' or 'F' or 'c' or 'b' || IgnoredWithValue.Contains(flag);
                var value = !takesValue ? null : rest != "" ? rest : words.TryDequeue(out var next) ? next : throw Usage($"-{flag} needs a value.");
                flags = takesValue ? null : rest;
                order = flag switch
                {
                    't' => order with { ReadsRecipients = true },
                    'f' or 'r' => order with { Sender = value },
                    'F' => order with { FullName = value },
                    'b' when value != "m" => throw Usage($"The mode -b{value} is not offered. `roost queue list` shows the queue."),
                    _ when takesValue || flag is 'i' or 'v' or 'm' or 'n' or 'U' or 'G' => order,
                    _ => throw Usage($"The flag -{flag} is not known."),
                };
                endsAtDot &= !(flag == 'i' || (flag == 'o' && value == "i"));
                config = flag == 'c' ? value : config;
            }
        }

        return (order with { Recipients = [.. recipients, .. words] }, endsAtDot, config);
    }

    private static OperationException Usage(string problem) =>
        new($"{problem} `roost sendmail --help` shows how the command is used.", isBadInput: true);
}
