using Roost.Activity;
using Roost.Bans;
using Roost.Configuration;
using Roost.Mail;
using Roost.Network;
using Roost.Processes;
using Roost.Setup;

namespace Roost.Admin;

/// <summary>What management operations work on: a running server, or the state that a stopped one left.</summary>
internal interface IManagedServer
{
    BanTracker Bans { get; }

    Statistics Statistics { get; }

    ConfigurationSource Source { get; }

    ConfigurationHistory History { get; }

    /// <summary>Null for a stopped server.</summary>
    IRunningServer? Running { get; }

    ServerStatus Status();

    Task<CertificateDesk> CertificatesAsync();

    /// <summary>A stopped server's delivers nothing.</summary>
    Task<PostOffice> PostOfficeAsync();

    /// <summary>Returns once the new configuration is live, or has been refused.</summary>
    Task<ReloadReport> ReloadAsync(Actor? by = null);

    /// <param name="gradual">Takes no new clients, and waits for those that are there however long they stay.</param>
    void BeginStop(bool gradual);
}

/// <summary>What only a running server has.</summary>
internal interface IRunningServer
{
    bool IsStopping { get; }

    Snapshot Snapshot { get; }

    TimeProvider Time { get; }

    Connections Connections { get; }

    Timeline Timeline { get; }

    Supervisor Supervisor { get; }

    /// <summary>The files on disk, if they were refused.</summary>
    Reading? Refused { get; }

    /// <summary>Adds to a reading's diagnostics what would keep this server from taking it up, such as a port that is in use.</summary>
    void Vet(Reading reading);

    /// <summary>All that run on this server's database, itself included. It may block.</summary>
    NodeReport[] Nodes();

    /// <summary>Brings the files up to date with the other nodes, and keeps those from editing until the result is disposed.</summary>
    Task<IDisposable?> BeginEditAsync();

    /// <summary>Returns once every log line so far is written.</summary>
    Task FlushLogsAsync();
}

/// <param name="Problems">Errors and warnings, each as <c>roost check</c> prints it.</param>
internal sealed record ReloadReport(bool IsLive, IReadOnlyList<string> Problems);

/// <param name="ReloadProblems">Why the files on disk are not what is running; empty if they are.</param>
/// <param name="Warnings">What needs an administrator, such as a certificate that is about to expire.</param>
internal sealed record ServerStatus(
    string Version, int ProcessId, bool IsStopping, DateTimeOffset Started, DateTimeOffset Configured, int Connections,
    IReadOnlyList<ServiceAddress> Addresses, IReadOnlyList<string> ReloadProblems, IReadOnlyList<string>? Warnings = null);

internal sealed record ServiceAddress(string Service, string Url);
