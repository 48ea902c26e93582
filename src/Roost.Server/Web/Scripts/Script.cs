using System.IO.Pipelines;
using Roost.Access;
using Roost.Processes;
using Roost.Web.Replies;
using Roost.Web.Resolving;
using Roost.Web.Static;

namespace Roost.Web.Scripts;

/// <summary>A file that is run. Whatever runs it prints headers and content as RFC 3875 has it.</summary>
internal abstract record Script(ScriptSettings Settings) : Delegation
{
    private static readonly PipeOptions ByThreadPool = ReadAhead(PipeScheduler.ThreadPool);

    /// <summary>How its output gets to the code that makes the reply.</summary>
    protected virtual PipeOptions Output => ByThreadPool;

    /// <summary>How a file at the request's path is run; null if it is not.</summary>
    public static Script? For(WebRules rules, VirtualPath path, CachedFile file) => (rules.Options, rules.Scripts) switch
    {
        ({ Php: { Enabled: true } php }, { Php.Value: { } server }) when ScriptLayer.IsPhp(path) => new FastCgiScript(server, php.Script),
        ({ Fastcgi: { Enabled: true } fastCgi }, { FastCgi.Value: { } server }) => new FastCgiScript(server, fastCgi.Script),
        ({ Cgi: { Enabled: true } cgi }, _) => new CgiScript(cgi, file),
        _ => null,
    };

    public sealed override async ValueTask<Outcome?> SendAsync(WebRequest request, Reply reply)
    {
        var output = new Pipe(Output);
        var log = LogFor(request);
        var source = $"{request.Site.Name} {request.Target.Text}";
        try
        {
            Outcome? instead;
            await using (await StartAsync(request, output.Writer, line => log(source, line)))
            {
                try
                {
                    instead = await new ScriptOutput(request, Settings, output.Reader).RelayAsync(reply);
                }
                finally
                {
                    await output.Reader.CompleteAsync();
                }
            }

            return instead is Delegation next ? await next.SendAsync(request, reply) : instead;
        }
        catch (ProgramException error)
        {
            request.Caller.Logger.ScriptFailed(request.Site.Name, request.Target.Text, Description, error.Message);
            return error.Fault switch
            {
                ProgramFault.Busy => new Refusal(503, Header: ("Retry-After", "5")),
                ProgramFault.TooSlow => new Refusal(504),
                _ => new Refusal(502),
            };
        }
    }

    // What a script prints is taken from it this far ahead of the client, so that a slow client seldom holds a process.
    protected static PipeOptions ReadAhead(PipeScheduler reader) =>
        new(readerScheduler: reader, pauseWriterThreshold: 1 << 20, resumeWriterThreshold: 1 << 19, useSynchronizationContext: false);

    /// <summary>Takes who printed a line, and the line.</summary>
    protected virtual Action<string, string> LogFor(WebRequest request) => request.Rules.Scripts.Logs[$"{Settings.Program.Log}"];

    /// <summary>Sets the script going. Its output is completed when it ends, with a <see cref="ProgramException"/> if it failed.</summary>
    /// <returns>What still reads the request, if anything does.</returns>
    protected abstract ValueTask<IAsyncDisposable?> StartAsync(WebRequest request, PipeWriter output, Action<string> errors);
}
