namespace Roost.Access;

/// <summary>One entry of an access list.</summary>
internal interface IAccessRule<in TSubject>
{
    /// <summary>The entry starts with <c>!</c>.</summary>
    bool Denies { get; }

    bool Matches(TSubject subject);
}

/// <summary>An access list is ordered: the first entry that matches decides, and no match denies.</summary>
internal static class AccessList
{
    public static bool Admits<TSubject>(this IReadOnlyList<IAccessRule<TSubject>> list, TSubject subject) =>
        list.Deciding(subject) is { Denies: false };

    public static IAccessRule<TSubject>? Deciding<TSubject>(this IReadOnlyList<IAccessRule<TSubject>> list, TSubject subject)
    {
        for (var i = 0; i < list.Count; i++)
        {
            if (list[i].Matches(subject))
            {
                return list[i];
            }
        }

        return null;
    }

    public static (bool Denies, string Subject) Split(string entry) =>
        entry.Trim() is ['!', .. var subject] ? (true, subject.TrimStart()) : (false, entry.Trim());
}
