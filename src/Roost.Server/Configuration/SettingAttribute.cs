namespace Roost.Configuration;

/// <summary>
/// Declares a property as a setting. Its key is the property's name in snake_case and its default is the property's initial
/// value; <c>required</c> makes it mandatory. The binder, the reference page and the JSON Schema all read this declaration.
/// </summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class SettingAttribute(string help) : Attribute
{
    public string Help { get; } = help;

    /// <summary>The lowest value, written as in the file.</summary>
    public string? Min { get; init; }

    /// <summary>The highest value, written as in the file.</summary>
    public string? Max { get; init; }

    /// <summary>Describes a default that depends on other settings.</summary>
    public string? Default { get; init; }

    /// <summary>A bare value in place of the table sets this key: <c>log = "a.log"</c> for <c>log = { file = "a.log" }</c>.</summary>
    public bool Shorthand { get; init; }

    /// <summary>The value is taken as written, because <c>$</c> has a meaning of its own in it.</summary>
    public bool Verbatim { get; init; }
}

/// <summary>The keys of this property's section are written directly in the table that holds the property.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class InlineAttribute : Attribute;
