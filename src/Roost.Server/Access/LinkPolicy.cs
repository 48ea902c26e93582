namespace Roost.Access;

/// <summary>Which symbolic links below a root are followed.</summary>
internal enum LinkPolicy
{
    /// <summary>Those that lead to somewhere within the root.</summary>
    Inside,

    /// <summary>All of them.</summary>
    Follow,
}
