using System.Data.Common;
using Dapper;

namespace Roost.Accounts.Sources;

internal sealed class SqlSource(Func<DbConnection> connect, string query) : IPasswordSource
{
    public const string Parameter = "@user";

    private const int TimeoutSeconds = 10;

    private string _decoy = "";

    public Verdict Check(string name, string password)
    {
        switch (Rows(name))
        {
            case []:
                // The last user's hash is computed, so that an unknown name takes as long.
                _ = Htpasswd.Matches(_decoy, password);
                return Verdict.Unknown;
            case [[{ } spelling, var hash, .. var rest]] when rest.Length <= 1:
                _decoy = hash ?? _decoy;
                return Htpasswd.Matches(hash ?? "", password)
                    ? Verdict.Accepted(new SourceUser(spelling, rest is [{ Length: > 0 } root] ? root : null))
                    : Verdict.Refused;
            default:
                throw new SourceException("The query must give at most one row, with the name, the hash and optionally a root as text.");
        }
    }

    private List<string?[]> Rows(string user)
    {
        try
        {
            using var connection = connect();
            using var reader = connection.ExecuteReader(query, new { user }, commandTimeout: TimeoutSeconds);
            var rows = new List<string?[]>();
            while (rows.Count < 2 && reader.Read())
            {
                rows.Add([.. Enumerable.Range(0, reader.FieldCount).Select(column => reader[column] as string)]);
            }

            return rows;
        }
        catch (Exception error) when (error is DbException or InvalidOperationException or InvalidCastException)
        {
            throw new SourceException(error.Message, error);
        }
    }
}
