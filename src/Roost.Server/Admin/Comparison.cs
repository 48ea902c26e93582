using System.Text.Json.Nodes;
using DiffPlex.Renderer;
using Roost.Configuration;
using Roost.Configuration.Editing;
using Roost.Configuration.Syntax;
using Roost.Setup;

namespace Roost.Admin;

/// <summary>Compares sets of configuration files.</summary>
internal static class Comparison
{
    public static string VersionOf(IEnumerable<SourceFile> files) =>
        HiddenSecrets.Digest(string.Join('\0', files.Select(file => $"{file.Name}\0{file.Text}")));

    public static bool AreSame(IReadOnlyList<SourceFile> one, IReadOnlyList<SourceFile> other) =>
        one.Select(file => file.Name).SequenceEqual(other.Select(file => file.Name))
        && one.Select(file => file.Text).SequenceEqual(other.Select(file => file.Text));

    public static string Diff(IReadOnlyList<SourceFile> before, IReadOnlyList<SourceFile> after)
    {
        var secrets = new HiddenSecrets(RoostSettings.Declared);
        return string.Concat(Changed(before, after).Select(each => UnidiffRenderer.GenerateUnidiff(
            secrets.Hide(each.Old).Text, secrets.Hide(each.New).Text, each.Old.Name, each.New.Name, ignoreWhitespace: false)));
    }

    /// <summary>The keys whose values differ, each as far down as both sides have it.</summary>
    public static IEnumerable<string> Keys(IReadOnlyList<SourceFile> before, IReadOnlyList<SourceFile> after)
    {
        return Changed(before, after).SelectMany(each => Differing([], TreeOf(each.Old), TreeOf(each.New))).Select(TomlSyntax.Key).Distinct();

        static Node TreeOf(SourceFile file) => TomlParser.Parse(file, new Diagnostics()) ?? new TableNode(new Location(file, 0));
    }

    private static IEnumerable<string[]> Differing(string[] path, Node? old, Node? fresh) =>
        (old, fresh) is (TableNode, TableNode) || (path.Length < 2 && (old ?? fresh) is TableNode && (old is null || fresh is null))
            ? new[] { fresh, old }.SelectMany(node => node?.Children ?? []).Select(child => child.Key).Distinct()
                .SelectMany(key => Differing([.. path, key], old?.Find(key), fresh?.Find(key)))
            : JsonNode.DeepEquals(old?.ToJson(), fresh?.ToJson()) ? [] : [path];

    private static IEnumerable<(SourceFile Old, SourceFile New)> Changed(IReadOnlyList<SourceFile> before, IReadOnlyList<SourceFile> after) =>
        before.Concat(after).Select(file => file.Name).Distinct()
            .Select(name => (Old: Named(before, name), New: Named(after, name))).Where(each => each.Old.Text != each.New.Text);

    private static SourceFile Named(IReadOnlyList<SourceFile> files, string name) => files.FirstOrDefault(file => file.Name == name) ?? new(name, "");
}
