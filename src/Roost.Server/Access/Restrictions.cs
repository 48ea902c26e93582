using System.Net;
using Roost.Configuration;

namespace Roost.Access;

/// <summary>Who may use a service or a path. Where several apply, all must hold, so a later one never opens anything.</summary>
internal sealed record Restrictions : Section
{
    [Setting("The addresses that are admitted. The first entry that matches decides, `!` denies, and no match denies.", Default = "everyone")]
    public IReadOnlyList<ClientRule>? Clients { get; init; }

    [Setting("The accounts that are admitted: names, `@group` and `*`, read in the same way. On the web it asks for a login.", Default = "everyone")]
    public IReadOnlyList<UserRule>? Users { get; init; }

    public bool IsEmpty => Clients is null && Users is null;

    public bool Admits(IPAddress client) => Clients?.Admits(client) ?? true;

    public bool Admits(IMember member) => Users?.Admits(member) ?? true;

    /// <summary>Warns of a list in which no entry can ever admit anyone.</summary>
    public void Check(Diagnostics diagnostics)
    {
        const string Remedy = "The first entry that matches decides, and no match denies. To admit all others, end the list with \"*\".";
        if (Clients is not null && AdmitsNobody(Clients, (earlier, later) => earlier.Covers(later), rule => rule.Denies))
        {
            diagnostics.Warning(Where(nameof(Clients)), "This `clients` list admits nobody.", Remedy);
        }

        if (Users is not null
            && AdmitsNobody(Users, (earlier, later) => earlier.IsEveryone || earlier == later with { Denies = true }, rule => rule.Denies))
        {
            diagnostics.Warning(Where(nameof(Users)), "This `users` list admits nobody.", Remedy);
        }
    }

    private static bool AdmitsNobody<T>(IReadOnlyList<T> list, Func<T, T, bool> covers, Func<T, bool> denies) =>
        list.Index().All(entry => denies(entry.Item) || list.Take(entry.Index).Any(earlier => denies(earlier) && covers(earlier, entry.Item)));
}
