using System.Globalization;
using System.Text;
using Roost.Activity;
using Roost.Admin;

namespace Roost.WebConsole;

/// <summary>What the operations report, in Prometheus's text format.</summary>
internal sealed class Metrics
{
    public const string MediaType = "text/plain; version=0.0.4; charset=utf-8";

    private readonly StringBuilder _text = new();

    public static async Task<string> WriteAsync(IManagedServer server)
    {
        var (metrics, status) = (new Metrics(), server.Status());
        var services = (ServiceReport[])await new ListServices().PerformAsync(server);
        var counted = services.Select(service => server.Statistics.Read(service.Name)).ToList();
        var pools = ListPools.Of(server.Running!).GroupBy(pool => pool.Name).ToList();
        var certificates = (await server.CertificatesAsync()).List().Where(each => each.NotAfter is not null);

        metrics.Add("build_info", "Always 1", "version", [(status.Version, 1)]);
        metrics.Add("start_time_seconds", "When the server started", status.Started.ToUnixTimeSeconds());
        metrics.Add("resident_memory_bytes", "The memory that the process has in use", Environment.WorkingSet);
        metrics.Add("configuration_refused", "Whether the files on disk are refused", status.ReloadProblems.Count > 0 ? 1 : 0);
        metrics.Add("warnings", "Things that need an administrator", status.Warnings?.Count ?? 0);
        metrics.Add("bans", "Bans that are in force", server.Bans.List().Count);
        metrics.Add("service_up", "Whether a service runs", "service", services.Select(each => (each.Name, each.State == "running" ? 1L : 0)));
        metrics.Add("connections", "Open connections", "service", services.Select(each => (each.Name, (long)each.Connections)));
        Count("requests_total", "Requests, transfers and messages", report => report.Requests);
        Count("errors_total", "Those of them that failed", report => report.Errors);
        Count("sent_bytes_total", "Bytes of content sent", report => report.BytesSent);
        Count("received_bytes_total", "Bytes of content received", report => report.BytesReceived);
        Count("logins_total", "Sign-ins", report => report.Logins);
        Count("failed_logins_total", "Sign-ins that failed", report => report.FailedLogins);
        metrics.Add("pool_processes", "Processes of a pool", "pool", pools.Select(pool => (pool.Key, (long)pool.Sum(each => each.Processes.Count))));
        metrics.Add("pool_waiting", "Requests that wait for a process", "pool",
            pools.Select(pool => (pool.Key, (long)pool.Sum(each => each.Waiting))));
        metrics.Add("certificate_expiry_time_seconds", "When a certificate expires", "certificate",
            certificates.Select(each => (each.Name, each.NotAfter!.Value.ToUnixTimeSeconds())));
        return metrics._text.ToString();

        void Count(string name, string help, Func<StatisticsReport, long> amount) =>
            metrics.Add(name, help, "service", counted.Select(report => (report.Scope, amount(report))));
    }

    private static string Escaped(string label) => label.Replace("\\", @"\\").Replace("\"", "\\\"").Replace("\n", @"\n");

    private void Add(string name, string help, long value) => Add(name, help, label: null, [("", value)]);

    private void Add(string name, string help, string? label, IEnumerable<(string Label, long Value)> samples)
    {
        var type = name.EndsWith("_total", StringComparison.Ordinal) ? "counter" : "gauge";
        _text.Append(CultureInfo.InvariantCulture, $"# HELP roost_{name} {help}.\n# TYPE roost_{name} {type}\n");
        foreach (var sample in samples)
        {
            _text.Append(CultureInfo.InvariantCulture,
                $"roost_{name}{(label is null ? "" : $"{{{label}=\"{Escaped(sample.Label)}\"}}")} {sample.Value}\n");
        }
    }
}
