using System.Net;
using Roost.Access;
using Roost.Accounts;
using Roost.Configuration;

namespace Roost.Tests.Accounts;

public sealed class AccountTests
{
    private const string Ann = "[users.ann]\npassword = 'plain:x'\n";

    [Fact]
    public void An_account_is_found_by_name_or_alias_in_any_case()
    {
        var accounts = AccountFile.Compile(Ann + "aliases = ['Zoë']").Valid;

        Assert.All(["ann", "ANN", "zoë", "ZOË"], name => Assert.True(accounts.Find(name)?.IsCalled(name)));
        Assert.Null(accounts.Find("an"));
    }

    [Fact]
    public void Groups_nest_and_give_defaults_which_nearer_and_later_ones_replace()
    {
        var ann = AccountFile.Compile(Ann + """
            groups = ["staff", "Guests"]
            limits.rate = "1 MB/s"
            [groups.all]
            can = "none"
            root = "all"
            admin = true
            limits = { rate = "2 MB/s", rate_per_client = "3 KB/s" }
            [groups.staff]
            groups = "all"
            can = "all"
            root = "staff"
            [groups.guests]
            groups = "all"
            root = "guests"
            [groups.other]
            """).Valid.Find("ann")!;

        Assert.Equal(["all", "staff", "guests"], ((string[])["all", "staff", "guests", "other"]).Where(ann.IsIn));
        Assert.Equal((Rights.All, "/srv/guests", true), (ann.Tree.Initial.Options.Rights, ann.Tree.Initial.Mount?.Folder, ann.Settings.Admin));
        Assert.Equal((1_000_000, 3000), (ann.Settings.Limits.Rate?.PerSecond, ann.Settings.Limits.RatePerClient?.PerSecond));
    }

    [Fact]
    public void The_blocks_of_groups_apply_before_the_user_s_own()
    {
        var tree = AccountFile.Compile(Ann + """
            groups = "staff"
            paths = [{ match = "/a/b", can = ["read", "upload"] }]
            [[groups.staff.paths]]
            match = "/a"
            can = "none"
            """).Valid.Find("ann")!.Tree;

        Assert.Equal(
            [Rights.Read, Rights.None, Rights.Read | Rights.Upload],
            ((string[])["/ab", "/a/c", "/a/b/c"]).Select(path => tree.Resolve(VirtualPath.Of(path)).Options.Rights));
    }

    [Fact]
    public void Members_have_their_own_bandwidth_and_share_named_pipes_and_the_blocks_of_their_group()
    {
        var accounts = AccountFile.Compile("""
            pipes.line.rate = "5 MB/s"
            users.ann = { anonymous = true, groups = "staff" }
            users.bob = { anonymous = true, groups = "staff" }
            [groups.staff]
            limits = { rate = "1 MB/s", pipes = "line" }
            paths = [{ match = "/a", limits.rate = "2 MB/s" }]
            """).Valid;

        var pipes = accounts.All.Select(account => account.Tree.Resolve(VirtualPath.Of("/a")).Pipes).ToList();

        Assert.Equal([1_000_000, 5_000_000, 2_000_000], pipes[0].Select(pipe => pipe.Rates.Rate!.Value.PerSecond));
        Assert.Equal([false, true, true], pipes[0].Zip(pipes[1], (ann, bob) => ann.Meter == bob.Meter));
    }

    [Theory]
    [InlineData("", true)]
    [InlineData("enabled = false", false)]
    [InlineData("clients = 'lan'", false)]
    [InlineData("groups = 'g'\n[groups.g]\nenabled = false", false)]
    [InlineData("groups = 'g'\nenabled = true\n[groups.g]\nenabled = false", true)]
    public void An_account_can_be_closed_by_itself_by_a_group_or_for_an_address(string keys, bool isOpen) =>
        Assert.Equal(isOpen, AccountFile.Compile(Ann + keys).Valid.Find("ann")!.CanSignInFrom(IPAddress.Parse("192.0.2.1")));

    [Fact]
    public void Each_group_in_a_circle_is_reported()
    {
        var problems = AccountFile.Compile(Ann + "groups = 'c'\n[groups]\na.groups = 'b'\nb.groups = 'A'\nc.groups = 'a'").Problems;
        Assert.Equal(["The group `a` is a member of itself.", "The group `b` is a member of itself."], problems.Select(found => found.Problem));
    }

    [Theory]
    [InlineData(Ann + "groups = 'staf'\n[groups.staff]", "Did you mean `staff`?")]
    [InlineData(Ann + "[users.ANN]\nanonymous = true", "is taken")]
    [InlineData(Ann + "[users.bob]\nanonymous = true\naliases = 'Ann'", "is taken")]
    [InlineData(Ann + "aliases = 'a:b'", "cannot be the name")]
    [InlineData("[groups.'@a']", "cannot be the name")]
    [InlineData(Ann + "anonymous = true", "takes any password")]
    [InlineData("[users.a]\nanonymous = true\ngroups = 'g'\n[groups.g]\nadmin = true", "cannot be an administrator")]
    [InlineData("[users.a]\npassword = 'hunter2'", "neither a bcrypt hash nor marked as plain")]
    [InlineData("[users.a]\npassword = 'plain:'", "is empty")]
    [InlineData(Ann + "can = 'uplod'", "Did you mean `upload`?")]
    [InlineData(Ann + "limits.pipes = 'line'", "There is no pipe `line`")]
    [InlineData(Ann + "paths = [{ match = '/a', root = 'no such folder' }]", "does not exist")]
    [InlineData(Ann + "paths = [{ match = '*.a', root = '/' }]", "is a pattern")]
    [InlineData(Ann + "paths = [{ match = '/a', users = '@nobody' }]", "There is no group `nobody`")]
    public void A_mistake_in_an_account_is_one_error_with_a_place(string text, string expected)
    {
        var problem = AccountFile.Compile(text).Problem;

        Assert.Equal(Severity.Error, problem.Severity);
        Assert.NotNull(problem.Location);
        Assert.Contains(expected, problem.ToString());
        Assert.DoesNotContain("hunter2", problem.ToString());
    }

    [Theory]
    [InlineData("[users.ann]", "has no password")]
    [InlineData(Ann + "paths = [{ match = '/a', users = 'staff' }]\n[groups.staff]", "write \"@staff\"")]
    public void What_is_only_probably_a_mistake_is_a_warning(string text, string expected)
    {
        var problem = AccountFile.Compile(text).Problem;

        Assert.Equal(Severity.Warning, problem.Severity);
        Assert.Contains(expected, problem.ToString());
    }
}
