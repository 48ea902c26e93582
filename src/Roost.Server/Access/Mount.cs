using Roost.Configuration;

namespace Roost.Access;

/// <summary>A folder of the disk or the database, and the path at which clients find it.</summary>
internal sealed record Mount(VirtualPath At, string Folder)
{
    public const string DatabaseMark = "db:";

    public bool IsInDatabase => NamesDatabase(Folder);

    public static bool NamesDatabase(string root) => root.StartsWith(DatabaseMark, StringComparison.Ordinal);

    /// <summary>The one spelling of a root: a full path, or the mark and a path within the database.</summary>
    public static string FolderOf(DiskPath root, string start) =>
        NamesDatabase(root.Text) ? DatabaseMark + VirtualPath.Root.Resolve(root.Text[DatabaseMark.Length..])?.Text[1..] : root.From(start);

    /// <summary>Reports a root that is not an existing folder, or is closed to the server.</summary>
    public static void Check(string folder, Location? location, Diagnostics diagnostics)
    {
        if (folder == DatabaseMark)
        {
            diagnostics.Error(location, "A root in the database needs a name.", "Write it as \"db:archive\".");
        }
        else if (NamesDatabase(folder))
        {
            // It is made when it is first written to.
        }
        else if (File.Exists(folder))
        {
            diagnostics.Error(location, $"{folder} is a file, not a folder.", "Name the folder that holds it.");
        }
        else if (Closure(folder) is var (problem, remedy))
        {
            diagnostics.Error(location, problem, remedy);
        }
        else if (!Directory.Exists(folder))
        {
            diagnostics.Error(location, $"The folder {folder} does not exist.",
                "Create it, or correct the path. A relative path starts at the folder of the main configuration file.");
        }
    }

    /// <summary>Why no file in a folder can be opened; null if they can. A folder that only cannot be listed still serves.</summary>
    public static (string Problem, string Remedy)? Closure(string folder) => Permissions.Barrier(folder) is not { } barrier ? null
        : ($"Nothing in {folder} can be read, as the user {Environment.UserName} may not enter {barrier}.",
            "Give that user the right, or run Roost as one who has it.");
}
