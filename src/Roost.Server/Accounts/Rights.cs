namespace Roost.Accounts;

/// <summary>What an account may do at a path of its file tree.</summary>
[Flags]
internal enum Rights
{
    None = 0,
    List = 1,
    Download = 2,
    Read = List | Download,
    Upload = 4,
    Overwrite = 8,
    Delete = 16,
    Rename = 32,
    Mkdir = 64,
    Rmdir = 128,
    All = Read | Upload | Overwrite | Delete | Rename | Mkdir | Rmdir,
}
