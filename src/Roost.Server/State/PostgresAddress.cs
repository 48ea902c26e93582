using System.Data.Common;
using System.Web;
using Npgsql;
using Roost.Configuration;

namespace Roost.State;

/// <summary>A PostgreSQL database, named as libpq's URIs do. Its password appears in no message.</summary>
internal sealed record PostgresAddress : ISettingValue<PostgresAddress>
{
    private const string Example = "Write it as \"postgres://user:password@host:5432/name\", with %-escapes for / @ # and ? in a password.";

    private readonly string _shown;

    private PostgresAddress(NpgsqlConnectionStringBuilder parts) =>
        (ConnectionString, _shown) = (parts.ToString(), $"postgres://{parts.Username}@{parts.Host}:{parts.Port}/{parts.Database}");

    public static string Kind => "PostgreSQL address";

    public string ConnectionString { get; }

    public static PostgresAddress Parse(string text)
    {
        if (!Uri.TryCreate(text, UriKind.Absolute, out var uri)
            || uri is not { Scheme: "postgres" or "postgresql", Host.Length: > 0, Port: not 0, AbsolutePath.Length: > 1, Fragment: "" })
        {
            throw new SettingException("This is not the address of a PostgreSQL database.", Example);
        }

        var (login, options) = (uri.UserInfo.Split(':', 2), HttpUtility.ParseQueryString(uri.Query));
        if (options.AllKeys.Any(key => key is not ("host" or "sslmode" or "sslrootcert")))
        {
            throw new SettingException("The address has an option that Roost does not know.", "It knows `host`, `sslmode` and `sslrootcert`.");
        }

        var host = options["host"] ?? uri.DnsSafeHost;
        var isLocal = options["host"]?.StartsWith('/') ?? uri.IsLoopback;
        return new PostgresAddress(new NpgsqlConnectionStringBuilder
        {
            Host = host,
            Port = uri.Port > 0 ? uri.Port : NpgsqlConnection.DefaultPort,
            Database = Uri.UnescapeDataString(uri.AbsolutePath[1..]),
            Username = login[0] is "" ? Environment.UserName : Uri.UnescapeDataString(login[0]),
            Password = login is [_, var password] ? Uri.UnescapeDataString(password) : null,
            SslMode = ModeOf(options["sslmode"] ?? (isLocal ? "disable" : "verify-full")),
            RootCertificate = options["sslrootcert"],
            GssEncryptionMode = GssEncryptionMode.Disable,
            ApplicationName = "roost",
            Timeout = 10,
            CommandTimeout = 30,
            MaxPoolSize = 20,
        });
    }

    /// <summary>A connection, not yet open, for a database that is not Roost's own.</summary>
    public DbConnection CreateConnection() => new NpgsqlConnection(ConnectionString);

    public override string ToString() => _shown;

    private static SslMode ModeOf(string name) => name switch
    {
        "disable" => SslMode.Disable,
        "prefer" => SslMode.Prefer,
        "require" => SslMode.Require,
        "verify-ca" => SslMode.VerifyCA,
        "verify-full" => SslMode.VerifyFull,
        _ => throw new SettingException("The address has an unknown `sslmode`.", "Use disable, prefer, require, verify-ca or verify-full."),
    };
}
