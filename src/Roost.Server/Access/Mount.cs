using Roost.Configuration;

namespace Roost.Access;

/// <summary>A folder of the disk, and the path at which clients find it.</summary>
internal sealed record Mount(VirtualPath At, string Folder)
{
    /// <summary>Reports a root that is not an existing folder.</summary>
    public static void Check(string folder, Location? location, Diagnostics diagnostics)
    {
        if (File.Exists(folder))
        {
            diagnostics.Error(location, $"{folder} is a file, not a folder.", "Name the folder that holds it.");
        }
        else if (!Directory.Exists(folder))
        {
            diagnostics.Error(location, $"The folder {folder} does not exist.",
                "Create it, or correct the path. A relative path starts at the folder of the main configuration file.");
        }
    }
}
