using System.Text.RegularExpressions;
using Roost.Access;
using Roost.Configuration;
using Roost.Extensibility;
using Roost.State;

namespace Roost.Accounts.Sources;

/// <summary>Checks the keys of a source that say where its passwords are. It asks no server.</summary>
internal sealed partial class SourceCompiler(string folder, Diagnostics diagnostics, Extensions? plugins)
{
    /// <summary>Null after an error.</summary>
    public IPasswordSource? Compile(SourceSettings source) => (source.Htpasswd, source.FtpdPasswd, source.Pam, source.Ldap, source.Sql) switch
    {
        (null, null, null, null, null) when source.Plugin is { } name => Plugged(name, source.Where(nameof(source.Plugin))),
        _ when source.Plugin is not null => FailToChoose(source),
        ({ } file, null, null, null, null) => PasswordFile.Open(file.From(folder), false, source.Where(nameof(source.Htpasswd)), diagnostics),
        (null, { } file, null, null, null) => PasswordFile.Open(file.From(folder), true, source.Where(nameof(source.FtpdPasswd)), diagnostics),
        (null, null, { } service, null, null) => Pam(service, source.Where(nameof(source.Pam))),
        (null, null, null, { } ldap, null) => Ldap(ldap, source.Where(nameof(source.Ldap))),
        (null, null, null, null, { } sql) => Sql(sql, source.Where(nameof(source.Sql))),
        _ => FailToChoose(source),
    };

    [GeneratedRegex(@"^[A-Za-z][A-Za-z0-9-]*\z")]
    private static partial Regex AttributeName();

    // PAM would take the rules of "other" for a file that is missing, and looks for the name in small letters.
    private IPasswordSource? Pam(DiskPath service, Location? origin) =>
        !OperatingSystem.IsLinux() ? Fail(origin, "`pam` works only on Linux.", "Use another kind of source.")
        : service.From(service.Text.Contains('/', StringComparison.Ordinal) ? folder : "/etc/pam.d") is var file
            && File.Exists(file) && !Path.GetFileName(file).Any(char.IsUpper) ? new PamSource(file)
        : Fail(origin, $"There is no PAM service {file}.",
            "Write that file, named in small letters. On Debian it needs the lines `@include common-auth` and `@include common-account`.");

    private IPasswordSource? Ldap(LdapSettings ldap, Location? origin) =>
        !Urls.TryParse(ldap.Url, out var url)
            || url is not { Scheme: "ldap" or "ldaps", Host.Length: > 0, PathAndQuery: "/", UserInfo: "" }
            ? Fail(origin, "`ldap` needs the `url` of a server.", "Write it as \"ldaps://ldap.example.org\".")
        : string.IsNullOrWhiteSpace(ldap.Base) ? Fail(origin, "`ldap` needs a `base`.", "Write it as \"ou=people,dc=example,dc=org\".")
        : !AttributeName().IsMatch(ldap.Attribute) ? Fail(origin, "`attribute` is not the name of one.", "Write it as \"uid\".")
        : ldap.Filter is not (null or ['(', .., ')']) ? Fail(origin, "`filter` is not in parentheses.", "Write it as \"(objectClass=person)\".")
        : ldap.BindDn is null != ldap.BindPassword is null ? Fail(origin, "`bind_dn` and `bind_password` go together.", "Give both or neither.")
        : new LdapSource(url, ldap);

    private IPasswordSource? Sql(SqlSettings sql, Location? origin) => (sql.Query, sql.Database, sql.File?.From(folder)) switch
    {
        _ when sql.Query?.Contains(SqlSource.Parameter, StringComparison.Ordinal) != true => Fail(origin,
            $"`sql` needs a `query` with {SqlSource.Parameter} in it.", "Write it as \"SELECT name, hash FROM users WHERE name = @user\"."),
        ({ } query, { } address, null) => new SqlSource(address.CreateConnection, query),
        ({ } query, null, { } file) => File.Exists(file)
            ? new SqlSource(() => SqliteDatabase.ReaderOf(file), query)
            : Fail(origin, $"The database {file} does not exist.", "Correct the path."),
        _ => Fail(origin, "`sql` needs either `database` or `file`.", "Name a PostgreSQL database in the first, or an SQLite file in the second."),
    };

    private IPasswordSource? Plugged(string name, Location? origin) => plugins?.AccountSources.GetValueOrDefault(name) is { } source
        ? new PluggedSource(source)
        : Fail(origin, $"No plug-in adds a source of accounts `{name}`.", "Name the plug-in in [plugins].");

    private IPasswordSource? FailToChoose(SourceSettings source) => Fail(source.Origin.Table,
        "A source needs exactly one of `htpasswd`, `ftpd_passwd`, `pam`, `ldap`, `sql` and `plugin`.", "Give each its own table.");

    private IPasswordSource? Fail(Location? origin, string problem, string remedy)
    {
        diagnostics.Error(origin, problem, remedy);
        return null;
    }
}
