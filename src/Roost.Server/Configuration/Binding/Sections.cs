using Roost.Configuration.Syntax;

namespace Roost.Configuration.Binding;

internal static class Sections
{
    /// <summary>Binds a tree to its root record. A setting whose value is refused is reported and keeps its default.</summary>
    public static T Bind<T>(TableNode tree, Func<string, string?> environment, Diagnostics diagnostics)
        where T : Section, new() =>
        SettingType.For(typeof(T)).Bind(tree, new BindContext(diagnostics, environment, Key: "")) as T ?? new T();

    /// <summary>Each setting that <paramref name="later"/> gives replaces the earlier one; tables merge key by key.</summary>
    public static T Overlay<T>(this T earlier, T later)
        where T : Section =>
        (T)SettingType.For(typeof(T)).Overlay(earlier, later);
}
