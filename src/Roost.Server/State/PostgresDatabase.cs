using System.Data.Common;
using Dapper;
using Npgsql;

namespace Roost.State;

internal sealed class PostgresDatabase(PostgresAddress address) : Database
{
    // Any number will do, as long as every Roost takes the same.
    private const long WriterLock = 0x526F6F7374;

    private readonly NpgsqlDataSource _connections = NpgsqlDataSource.Create(address.ConnectionString);

    protected override string Name => address.ToString();

    public override T Read<T>(Func<DbConnection, T> query)
    {
        try
        {
            using var connection = _connections.OpenConnection();
            return query(connection);
        }
        catch (NpgsqlException error)
        {
            throw new StateException($"The database {Name} cannot be used: {error.Message.TrimEnd('.')}. Check that PostgreSQL runs and has "
                + "room, and that `database` in [server] names a database that the user may create tables in.", error);
        }
    }

    public override T Write<T>(Func<DbConnection, T> work) => WriteAfter($"SELECT pg_advisory_xact_lock({WriterLock})", work);

    public override T WriteAhead<T>(Func<DbConnection, T> work) => WriteAfter("SET LOCAL synchronous_commit = off", work);

    public override void Dispose() => _connections.Dispose();

    protected override bool Connect(DbConnection connection) => connection.ExecuteScalar<bool>("SELECT to_regclass('migrations') IS NOT NULL");

    private T WriteAfter<T>(string preamble, Func<DbConnection, T> work) => Read(connection => InTransaction(connection, _ =>
    {
        connection.Execute(preamble);
        return work(connection);
    }));
}
