using System.Data.Common;
using System.Net;
using System.Net.Sockets;
using Microsoft.Data.Sqlite;
using OtpNet;
using Roost.Access;
using Roost.Accounts;
using Roost.Accounts.Sources;
using static Roost.Tests.Limiting.Edges;

namespace Roost.Tests.Limiting;

/// <summary>Names, passwords and logins.</summary>
public sealed class AccountLimitTests : ServerTest
{
    [Fact]
    public async Task A_name_a_cost_and_a_password_file()
    {
        Assert.Equal((false, true), await AtAndPastAsync(128, length =>
            SaysAsync("cannot be the name", $"[users.{Times(length, "a")}]\npassword = 'plain:secret'")));
        Assert.Equal((false, true), await AtAndPastAsync(16, cost =>
            SaysAsync("cost of this hash", $"[users.ann]\npassword = '$2b${cost}${Times(53, "a")}'")));
        Assert.Equal((false, true), await AtAndPastAsync(16 * MiB, size =>
        {
            Folder.Write("passwords", new string('#', size));
            return SaysAsync("larger than 16 MiB", "[sources.a]\nhtpasswd = 'passwords'");
        }));

        async Task<bool> SaysAsync(string words, string site) => (await CheckAsync(TestServer.Site(site))).Contains(words, StringComparison.Ordinal);
    }

    [Fact]
    public void Logins_that_wait_for_their_hash()
    {
        using var queue = new FairQueue(threads: 0);

        Assert.Equal(32, Successes(_ => queue.TryRun(new ClientKey(0), () => true) is not null));
        Assert.Equal(512 - 32, Successes(number => queue.TryRun(new ClientKey((UInt128)number + 1), () => true) is not null));
    }

    [Theory]
    [InlineData(4, 0, true)]
    [InlineData(5, 300, false)]
    [InlineData(5, 301, true)]
    public async Task Wrong_codes(int guesses, int seconds, bool isAccepted)
    {
        const string Key = "JBSWY3DPEHPK3PXP";
        await Server.StartAsync($"console.listen = '127.0.0.1:0'\nusers.ann = {{ password = 'plain:secret', admin = true, totp = '{Key}' }}");
        for (var guess = 0; guess < guesses; guess++)
        {
            Assert.False(await SignsInAsync("1"));
        }

        Clock.Advance(TimeSpan.FromSeconds(seconds));

        Assert.Equal(isAccepted, await SignsInAsync(new Totp(Base32Encoding.ToBytes(Key)).ComputeTotp(Clock.GetUtcNow().UtcDateTime)));

        async Task<bool> SignsInAsync(string code) => (await Server.AskAsync(new("/api/v1/session", "Content-Type: application/json")
        {
            Host = "localhost",
            Method = "POST",
            Body = $$"""{ "user": "ann", "password": "secret", "code": "{{code}}" }""",
        })).Status == 200;
    }

    /// <summary>The driver keeps the time by the real clock, so only the figure that it is given can be seen.</summary>
    [Fact]
    public void The_time_of_an_sql_query()
    {
        using var connection = new WatchedConnection();

        new SqlSource(() => connection, "SELECT @user WHERE false").Check("ann", "secret");

        Assert.Equal(10, connection.Command!.CommandTimeout);
    }

    [Fact]
    public async Task The_time_that_a_directory_is_given_for_a_search()
    {
        using var directory = new TcpListener(IPAddress.Loopback, 0);
        directory.Start();
        var source = new LdapSource(new Uri($"ldap://{directory.LocalEndpoint}"), new LdapSettings { Url = "", Base = "dc=a" });
        var check = Task.Factory.StartNew(() => source.Check("ann", "secret"), default, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        using var client = await directory.AcceptSocketAsync().WaitAsync(Wait.Patience);

        // RFC 4511: a bind is answered by 0x61 and a search by 0x65, here with success and no entry.
        var (request, kind) = (new byte[1000], (byte)0);
        while (kind != 0x65)
        {
            await client.ReceiveAsync(request).WaitAsync(Wait.Patience);
            kind = request[5] == 0x60 ? (byte)0x61 : (byte)0x65;
            await client.SendAsync(new byte[] { 0x30, 12, 2, 1, request[4], kind, 7, 10, 1, 0, 4, 0, 4, 0 });
        }

        // At most 2 entries, in 10 seconds.
        Assert.Contains("020102" + "02010A", Convert.ToHexString(request), StringComparison.Ordinal);
        await check.WaitAsync(Wait.Patience);
    }

    private sealed class WatchedConnection() : SqliteConnection("Data Source=:memory:")
    {
        public DbCommand? Command { get; private set; }

        protected override DbCommand CreateDbCommand() => Command = base.CreateDbCommand();
    }
}
