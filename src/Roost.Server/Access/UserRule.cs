using Roost.Configuration;

namespace Roost.Access;

/// <summary>Someone whom a <c>users</c> list can name.</summary>
internal interface IMember
{
    /// <summary>Whether this is the account's name or one of its aliases.</summary>
    bool IsCalled(string name);

    /// <summary>Whether the account is in the group, directly or through other groups.</summary>
    bool IsIn(string group);
}

/// <summary>An entry of a <c>users</c> list: a name, <c>@group</c> or <c>*</c>.</summary>
internal sealed record UserRule(bool Denies, string? User, string? Group) : ISettingValue<UserRule>, IAccessRule<IMember>
{
    public static string Kind => "user";

    public bool IsEveryone => User is null && Group is null;

    public static UserRule Parse(string text) => AccessList.Split(text) switch
    {
        (var denies, "*") => new UserRule(denies, null, null),
        (_, var subject) when subject is "" or "@" || Glob.HasWildcard(subject) =>
            throw new SettingException($"`{text}` names no user.", "Write a user's name, \"@group\", or \"*\" for every account."),
        (var denies, ['@', .. var group]) => new UserRule(denies, null, group),
        var (denies, user) => new UserRule(denies, user, null),
    };

    public bool Matches(IMember subject) => User is not null ? subject.IsCalled(User) : Group is null || subject.IsIn(Group);

    public override string ToString() => (Denies ? "!" : "") + (User ?? (Group is null ? "*" : $"@{Group}"));
}
