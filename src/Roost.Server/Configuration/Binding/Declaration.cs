using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Nodes;
using Roost.Configuration.Syntax;

namespace Roost.Configuration.Binding;

/// <summary>One declared setting.</summary>
internal sealed class Declaration(PropertyInfo property, SettingAttribute setting)
{
    public PropertyInfo Property { get; } = property;

    public SettingAttribute Setting { get; } = setting;

    public string Key { get; } = JsonNamingPolicy.SnakeCaseLower.ConvertName(property.Name);

    public bool IsRequired { get; } = property.IsDefined(typeof(RequiredMemberAttribute));

    public SettingType Type => field ??= SettingType.For(Property.PropertyType);

    public string? Range => (Setting.Min, Setting.Max) switch
    {
        (null, null) => null,
        (var min, null) => $"at least {min}",
        (null, var max) => $"at most {max}",
        var (min, max) => $"{min} to {max}",
    };

    public JsonNode? DefaultValue =>
        Property.GetValue(Activator.CreateInstance(Property.ReflectedType!)) is { } value && !IsRequired && Setting.Default is null
            ? Type.Spell(value)
            : null;

    public object? Bind(Node node, BindContext context)
    {
        var value = Type.Bind(node, context with { Verbatim = context.Verbatim || Setting.Verbatim });
        if (value is not null && (Compare(value, Setting.Min) < 0 || Compare(value, Setting.Max) > 0))
        {
            context.Diagnostics.Error(node.Location, $"`{context.Key}` cannot be {Type.Spell(value)}.", $"Its range is {Range}.");
            return null;
        }

        return value;
    }

    private int Compare(object value, string? bound) =>
        bound is null
            ? 0
            : (int)value.GetType().GetMethod(nameof(IComparable.CompareTo), [value.GetType()])!.Invoke(value, [((ScalarType)Type).Parse(bound)])!;
}
