using System.Net;
using System.Text.Json;

namespace Roost.Processes;

/// <summary>What a pool runs, and how many.</summary>
internal sealed record WorkerPlan
{
    /// <summary>Stands for the worker's port in arguments.</summary>
    public const string PortMark = "{port}";

    /// <summary>For the log, such as "web.main php".</summary>
    public required string Name { get; init; }

    public required ProgramCall Call { get; init; }

    /// <summary>
    /// The worker opens a port of the loopback address, which it finds in <c>PORT</c> and <c>ASPNETCORE_URLS</c>. Otherwise it is given a
    /// listening socket as its standard input.
    /// </summary>
    public required bool ListensOnPort { get; init; }

    /// <summary>One worker takes any number of requests at a time, and goes on until its successor is ready. Otherwise each takes one.</summary>
    public required bool IsShared { get; init; }

    public required int Min { get; init; }

    public required int Max { get; init; }

    public required WorkerSettings Life { get; init; }

    public required QueueSettings Queue { get; init; }

    /// <summary>The full paths of <see cref="WorkerSettings.Watch"/>.</summary>
    public required IReadOnlyList<string> Watched { get; init; }

    /// <summary>Gets each line that a worker prints.</summary>
    public required Action<string> Output { get; init; }

    /// <summary>Prepares a worker that accepts connections for its first client. A <see cref="ProgramException"/> fails its start.</summary>
    public Func<EndPoint, CancellationToken, Task>? WarmUp { get; init; }

    /// <summary>Equal for plans whose processes are as good as each other. The rest of a plan can change while they run.</summary>
    public string Identity =>
        JsonSerializer.Serialize(
            new { Name, Call.File, Call.Arguments, Call.Folder, Variables = Call.Environment.OrderBy(each => each.Key), ListensOnPort, IsShared });
}
