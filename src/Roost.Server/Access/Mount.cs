using Roost.Configuration;

namespace Roost.Access;

/// <summary>A folder of the disk, and the path at which clients find it.</summary>
internal sealed record Mount(VirtualPath At, string Folder)
{
    /// <summary>Reports a root that is not an existing folder, or is closed to the server.</summary>
    public static void Check(string folder, Location? location, Diagnostics diagnostics)
    {
        if (File.Exists(folder))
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
