using Roost.Ftp.Control;
using Roost.Ftp.Data;

namespace Roost.Ftp.Commands;

/// <summary>What must have happened before a command. Each phase includes those before it.</summary>
internal enum Phase
{
    Connected,
    SignedIn,
    DataPortChosen,
}

/// <summary>What becomes of a command that arrives during a transfer.</summary>
internal enum Meanwhile
{
    Waits,
    IsAnswered,

    /// <summary>It ends the transfer, and is answered after it.</summary>
    Interrupts,
}

/// <summary>All that the server knows of one verb.</summary>
/// <param name="Usage">The verb and its argument as HELP shows them. An argument in brackets may be left out.</param>
internal sealed record Command(string Usage, string Help, Phase Phase, Func<FtpSession, Request, ValueTask<Reply>> RunAsync)
{
    public string Verb { get; } = VerbIn(Usage);

    public bool TakesArgument { get; } = Usage != VerbIn(Usage);

    public bool NeedsArgument { get; } = Usage[VerbIn(Usage).Length..] is [' ', not '[', ..];

    /// <summary>The same command under its name from RFC 775.</summary>
    public string? OldVerb { get; init; }

    /// <summary>Its line in the reply to FEAT (RFC 2389).</summary>
    public Func<FtpSession, string?>? Feature { get; init; }

    /// <summary>Whether the service's settings allow it; always, if null.</summary>
    public Func<FtpService, bool>? IsOffered { get; init; }

    public Meanwhile Meanwhile { get; init; }

    /// <summary>Whether it goes into the access log.</summary>
    public bool IsLogged { get; init; }

    public static Command Open(string usage, string help, Func<FtpSession, Request, Reply> run) =>
        new(usage, help, Phase.Connected, (session, request) => new(run(session, request)));

    public static Command SignedIn(string usage, string help, Func<Visit, Request, Reply> run) =>
        new(usage, help, Phase.SignedIn, (session, request) => new(run(session.Visit!, request)));

    public static Command Change(string usage, string help, Func<Visit, Request, Reply> run) => SignedIn(usage, help, run) with { IsLogged = true };

    public static Command Acts(string usage, string help, Func<Visit, Request, ValueTask<Reply>> run) =>
        new(usage, help, Phase.SignedIn, (session, request) => run(session.Visit!, request)) { IsLogged = true };

    /// <summary>One that reads a file's content without sending it.</summary>
    public static Command Reads(string usage, string help, Func<Visit, Request, ValueTask<Reply>> run) => Acts(usage, help, run);

    /// <param name="open">Is given the offset of the last REST, which holds for this command alone.</param>
    public static Command Moves(string usage, string help, Func<Visit, Request, long, Transfer> open) =>
        new(usage, help, Phase.DataPortChosen, (session, request) =>
            TransferRunner.RunAsync(session.Visit!, request, open(session.Visit!, request, session.Data.TakeOffset())))
        { IsLogged = true };

    public static Func<object, Request, Reply> Always(ReplyCode code, string text) => (_, _) => new Reply(code, text);

    public bool IsOfferedBy(FtpService service) => IsOffered?.Invoke(service) ?? true;

    private static string VerbIn(string usage) =>
        usage.Split(' ') is ["SITE", [>= 'A' and <= 'Z', ..] word, ..] ? $"SITE {word}" : usage.Split(' ')[0];
}
