using System.Runtime.CompilerServices;

namespace Roost.Activity;

/// <summary>An amount for each <see cref="Counter"/>. Its size is that of two cache lines.</summary>
[InlineArray(Length)]
internal struct Tally
{
    private const int Length = 16;

    private long _first;

    public static Tally operator +(Tally left, Tally right) => Combine(left, right, 1);

    public static Tally operator -(Tally left, Tally right) => Combine(left, right, -1);

    private static Tally Combine(Tally left, in Tally right, int sign)
    {
        for (var i = 0; i < Length; i++)
        {
            left[i] += sign * right[i];
        }

        return left;
    }
}
