using System.Net;
using Microsoft.Extensions.Time.Testing;
using Roost.Access;
using Roost.Configuration;
using Roost.Logging;
using Roost.Tests.Configuration;

namespace Roost.Tests.Logging;

/// <summary>The logs of one server, with a folder, a clock, a resolver and standard streams of the test's own.</summary>
public abstract class LogTest : IAsyncDisposable
{
    private protected LogTest()
    {
        Time.SetLocalTimeZone(TimeZoneInfo.CreateCustomTimeZone("test", TimeSpan.FromMinutes(-210), "test", "test"));
        Logs = Start();
    }

    private protected TempFolder Folder { get; } = new();

    /// <summary>A Wednesday, 10:35 local time.</summary>
    private protected FakeTimeProvider Time { get; } = new(new DateTimeOffset(2026, 3, 4, 14, 5, 9, 42, TimeSpan.Zero));

    private protected StringWriter Output { get; } = new();

    private protected StringWriter Errors { get; } = new();

    private protected ReverseLookup Resolver { get; set; } = _ => Task.FromResult<string?>(null);

    private protected LogFiles Logs { get; private set; }

    private protected LogRecord Request => new()
    {
        Time = Time.GetUtcNow(),
        Client = IPAddress.Parse("::ffff:192.0.2.1"),
        Method = "GET",
        Target = "/a?b=c",
        Path = VirtualPath.Of("/a"),
        Protocol = "HTTP/1.1",
        Status = 200,
        BytesSent = 512,
    };

    public async ValueTask DisposeAsync()
    {
        await Logs.DisposeAsync();
        Folder.Dispose();
        GC.SuppressFinalize(this);
    }

    private protected async Task RestartAsync()
    {
        await Logs.DisposeAsync();
        Logs = Start();
    }

    /// <summary>Compiles the logs of services such as <c>web.main = { … }</c>, without putting them in force.</summary>
    private protected Reading<Compiled> Compile(string text)
    {
        var (file, diagnostics) = Reading.Of<LogFile>(text);
        var plan = Logs.Plan(Folder["logs"], file.Server, diagnostics);
        var logs = file.Web.Select(site => AccessLog.Compile(site.Value, $"web.{site.Key}", plan)).ToList();
        var traces = file.Web.Select(site => ProtocolTrace.Compile(site.Value, $"web.{site.Key}", plan)).ToList();
        return new(new Compiled(plan, logs, traces.FirstOrDefault()), diagnostics);
    }

    private protected Compiled Activate(string text)
    {
        var compiled = Compile(text).Valid;
        Logs.Activate(compiled.Plan);
        return compiled;
    }

    private protected AccessLog Open(string keys) => Activate($"[web.main]\n{keys}").Access[0]!;

    private protected async Task<string[]> LinesAsync(string name = "web-main.log")
    {
        await Logs.FlushAsync();
        return await File.ReadAllLinesAsync(Folder[$"logs/{name}"]);
    }

    private LogFiles Start() => new(Output, Errors, Time, address => Resolver(address));

    internal sealed record Compiled(LogPlan Plan, IReadOnlyList<AccessLog?> Access, ProtocolTrace? Trace);

    internal sealed record LogFile : Section
    {
        [Setting("The server's log.")]
        public LogFileSettings Server { get; init; } = new();

        [Setting("The logs of services.")]
        public IReadOnlyDictionary<string, LogSettings> Web { get; init; } = new Dictionary<string, LogSettings>();
    }
}
