using Roost.Configuration;

namespace Roost.Accounts.Sources;

/// <summary>An htpasswd file, or Net::FTPServer's, in which a name may have several lines, each with its own password and root.</summary>
internal sealed class PasswordFile(ILookup<string, (SourceUser User, string Hash)> lines) : IPasswordSource
{
    private const int MaxBytes = 16 * 1024 * 1024;

    public bool Waits => false;

    /// <summary>Null after an error.</summary>
    public static PasswordFile? Read(string path, bool hasRoots, Location? origin, Diagnostics diagnostics)
    {
        string[] text;
        try
        {
            text = new FileInfo(path).Length <= MaxBytes ? File.ReadAllLines(path) : throw new IOException("It is larger than 16 MiB.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            diagnostics.Error(origin, $"The password file {path} cannot be read: {error.Message}", "Correct the path or the file's permissions.");
            return null;
        }

        var entries = new List<(SourceUser User, string Hash)>();
        var faulty = new List<int>();
        foreach (var (index, line) in text.Select(line => line.Trim()).Index().Where(line => line.Item is not ("" or ['#', ..])))
        {
            var fields = line.Split(':', 4);
            var (name, hash, root) = (fields[0], fields.ElementAtOrDefault(1) ?? "", hasRoots ? fields.ElementAtOrDefault(3) : null);

            // A line that lets nobody in still holds its name, so that a locked user does not fall to a later source.
            entries.Add((new SourceUser(name, root is "" ? null : root), hash));
            faulty.AddRange(AccountCompiler.IsUsableName(name) && (hash is ['!' or '*', ..] || Htpasswd.IsHash(hash)) ? [] : [index + 1]);
        }

        if (faulty is [var first, ..])
        {
            var others = faulty.Count > 1 ? $" and {faulty.Count - 1} more" : "";
            diagnostics.Warning(origin, $"Nobody can sign in by line {first}{others} of {path}.",
                "Each line needs a name, a colon and a hash: bcrypt, apr1, SHA-1, or the system's crypt.");
        }

        return new PasswordFile((hasRoots ? entries : entries.DistinctBy(entry => entry.User.Name))
            .ToLookup(entry => entry.User.Name, StringComparer.OrdinalIgnoreCase));
    }

    public Verdict Check(string name, string password)
    {
        if (!lines.Contains(name))
        {
            // Another user's hash is computed, so that an unknown name takes as long.
            _ = Htpasswd.Matches(lines.FirstOrDefault()?.First().Hash ?? "", password);
            return Verdict.Unknown;
        }

        // Names that differ only in case would be one account, which belongs to the first.
        return new Verdict(IsKnown: true, lines[name].Where(line => line.User.Name == lines[name].First().User.Name)
            .FirstOrDefault(line => Htpasswd.Matches(line.Hash, password)).User);
    }

    public bool Keeps(SourceUser user) => lines[user.Name].Any(line => line.User == user && Htpasswd.IsHash(line.Hash));
}
