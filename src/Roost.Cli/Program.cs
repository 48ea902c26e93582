using System.CommandLine;
using Roost.Admin;
using Roost.Cli;
using Roost.Configuration;
using Roost.State;

// Requests are answered on the threads that wait for sockets. The runtime reads this when it makes the first socket.
const string InlineCompletions = "DOTNET_SYSTEM_NET_SOCKETS_INLINE_COMPLETIONS";
Environment.SetEnvironmentVariable(InlineCompletions, Environment.GetEnvironmentVariable(InlineCompletions) ?? "1");
BuiltInSqlite.Offer();

var line = CommandLine.Parse(args);
if (line.Errors.Count > 0)
{
    Console.Error.WriteLine(CommandLine.Complaint(line));
    return ExitCode.BadInput;
}

try
{
    return await line.InvokeAsync(new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
}
catch (SettingException error)
{
    Console.Error.WriteLine($"{error.Message} {error.Remedy}");
    return ExitCode.BadInput;
}
catch (Exception error) when (error is OperationException or StateException or IOException or UnauthorizedAccessException)
{
    Console.Error.WriteLine(error.Message);
    return error is OperationException { IsBadInput: true } ? ExitCode.BadInput : ExitCode.Failed;
}
