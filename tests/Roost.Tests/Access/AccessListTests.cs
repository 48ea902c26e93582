using System.Net;
using CsCheck;
using Roost.Access;
using Roost.Configuration;
using Roost.Tests.Support;

namespace Roost.Tests.Access;

public sealed class AccessListTests
{
    [Theory]
    [InlineData("*", "2001:db8::1", true)]
    [InlineData("*", "192.0.2.1", true)]
    [InlineData("local", "::1", true)]
    [InlineData("local", "::ffff:127.0.0.9", true)]
    [InlineData("lan", "172.31.255.255", true)]
    [InlineData("lan", "172.32.0.0", false)]
    [InlineData("lan", "127.0.0.1", false)]
    [InlineData("10.1.*", "10.1.200.3", true)]
    [InlineData("10.1.*.*", "10.10.0.1", false)]
    [InlineData("0.0.0.0/0", "2001:db8::1", false)]
    [InlineData("192.0.2.5-192.0.2.9", "192.0.2.9", true)]
    [InlineData("2001:db8::/32", "2001:db8:ffff::1", true)]
    [InlineData("!10.0.0.1 10.*", "10.0.0.1", false)]
    [InlineData("10.* !10.0.0.1", "10.0.0.1", true)]
    [InlineData("!10.0.0.1", "10.0.0.2", false)]
    public void The_first_entry_that_matches_decides(string list, string client, bool admitted) =>
        Assert.Equal(admitted, list.Split(' ').Select(ClientRule.Parse).ToList().Admits(IPAddress.Parse(client)));

    [Theory]
    [InlineData("10.1")]
    [InlineData("010.0.0.1")]
    [InlineData("10.*.0.1")]
    [InlineData("10.0.0.0/33")]
    [InlineData("10.0.0.9-10.0.0.1")]
    [InlineData("10.0.0.1-::1")]
    [InlineData("example.org")]
    [InlineData("!")]
    public void An_entry_that_could_be_misread_is_refused(string entry) => Assert.Throws<SettingException>(() => ClientRule.Parse(entry));

    [Fact]
    public void A_list_of_networks_agrees_with_the_runtimes_own_arithmetic()
    {
        var address = Gen.OneOf(Gen.Byte[0, 3].Array[4], Gen.Byte[1, 2].Array[16]).Select(bytes => new IPAddress(bytes));
        var entry = Gen.Select(Gen.Bool, address, Gen.Int[1, 32], (denies, network, bits) => (Denies: denies, Network: new IPNetwork(network, bits)));
        Gen.Select(entry.Array[0, 6], address).ForAll(sample =>
        {
            var (entries, client) = sample;
            var expected = entries.Where(e => e.Network.Contains(client)).Select(e => !e.Denies).FirstOrDefault();
            Assert.Equal(expected, entries.Select(e => ClientRule.Parse($"{(e.Denies ? "!" : "")}{e.Network}")).ToList().Admits(client));
        });
    }

    [Fact]
    public void A_user_is_admitted_by_the_first_entry_that_names_them_or_their_group() =>
        Gen.Select(Gen.OneOf("", "!"), Gen.OneOf("ann", "bob", "@staff", "@guests", "*"), string.Concat).Array[0, 5].ForAll(entries =>
        {
            var first = entries.FirstOrDefault(entry => entry.TrimStart('!') is "ann" or "@staff" or "*");
            Assert.Equal(first is [not '!', ..], entries.Select(UserRule.Parse).ToList().Admits(new Member("ann", "staff")));
        });

    [Fact]
    public void One_IPv6_subscriber_is_one_client()
    {
        Assert.Equal(ClientKey.Of(IPAddress.Parse("2001:db8::1")), ClientKey.Of(IPAddress.Parse("2001:db8::ffff:2")));
        Assert.NotEqual(ClientKey.Of(IPAddress.Parse("192.0.2.1")), ClientKey.Of(IPAddress.Parse("192.0.2.2")));
    }

    private sealed record Member(string Name, string Group) : IMember
    {
        public bool IsCalled(string name) => name == Name;

        public bool IsIn(string group) => group == Group;
    }
}
