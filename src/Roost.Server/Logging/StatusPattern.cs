using System.Globalization;
using Roost.Configuration;

namespace Roost.Logging;

/// <summary>One status code, or a class of a hundred.</summary>
internal readonly record struct StatusPattern(int Lowest, int Highest) : ISettingValue<StatusPattern>
{
    public static string Kind => "status";

    public static bool TakesNumbers => true;

    public static StatusPattern Parse(string text) => text switch
    {
        [>= '1' and <= '5' and var digit, 'x' or 'X', 'x' or 'X'] => new((digit - '0') * 100, ((digit - '0') * 100) + 99),
        _ when int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var code) && code is >= 100 and <= 599 => new(code, code),
        _ => throw new SettingException($"`{text}` is not a status.", "Write a code from 100 to 599, or a class such as \"4xx\"."),
    };

    public bool Matches(int status) => status >= Lowest && status <= Highest;

    public override string ToString() => Lowest == Highest ? $"{Lowest}" : $"{Lowest / 100}xx";
}
