using System.Net;
using System.Net.Sockets;
using System.Text;
using Roost.Ftp;
using Roost.Ftp.Options;
using Roost.Logging;

namespace Roost.Tests.Ftp;

/// <summary>Against an ident server of the test's own, and a resolver that asks nobody.</summary>
public sealed class IdentityTests
{
    [Theory]
    [InlineData("{0} : USERID : UNIX : joe\r\n", "joe")]
    [InlineData("{0} : ERROR : NO-USER\r\n", "nobody")]
    [InlineData("1, 2 : USERID : UNIX : joe\r\n", "nobody")]
    [InlineData("{0} : USERID : UNIX : a\u001bb\r\n", "nobody")]
    [InlineData("", "nobody")]
    public async Task Only_a_proper_answer_in_time_names_the_user(string answer, string user)
    {
        using var ident = new TcpListener(IPAddress.Loopback, 0);
        ident.Start();
        await using var site = await FtpSite.StartAsync($$$"""
            lookups = { ident = true, ident_port = {{{((IPEndPoint)ident.LocalEndpoint).Port}}}, ident_timeout = "{{{(answer == "" ? 1 : 30)}}}s" }
            greeting = "{{ ident | default: 'nobody' }}"
            """);
        using var talk = await Talk.ConnectAsync(site.Address);
        using var asked = await ident.AcceptTcpClientAsync().WaitAsync(Wait.Patience);
        var question = await new StreamReader(asked.GetStream()).ReadLineAsync().WaitAsync(Wait.Patience);
        Assert.Equal($"{((IPEndPoint)talk.Socket.LocalEndPoint!).Port}, {site.Address.Port}", question);
        await asked.Client.SendAsync(Encoding.ASCII.GetBytes(answer.Replace("{0}", question)));
        Assert.Equal($"220 {user}", await talk.ReadAsync());
    }

    [Theory]
    [InlineData(true, true, "client.test")]
    [InlineData(true, false, "127.0.0.1")]
    [InlineData(false, true, "127.0.0.1")]
    public async Task The_name_is_looked_up_only_if_wanted_and_not_waited_for_without_end(bool wanted, bool answers, string name)
    {
        await using var names = new HostNames(
            _ => answers ? Task.FromResult<string?>("client.test") : new TaskCompletionSource<string?>().Task, TimeProvider.System);
        var end = new IPEndPoint(IPAddress.Loopback, 1);
        var identity = new Identity(end, end, TimeProvider.System);
        await identity.LookUpAsync(new LookupSettings { Name = wanted }, names).WaitAsync(Wait.Patience);
        Assert.Equal(name, identity.Name);
    }
}
